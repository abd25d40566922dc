"""Probabilities and counts from groups of chopped corners, and a check for what they lost."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from jaxsat.core import status
from jaxsat.core.context import Context
from jaxsat.core.limits import MAX_WANDERING_SAMPLES, QUADRATIC
from jaxsat.core.randomness import Stream, derive
from jaxsat.engine.dispatch import fits_kernel, run_kernel
from jaxsat.engine.kernel import fit
from jaxsat.estimators.population.mild_priors import with_mild_priors
from jaxsat.estimators.population.pooling import Pooled, add_second_run, pool
from jaxsat.estimators.reduction import ALL_IN_SIGHT, Reduction, chance_of
from jaxsat.estimators.wandering import BLOCK, LOOKS, Groups, population_kernel
from jaxsat.kb.store import ClauseStore
from jaxsat.solvers.truth_table import count_models

_GROUPS, _FEWEST_GROUPS = 16, 8
_SCOUTS, _RARE = 4, 0.02  # for each KB, and the share that a value must clearly pass to need none
_MOST_LOST = 0.05  # of the weight, in an answer that counts as converged
_SCOUT_SHARE = 1 / _GROUPS  # of a timeout, since a scout is one group
# Larger errors show that some atoms hardly move. The groups' spread is then itself unreliable, so
# an answer counts as converged only if an independent restart bears it out.
_TRUSTED_ERROR, _RESTART = 0.02, 1 << 20


@dataclass(frozen=True)
class Census:
    """By KB. Without an answer the numbers mean nothing."""

    status: np.ndarray  # converged, unsettled, died_out, too_large or timeout
    probabilities: np.ndarray  # [kb, atom]
    errors: np.ndarray
    log_weight: np.ndarray  # of all models
    log_error: np.ndarray
    effective_groups: np.ndarray

    @property
    def answered(self) -> np.ndarray:
        return status.among(self.status, status.CONVERGED, status.UNSETTLED)


def take_census(
    reduction: Reduction, ids: np.ndarray, chosen: np.ndarray, samples: int, context: Context
) -> Census:
    """The KBs that are not `chosen` count as died out."""
    samples = min(samples, MAX_WANDERING_SAMPLES)
    store, log_odds, log_gain, cut = with_mild_priors(reduction.store, reduction.log_odds())
    keys, fits = (
        derive(context.seed, Stream.POPULATION, ids),
        fits_kernel(QUADRATIC, store, context),
    )
    # Larger groups lose fewer models, so more samples than the default do not add groups.
    count = min(max(_GROUPS * samples // BLOCK, _FEWEST_GROUPS), _GROUPS)
    groups, rows = Groups(count, -(-samples // BLOCK)), chosen & fits & (store.n_clauses > 0)
    job = _Job(store, keys, log_odds, reduction.store.n_clauses)
    all_fit = rows & (store.n_atoms <= ALL_IN_SIGHT) & ~log_odds.any(axis=1)
    pooled, done = _run_with_scouts(job, np.flatnonzero(rows & ~all_fit), groups, context)
    _chop_every_corner(pooled, store, np.flatnonzero(all_fit), groups, context)
    is_alive = np.isfinite(pooled.log_share) & done

    is_doubtful = (pooled.errors * store.atom_mask()).max(axis=1, initial=0) > _TRUSTED_ERROR
    is_doubtful &= rows & is_alive & pooled.agree & (store.n_atoms > ALL_IN_SIGHT)
    if len(doubtful := np.flatnonzero(is_doubtful)):
        restart, rest = job._replace(keys=derive(keys, _RESTART)), context.for_share_of_time(0.75)
        again, in_time = _run_with_scouts(restart, doubtful, groups, rest)
        pooled.agree[doubtful[~in_time[doubtful]]] = False
        add_second_run(pooled, again, doubtful[in_time[doubtful]], store.atom_mask())
    # Cutting an atom's odds changes nothing if its rare value is still never seen.
    rarity = np.abs(fit(pooled.means, cut.shape[1]) - (cut > 0))
    is_too_steep = ((cut != 0) & (rarity > 1e-9)).any(axis=1) & is_alive
    pooled.errors[is_too_steep], pooled.log_error[is_too_steep] = 0.5, np.inf

    words = status.filled(len(store), status.UNSETTLED)
    words[pooled.agree & ~is_too_steep] = status.CONVERGED
    words[~is_alive | ~chosen] = status.DIED_OUT
    words[~done], words[~fits] = status.TIMEOUT, status.TOO_LARGE
    return Census(
        words,
        reduction.probabilities(np.clip(pooled.means, 0, 1)),
        reduction.errors(pooled.errors),
        pooled.log_share + log_gain + reduction.log_total(),
        pooled.log_error,
        pooled.effective_groups * is_alive,
    )


def _chop_every_corner(
    pooled: Pooled, store: ClauseStore, rows: np.ndarray, groups: Groups, context: Context
) -> None:
    """A group with room for each corner once needs no copies and no wandering, which would only
    add noise. Chopping it is the truth table's work."""
    if not len(rows):
        return
    models, true_in = (x[rows] for x in count_models(store, rows, context))
    pooled.means[rows] = true_in / np.maximum(models, 1)[:, None]
    with np.errstate(divide="ignore"):
        pooled.log_share[rows] = np.log(models) - np.log(2) * store.n_atoms[rows]
    # An estimate never claims the error 0, so these get that of one corner in all the looks.
    pooled.errors[rows] = pooled.log_error[rows] = 1 / (
        groups.number * groups.blocks * BLOCK * LOOKS
    )


