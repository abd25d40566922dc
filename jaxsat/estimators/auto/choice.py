"""What `auto` does with the KBs that it cannot count. `AutoEstimator` has it in words."""

import math
from typing import NamedTuple

import numpy as np

from jaxsat.core import status
from jaxsat.core.context import Context
from jaxsat.estimators.bp import Bp
from jaxsat.estimators.corners.method import Corners, average_corners
from jaxsat.estimators.population.census import Census, take_census
from jaxsat.estimators.population.method import Population, from_census
from jaxsat.estimators.reduction import Reduction
from jaxsat.estimators.screening import screening_of
from jaxsat.estimators.task import Estimate, Task, TaskEstimator

# The population's work grows as atoms · literals, and these take a core 0.7 and 2.5 seconds. A
# small KB gets more samples, up to the first. One past the second gets no population.
_USUAL_SIZE, _LARGEST_SIZE, _MOST_DOUBLINGS = 1_600_000, 6_000_000, 2
# Of a timeout, once more after the counter has had all of it. Beliefs answer if both run out.
_CENSUS_SHARE, _CORNERS_SHARE = 0.5, 0.2
_MOST_SEEN = 0.8  # of the population's count, from which `corners` is the better
# Converged beliefs beat a sampler this weak, if they are within this mean distance of it.
_FEW_GROUPS, _CLOSE = 4, 0.08


class Pick(NamedTuple):
    estimator: TaskEstimator
    chosen: np.ndarray  # by KB; a later pick overrides
    estimate: Estimate


def pick_estimates(task: Task, sampler: Corners, context: Context) -> list[Pick]:
    screening = screening_of(task, context)
    question, reduction, is_open = screening.question, screening.reduction, screening.is_open
    census = _affordable_census(
        reduction, task.ids, is_open, sampler.samples, context.for_share_of_time(_CENSUS_SHARE)
    )
    census.status[np.isinf(census.log_error)] = status.DIED_OUT  # its priors were too steep
    screening.settle(census.status, None, context)
    picks = [Pick(Population(), census.answered | ~is_open, from_census(task, census))]
    if not (is_left := is_open & ~status.among(census.status, status.CONVERGED)).any():
        return picks

    corners = average_corners(
        sampler, task, reduction, is_left, context.for_share_of_time(_CORNERS_SHARE)
    )
    log_seen = np.array([math.log(x) if x else -np.inf for x in corners.diagnostics["models_seen"]])
    saw_most = log_seen >= census.log_weight + np.log(_MOST_SEEN)
    if question.weights is not None:  # then the population has no count
        saw_most &= (question.weights == 1).all(axis=(1, 2))
    takes_corners = (
        is_left & status.among(corners.status, *status.ESTIMATES) & (saw_most | ~census.answered)
    )

    is_weak = takes_corners & ~corners.diagnostics["saturated"]
    is_weak |= ~takes_corners & (~census.answered | (census.effective_groups < _FEW_GROUPS))
    beliefs = Bp()._estimate(task, context, is_left & is_weak)
    sampled = np.where(takes_corners[:, None], corners.probabilities, census.probabilities)
    gaps = np.abs(beliefs.probabilities - sampled).sum(axis=1, where=task.small.used)
    is_close = gaps < _CLOSE * task.small.store.n_atoms
    takes_beliefs = is_left & is_close & status.among(beliefs.status, status.CONVERGED)
    takes_beliefs |= is_left & ~takes_corners & ~census.answered

    for pick in (Pick(sampler, takes_corners, corners), Pick(Bp(), takes_beliefs, beliefs)):
        errors = np.hypot(census.errors, pick.estimate.probabilities - census.probabilities)
        errors = task.blank(np.minimum(errors, 0.5), census.answered)
        pick.estimate.diagnostics["standard_error"] = errors
        picks.append(pick)
    return picks


def _affordable_census(
    reduction: Reduction, ids: np.ndarray, is_open: np.ndarray, samples: int, context: Context
) -> Census:
    sizes = np.maximum(reduction.store.n_atoms * reduction.store.n_literals, 1)
    usual_size = _USUAL_SIZE * min(context.timeout or 1, 1) ** 2
    doublings = np.clip(np.log2(usual_size / sizes), 0, _MOST_DOUBLINGS).astype(int)
    is_tried = (sizes <= _LARGEST_SIZE) & is_open
    whole = None
    for times in np.unique(doublings).tolist():
        chosen = is_tried & (doublings == times)
        part = take_census(reduction, ids, chosen, samples << times, context)
        whole = whole or part
        for name, values in vars(whole).items():
            values[chosen] = getattr(part, name)[chosen]
    assert whole is not None
    return whole
