"""Exact probabilities and model counts from the counter."""

import numpy as np

from jaxsat.core import status
from jaxsat.core.context import Context
from jaxsat.core.limits import COUNTING
from jaxsat.core.method import (
    Counting,
    Propagating,
    SelfCheck,
)
from jaxsat.counting import counter
from jaxsat.counting.question import Question
from jaxsat.counting.totals import count_or_refute
from jaxsat.estimators.base import BACKBONE, MODELS
from jaxsat.estimators.task import Estimate, Task, TaskEstimator, signs_of_fixed

_TRIAL_WORK = 5 * 10**8  # for all the KBs together


class Count(TaskEstimator, Propagating, Counting):
    """Exact, by search and independent pieces.

    Each core remembers at most 256 MB of counts, and a search that would hold over 1 GB gives up.
    Without the native kernels a counter in Python stands in. It gives the same counts but other
    samples, is hundreds of times slower, and gives up past 300 nested splits.

    >>> import jaxsat
    >>> kbs = jaxsat.from_clauses([[[1, 2]]])
    >>> jaxsat.marginals(kbs, jaxsat.methods.Count()).probabilities.round(1).tolist()
    [[0.7, 0.7]]
    """

    diagnostics = MODELS | BACKBONE
    size_limit, is_exact, takes_priors, is_slow = COUNTING, True, True, False
    context_keys = "backend timeout"
    self_checks = (SelfCheck("counted probabilities", "marginals", 1e-12, is_native_only=True),)

    def _estimate(
        self, task: Task, context: Context, can_estimate: np.ndarray | None = None
    ) -> Estimate:
        totals = count_or_refute(question_of(task), self.max_work, context, True, can_estimate)
        if task.has_priors:
            is_weightless = (totals.status == status.EXACT) & (totals.fraction == 0)
            totals.status[is_weightless] = status.ZERO_WEIGHT
        backbone = signs_of_fixed(totals.shares, totals.is_fixed)
        return Estimate(
            totals.status, totals.shares, {"models": totals.models, "backbone": backbone}
        )

    def _takes(self, task: Task, context: Context) -> np.ndarray:
        """The cost follows the structure, so only a brief trial can tell."""
        question = question_of(task)
        totals = counter.count(question, context, _TRIAL_WORK / max(len(question), 1), False)
        return status.among(totals.status, status.EXACT, status.UNSAT)


def question_of(task: Task) -> Question:
    """Equal weights become 1, so that a KB without priors is counted alike in any batch."""
    if not task.has_priors:
        return Question.of(task.simplified)
    is_even = task.weights[..., :1] == task.weights[..., 1:]
    return Question.of(task.simplified, np.where(is_even, 1.0, task.weights))
