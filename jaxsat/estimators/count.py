"""Exact probabilities and model counts from the counter."""

import numpy as np

from jaxsat.core import status
from jaxsat.counting.question import Question
from jaxsat.counting.totals import count_or_refute
from jaxsat.estimators.task import Estimate, Task
from jaxsat.options import Options


def estimate(task: Task, options: Options, can_estimate: np.ndarray | None = None) -> Estimate:
    totals = count_or_refute(question_of(task), options, True, can_estimate)
    if task.has_priors:
        totals.status[(totals.status == status.EXACT) & (totals.fraction == 0)] = status.ZERO_WEIGHT
    return Estimate(totals.status, totals.shares, {"models": totals.models})


def question_of(task: Task) -> Question:
    """Equal weights become 1, so that a KB without priors is counted alike in any batch."""
    if not task.has_priors:
        return Question.of(task.simplified)
    is_even = task.weights[..., :1] == task.weights[..., 1:]
    return Question.of(task.simplified, np.where(is_even, 1.0, task.weights))
