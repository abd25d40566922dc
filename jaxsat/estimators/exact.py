"""Exact probabilities and model counts from the truth table."""

from typing import Any

import numpy as np

from jaxsat.core import limits, status
from jaxsat.core.context import Context
from jaxsat.core.method import (
    Propagating,
    SelfCheck,
)
from jaxsat.estimators.base import BACKBONE, MODELS
from jaxsat.estimators.task import Estimate, Task, TaskEstimator, signs_of_fixed
from jaxsat.kb.store import ClauseStore
from jaxsat.solvers.truth_table import count_models, weigh_models


class ExactEstimator(TaskEstimator, Propagating):
    """The truth table.

    It is built a block at a time, so its memory does not depend on the atoms. In JAX, a KB of over
    16 atoms that should have few models is first counted by the DPLL kernel.

    >>> import jaxsat
    >>> kbs = jaxsat.from_clauses([[[1, 2]]])
    >>> jaxsat.marginals(kbs, jaxsat.methods.ExactEstimator()).probabilities.round(1).tolist()
    [[0.7, 0.7]]
    """

    diagnostics = MODELS | BACKBONE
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
        is_fixed, unused = (true == 0) | (true == counts[:, None]), task.unused
        unused_is_fixed: Any = False
        if task.has_priors:
            weights, unused_is_fixed = task.small_weights, ~task.weights.all(axis=2)
            _fix_by_zero_weights(store, weights, counts > 0, is_fixed, context)
            rows = np.flatnonzero((counts > 0) & (weights[..., 0] != weights[..., 1]).any(axis=1))
            log_totals, weighted_shares = weigh_models(store, rows, context, weights)
            shares[rows] = weighted_shares[rows]
            words[rows[log_totals[rows] == -np.inf]] = status.ZERO_WEIGHT
        words[counts == 0] = status.UNSAT
        words[~fits] = status.TOO_LARGE
        # Python's integers, because each unused atom doubles the count.
        models = counts.astype(object)
        if unused.any():
            models <<= unused.sum(axis=1).astype(object)
        models[~fits] = None
        probabilities = task.expand(shares, task.priors)
        is_fixed = task.small.expand(is_fixed, ~unused | unused_is_fixed)
        backbone = signs_of_fixed(probabilities, is_fixed)
        return Estimate(words, probabilities, {"models": models, "backbone": backbone})


def _fix_by_zero_weights(
    store: ClauseStore,
    weights: np.ndarray,
    has_models: np.ndarray,
    is_fixed: np.ndarray,
    context: Context,
) -> None:
    """A weight of 0 rules models out, so the KBs that have one are counted again without them."""
    signs = (weights[..., 1] == 0).astype(np.int8) - (weights[..., 0] == 0)
    if len(rows := np.flatnonzero(has_models & signs.any(axis=1))):
        counts, true = count_models(store.with_units(signs), rows, context)
        is_fixed[rows] = ((true == 0) | (true == counts[:, None]))[rows]
