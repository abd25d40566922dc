"""Steep priors as clauses, since a population cannot hold a value that is rarer than its size.

A clause (¬a ∨ h) with a new atom h of prior q multiplies the odds of a by q. With a few of those,
the population meets a steep prior by degrees. It meets them after the KB's own clauses, each of
which could otherwise need a value that has become too rare.
"""

from typing import NamedTuple

import numpy as np

from jaxsat.kb.store import ClauseStore, ranges, starts_of

_STEP, _MOST_STEPS = np.log(8), 16


class Mild(NamedTuple):
    store: ClauseStore  # the new atoms come last
    log_odds: np.ndarray  # [kb, atom]
    log_gain: np.ndarray  # by KB: how much likelier a model is without the new clauses
    cut: np.ndarray  # [kb, atom]: the sign of the odds that were too steep, and were cut


def with_mild_priors(store: ClauseStore, log_odds: np.ndarray) -> Mild:
    steepest = (_MOST_STEPS + 1) * _STEP
    cut = np.sign(log_odds) * (np.abs(log_odds) > steepest)
    log_odds = np.clip(log_odds, -steepest, steepest)
    steps = np.clip(np.ceil(np.abs(log_odds) / _STEP) - 1, 0, _MOST_STEPS).astype(np.int64)
    if not steps.any():
        return Mild(store, log_odds, np.zeros(len(store)), cut)

    added, each = steps.sum(axis=1), log_odds / (steps + 1)
    rows, atoms = (np.repeat(x, steps[steps > 0]) for x in np.nonzero(steps))
    helpers, theirs = ranges(store.n_atoms, added), each[rows, atoms]
    clauses = np.stack([(atoms + 1) * np.sign(theirs), helpers + 1], axis=1).astype(np.int32)
    extended = ClauseStore(
        store.n_atoms + added,
        store.n_clauses + added,
        np.insert(store.widths, store.clause_starts[rows + 1], 2),
        np.insert(store.literals, starts_of(store.n_literals)[rows + 1].repeat(2), clauses.ravel()),
    )
    mild = np.zeros((len(store), extended.max_atoms))
    mild[:, : store.max_atoms] = each
    mild[rows, helpers] = -np.log(np.expm1(np.abs(theirs)))
    gain = np.logaddexp(0, -np.abs(each)) - np.logaddexp(0, -np.abs(log_odds))
    return Mild(extended, mild, gain.sum(axis=1), cut)
