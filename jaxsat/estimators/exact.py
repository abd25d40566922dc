"""Exact probabilities and model counts from the truth table."""

import numpy as np

from jaxsat.core import limits, status
from jaxsat.core.context import Context
from jaxsat.core.method import (
    Propagating,
    SelfCheck,
)
from jaxsat.estimators.base import MODELS
from jaxsat.estimators.task import Estimate, Task, TaskEstimator
from jaxsat.solvers.truth_table import count_models, weigh_models


class ExactEstimator(TaskEstimator, Propagating):
    """The truth table.

    >>> import jaxsat
    >>> kbs = jaxsat.from_clauses([[[1, 2]]])
    >>> jaxsat.marginals(kbs, jaxsat.methods.ExactEstimator()).probabilities.round(1).tolist()
    [[0.7, 0.7]]
    """

    diagnostics = MODELS
    size_limit, is_exact, takes_priors, is_slow = limits.TABLE, True, True, False
    context_keys = "device backend"
    self_checks = (
        SelfCheck("exact probabilities", "marginals", 1e-12),
        SelfCheck("with steep priors", "steep marginals", 1e-12, options={"priors": 1e-100}),
    )

    def _estimate(self, task: Task, context: Context) -> Estimate:
        task = task.for_table()
        store, refuted = task.small.store, task.simplified.refuted
        fits = store.n_atoms <= limits.TABLE_ATOMS
        counts, true = count_models(store, np.flatnonzero(fits & ~refuted), context)

        shares, words = (
            true / np.maximum(counts, 1)[:, None],
            status.filled(len(store), status.EXACT),
        )
        if task.has_priors:
            weights = task.small_weights
            rows = np.flatnonzero((counts > 0) & (weights[..., 0] != weights[..., 1]).any(axis=1))
            log_totals, weighted_shares = weigh_models(store, rows, context, weights)
            shares[rows] = weighted_shares[rows]
            words[rows[log_totals[rows] == -np.inf]] = status.ZERO_WEIGHT
        words[counts == 0] = status.UNSAT
        words[~fits] = status.TOO_LARGE
        # Python's integers, because each unused atom doubles the count.
        models = counts.astype(object)
        if (unused := task.unused).any():
            models <<= unused.sum(axis=1).astype(object)
        models[~fits] = None
        return Estimate(words, task.expand(shares, task.priors), {"models": models})
