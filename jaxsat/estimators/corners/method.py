"""The mean of the distinct models that the reweighted descent reaches, or can wander to."""

from functools import partial

import numpy as np

from jaxsat.core import status
from jaxsat.core.context import Context
from jaxsat.core.limits import MAX_WANDERING_SAMPLES, QUADRATIC
from jaxsat.core.method import (
    Chopping,
    Diagnostic,
    Sampling,
    SelfCheck,
)
from jaxsat.core.randomness import Stream, derive
from jaxsat.engine.dispatch import fits_kernel, run_kernel
from jaxsat.engine.kernel import fit
from jaxsat.estimators.corners.checking import Sightings, unsettle_incomplete
from jaxsat.estimators.reduction import Reduction
from jaxsat.estimators.screening import screening_of
from jaxsat.estimators.task import Estimate, Task, TaskEstimator
from jaxsat.estimators.wandering import BLOCK, Seeds, corners_kernel
from jaxsat.kb.store import ClauseStore
from jaxsat.solvers.reweighted.method import Reweighted

_SAMPLES_A_SEED, _SAMPLES_A_LOOK, _FEWEST = 16, 32, 8
_SEED_BYTES = 1 << 26  # held at once
_CHECKING_SHARE = 0.3  # of a timeout, for each of the two checks
_DESCENT, _WANDERING, _AGAIN = range(3)  # labels of the random streams


class Corners(TaskEstimator, Chopping, Sampling):
    """The mean of the models that its search reaches.

    It always propagates. `reweighted` runs until its directions have reached a model 64 times. From
    there 1,024 corners wander, and are looked at 32 times. Both numbers grow with `samples`, up to
    262,144. On loose KBs, priors need about four times the `samples`.

    It is `saturated` once a quarter of the looks in a row show no new model, and a check finds none
    missing. For that the counter gets 3·10⁸ units of work, and must agree on 99% of the models and
    to 0.01 on each atom; with priors, only on the latter. If the counter does not finish, a random
    KB needs a restart that agrees as closely, and one with structure is `unsettled`. The check
    changes only the status. `models_seen` is a proven lower bound.

    >>> import jaxsat
    >>> kbs = jaxsat.from_clauses([[[1, 2]]])
    >>> jaxsat.marginals(kbs, jaxsat.methods.Corners()).probabilities.round(1).tolist()
    [[0.7, 0.7]]
    """

    diagnostics = {
        "models_seen": Diagnostic(
            int, "models", "The distinct ones in the mean.", is_headline=False, is_huge=True
        ),
        "saturated": Diagnostic(
            bool,
            help="Whether new ones had stopped appearing, and a check found none missing.",
            is_headline=False,
        ),
    }
    revision, size_limit, takes_priors = 2, QUADRATIC, True
    unsettled_means = "there may be models that it did not see"
    self_checks = (SelfCheck("corners", "marginals", 0.02, share=1 / 8),)

    def _estimate(self, task: Task, context: Context) -> Estimate:
        screening = screening_of(task, context)
        result = average_corners(self, task, screening.reduction, screening.is_open, context)
        screening.settle(result.status, status.NO_CORNER, context)
        return result


def average_corners(
    corners: Corners, task: Task, reduction: Reduction, chosen: np.ndarray, context: Context
) -> Estimate:
    store, log_odds = reduction.store, reduction.log_odds()
    words, seen = status.filled(len(store), status.NO_CORNER), np.zeros(len(store), np.int64)
    means = np.zeros_like(log_odds)
    fits, is_free = fits_kernel(QUADRATIC, store, context), chosen & (store.n_clauses == 0)
    words[~fits], words[is_free], seen[is_free] = status.TOO_LARGE, status.CONVERGED, 1

    keys = derive(context.seed, Stream.CORNERS, task.ids)
    wanted = min(max(corners.samples // _SAMPLES_A_SEED, _FEWEST), BLOCK)
    rows = np.flatnonzero(chosen & fits & ~is_free)
    step = max(_SEED_BYTES // (wanted * max(store.max_atoms, 1)), 1)
    brief = context.for_share_of_time(_CHECKING_SHARE)

    def explore_again(group: np.ndarray, chosen: np.ndarray) -> Sightings:
        rows = group[chosen]
        other_keys = derive(keys[rows], _AGAIN)
        return _explore(corners, store.take(rows), other_keys, log_odds[rows], wanted, brief)

    for group in (rows[start : start + step] for start in range(0, len(rows), step)):
        kbs, odds = store.take(group), log_odds[group]
        part = _explore(corners, kbs, keys[group], odds, wanted, context)
        unsettle_incomplete(part, kbs, odds, partial(explore_again, group), brief)
        words[group], seen[group] = part.status, part.seen
        means[group] = fit(part.means, store.max_atoms)

    probabilities = task.with_priors(reduction.probabilities(np.clip(means, 0, 1)))
    diagnostics = {
        "models_seen": seen.astype(object) << reduction.n_free().astype(object),
        "saturated": status.among(words, status.CONVERGED),
    }
    return Estimate(words, probabilities, diagnostics)


def _explore(
    corners: Corners,
    store: ClauseStore,
    keys: np.ndarray,
    log_odds: np.ndarray,
    wanted: int,
    context: Context,
) -> Sightings:
    size, every = len(store), np.arange(len(store))
    words, means = status.filled(size, status.NO_CORNER), np.zeros((size, store.max_atoms))
    seen, half = np.zeros(size, np.int64), context.for_share_of_time(0.5)
    seeds = Seeds(np.zeros((size, wanted, store.max_atoms), bool), np.zeros(size, np.int32))
    descent = Reweighted(xi=corners.xi)._kernel(derive(keys, _DESCENT), half, wanted)
    for rows, bucket, state in run_kernel(descent, store, every, context, context.dtype):
        columns = min(bucket.atoms, store.max_atoms)
        seeds.values[rows, :, :columns] = state.values[..., :columns]
        seeds.found[rows] = state.found
        words[rows[~state.done]] = status.TIMEOUT

    looks = max(min(corners.samples, MAX_WANDERING_SAMPLES) // _SAMPLES_A_LOOK, _FEWEST)
    settings = {"looks": looks, "patience": max(looks // 4, _FEWEST // 2)}
    kernel = corners_kernel(derive(keys, _WANDERING), log_odds, seeds, settings, half.timeout)
    # The logarithm of a weight can be too large for float32 to tell two apart.
    is_weighted = log_odds.any(axis=1)
    for dtype, chosen in ((context.dtype, ~is_weighted), ("float64", is_weighted)):
        started = np.flatnonzero(chosen & (seeds.found > 0))
        for rows, _, result in run_kernel(kernel, store, started, context, dtype):
            words[rows], seen[rows] = status.UNSETTLED, result.seen
            words[rows[result.saturated]] = status.CONVERGED
            words[rows[~result.done]] = status.TIMEOUT
            means[rows] = fit(result.means, store.max_atoms)
    return Sightings(words, means, seen)
