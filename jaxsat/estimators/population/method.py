"""The mean of a population of corners that the clauses chop in turn."""

import numpy as np

from jaxsat.core import status
from jaxsat.core.context import Context
from jaxsat.core.limits import QUADRATIC, Limit
from jaxsat.core.method import (
    Diagnostic,
    Sampling,
    SelfCheck,
)
from jaxsat.counting.question import Question, Totals
from jaxsat.estimators.base import STANDARD_ERROR
from jaxsat.estimators.population import counts
from jaxsat.estimators.population.census import Census, take_census
from jaxsat.estimators.screening import screening_of
from jaxsat.estimators.task import Estimate, Task, TaskEstimator


class Population(TaskEstimator, Sampling):
    """The mean of corners chopped clause by clause.

    It always propagates. Sixteen groups each start with 1,024 random corners, or more with more
    `samples`, up to 262,144. The cost is about atoms × literals. Up to 10 atoms and without priors
    a group holds every corner once, and the answer has no error.

    It has `converged` if half of the groups are effective, no standard error is above 0.1, and two
    checks pass. They can take as long again.

    - Every group can lose models that are rare halfway through. So up to four *scout* groups are
      held to the other value of atoms that look certain. What they find is added, and must be under
      a twentieth of the weight.
    - After a standard error above 0.02 the KB runs again, and the two runs are pooled. No atom's
      gap may be over 0.02 plus three standard errors.

    Odds past 10¹⁵ are cut to that. If such a rare value then turns up, the KB is `unsettled`.

    >>> import jaxsat
    >>> kbs = jaxsat.from_clauses([[[1, 2]]])
    >>> jaxsat.marginals(kbs, jaxsat.methods.Population()).probabilities.round(1).tolist()
    [[0.7, 0.7]]
    """

    diagnostics = STANDARD_ERROR | {
        "log10_count": Diagnostic(float, "log₁₀ models", "An estimate of the models' weight."),
        "log10_count_error": Diagnostic(
            float, "log₁₀ models", "Its standard error.", is_headline=False
        ),
        "effective_groups": Diagnostic(
            float, "groups", "How many carry the weight.", is_headline=False
        ),
    }
    revision, size_limit, takes_priors = 3, QUADRATIC, True
    _limit_unless_named = Limit(atoms=3000, clauses=15_000)  # half a minute, and then quadratic
    context_keys = "device backend seed timeout"
    unsettled_means = "its groups or its two runs disagree, so trust only the wide errors"
    self_checks = (SelfCheck("population", "marginals", 0.1, share=1 / 8),)

    _can_count = staticmethod(counts.can_be_estimated)

    def _count_the_rest(
        self, totals: Totals, question: Question, ids: np.ndarray, context: Context
    ) -> np.ndarray:
        return counts.estimate_the_rest(totals, question, ids, self.samples, context)

    def _estimate(self, task: Task, context: Context) -> Estimate:
        screening = screening_of(task, context)
        census = take_census(
            screening.reduction, task.ids, screening.is_open, self.samples, context
        )
        screening.settle(census.status, status.DIED_OUT, context)
        return from_census(task, census)


def from_census(task: Task, census: Census) -> Estimate:
    answered = census.answered
    diagnostics = {
        "standard_error": task.blank(census.errors, answered),
        "log10_count": np.where(answered, census.log_weight / np.log(10), np.nan),
        "log10_count_error": np.where(answered, census.log_error / np.log(10), np.nan),
        "effective_groups": census.effective_groups * answered,
    }
    return Estimate(census.status, task.with_priors(census.probabilities), diagnostics)
