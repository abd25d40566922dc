"""The mean of a population of corners that the clauses chop in turn."""

import numpy as np

from jaxsat.core import status
from jaxsat.estimators.count import question_of
from jaxsat.estimators.population.census import Census, take_census
from jaxsat.estimators.screening import Screening
from jaxsat.estimators.task import Estimate, Task
from jaxsat.options import Options


def estimate(task: Task, options: Options) -> Estimate:
    screening = screening_of(task, options)
    census = take_census(screening.reduction, task.ids, screening.is_open, options)
    screening.settle(census.status, status.DIED_OUT, options)
    return from_census(task, census)


def screening_of(task: Task, options: Options) -> Screening:
    key = ("screening", options.device, options.backend, options.timeout)
    return task.once(key, lambda: Screening.of(question_of(task), options))


def from_census(task: Task, census: Census) -> Estimate:
    answered = census.answered
    diagnostics = {
        "standard_error": task.blank(census.errors, answered),
        "log10_count": np.where(answered, census.log_weight / np.log(10), np.nan),
        "log10_count_error": np.where(answered, census.log_error / np.log(10), np.nan),
        "effective_groups": census.effective_groups * answered,
    }
    return Estimate(census.status, task.with_priors(census.probabilities), diagnostics)