class _Job(NamedTuple):
    store: ClauseStore
    keys: np.ndarray
    log_odds: np.ndarray
    n_early: np.ndarray  # the clauses that stand for no prior


def _run_with_scouts(
    job: _Job, rows: np.ndarray, groups: Groups, context: Context
) -> tuple[Pooled, np.ndarray]:
    pooled, done = _run(job, rows, groups, context)
    may_lose = np.isfinite(pooled.log_share) & done & (job.store.n_atoms > ALL_IN_SIGHT)
    brief = context.for_share_of_time(_SCOUT_SHARE)
    _recover_lost_models(pooled, job, rows[may_lose[rows]], groups, brief)
    return pooled, done


def _run(
    job: _Job, rows: np.ndarray, groups: Groups, context: Context
) -> tuple[Pooled, np.ndarray]:
    """The other KBs get the results of one without clauses. Also gives which were in time."""
    store = job.store
    means, errors = np.zeros((2, len(store), store.max_atoms))
    log_share, log_error = np.zeros((2, len(store)))
    agree, done = np.ones((2, len(store)), bool)
    pooled = Pooled(means, errors, log_share, log_error, log_share + groups.number, agree)
    kernel = population_kernel(job.keys, job.log_odds, job.n_early, groups, context.timeout)
    for rows_run, _, result in run_kernel(kernel, store, rows, context, "float32"):
        done[rows_run] = result.done.reshape(len(rows_run), -1).all(axis=1)
        parts = pool(result, store.n_atoms[rows_run], groups.blocks)
        for whole, part in zip(pooled, parts, strict=True):
            whole[rows_run] = fit(part, store.max_atoms) if part.ndim > 1 else part
    return pooled, done


def _recover_lost_models(
    pooled: Pooled, job: _Job, rows: np.ndarray, groups: Groups, context: Context
) -> None:
    """Models that are rare among the corners halfway through can be lost by every group, and yet
    be most of the models in the end. Some atom then looks certain, and is not. So a *scout* group
    is held to the other value of each of the busiest such atoms, and weighs the models there."""
    store, keys, log_odds, n_early = job
    rarity = np.minimum(pooled.means[rows], 1 - pooled.means[rows])
    uses = np.bincount(store.cell_of_literal(), minlength=pooled.means.size)
    uses = uses.reshape(pooled.means.shape)[rows] * (rarity < _RARE + 2 * pooled.errors[rows])
    busiest = np.argsort(-uses, axis=1, kind="stable")[:, :_SCOUTS]
    places, ranks = np.nonzero(np.take_along_axis(uses, busiest, axis=1))
    if not len(places):
        return
    owners, atoms, every = rows[places], busiest[places, ranks], np.arange(len(places))
    signs, held = np.where(pooled.means[owners, atoms] < 0.5, 1, -1), log_odds[owners]
    log_prior = -np.logaddexp(0, -signs * held[every, atoms])
    held[every, atoms] = signs * np.inf
    held_job = _Job(
        store.take(owners), derive(keys[owners], _GROUPS + ranks), held, n_early[owners]
    )
    scouts, done = _run(held_job, every, groups._replace(number=1), context)

    gains, known = scouts.log_share + log_prior - pooled.log_share[owners], rarity[places, atoms]
    # One group's weight can be off severalfold.
    allowed = known + np.maximum(known, 2 * pooled.errors[owners, atoms]) + _RARE / 10
    gains = np.where(done & (chance_of(gains) > allowed), gains, -np.inf)
    pooled.agree[owners[~done]] = False
    table = np.full((len(rows), _SCOUTS), -np.inf)
    table[places, ranks] = gains
    best = np.flatnonzero((ranks == table.argmax(axis=1)[places]) & np.isfinite(gains))
    owner, lost = owners[best], chance_of(gains[best]) - known[best]
    shifts = lost[:, None] * (fit(scouts.means[best], store.max_atoms) - pooled.means[owner])
    growth = np.logaddexp(np.log1p(-known[best]), gains[best])
    pooled.means[owner] += shifts
    pooled.errors[owner] = np.minimum(np.hypot(pooled.errors[owner], shifts), 0.5)
    pooled.log_share[owner] += growth
    pooled.log_error[owner] = np.hypot(pooled.log_error[owner], growth)
    pooled.agree[owner] &= lost <= _MOST_LOST
