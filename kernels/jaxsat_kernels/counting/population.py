"""Groups of random corners, each chopped clause by clause in an order of its own.

When half of a group is gone, survivors are copied over the dead and all wander. The shares that
survived multiply to the chance that a random corner is a model. This is sequential Monte Carlo.
The groups are independent, so their spread measures the error. Their orders differ so that a part
of the models which one order loses is not lost by all.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int, UInt32

from jaxsat_kernels.bits import mixed, size
from jaxsat_kernels.counting import wanderers
from jaxsat_kernels.counting.noise import whole
from jaxsat_kernels.counting.wanderers import Occurrences, Wanderers
from jaxsat_kernels.lanes import Lanes, Slice, iterate, repeat

_ROUND_LENGTH = 8


class State(NamedTuple):
    """Shapes here and below are for one KB."""

    corners: Wanderers
    progress: Int[Array, " group"]  # clauses met
    growth: Float[Array, " group"]  # the logarithm of the factor by which copies multiplied it
    looks: Int[Array, " group"]  # at it, once it has met all clauses
    models: Int[Array, " group"]  # summed over the looks
    true_in: Int[Array, "group atom"]
    done: Bool[Array, ""]


class Problem(NamedTuple):
    literals: Int[Array, "clause place"]
    n_atoms: Int[Array, ""]
    n_clauses: Int[Array, ""]
    n_early: Int[Array, ""]  # the first clauses, which every group meets before the others
    priors: Int[Array, " atom"]
    state: State


class _Plan(NamedTuple):
    occurrences: Occurrences
    order: Int[Array, "turn group"]
    turns: Int[Array, "clause group"]


def chop_population(problem: Problem, this: Slice, lanes: Lanes) -> State:
    """The setting is the number of looks."""

    def stepper(tile: tuple[Problem, Array]) -> Callable[[State], State]:
        stage = partial(_stage, this.settings, tile[0].n_atoms.max(), lanes.fixed_rounds)
        return partial(jax.vmap(stage), tile[0], jax.vmap(_plan)(*tile))

    inputs = (problem._replace(state=None), problem.state.corners.keys)  # type: ignore[arg-type]
    return iterate(stepper, inputs, problem.state, lanes, _ROUND_LENGTH, this.rounds)


def _plan(problem: Problem, keys: UInt32[Array, "group 1"]) -> _Plan:
    clauses = jnp.arange(len(problem.literals), dtype=jnp.uint32)[:, None]
    lots = mixed(keys.T ^ mixed(clauses)) >> 1 | whole(clauses >= problem.n_early) << 31
    lots = jnp.where(clauses < problem.n_clauses, lots, ~jnp.uint32(0))
    order = jnp.argsort(lots, axis=0)
    turns = jnp.zeros_like(order).at[order, jnp.arange(len(keys))].set(clauses.astype(order.dtype))
    return _Plan(Occurrences.of(problem.literals, len(problem.priors)), order, turns)


def _stage(
    n_looks: Array, n_atoms: Array, fixed_rounds: bool, problem: Problem, plan: _Plan, state: State
) -> State:
    corners = state.corners
    drawn = wanderers.draw_from_priors(corners, problem.priors).values
    corners = corners._replace(values=jnp.where(corners.stage == 0, drawn, corners.values))
    corners, progress = _chop_half(problem, plan, corners, state.progress, fixed_rounds)
    corners, growth = wanderers.renew(corners, progress > state.progress, fixed_rounds)
    admitted = plan.turns < progress
    corners = wanderers.wander(
        corners, problem.literals, plan.occurrences, admitted, problem.priors, n_atoms, fixed_rounds
    )

    is_seen = (progress == problem.n_clauses) & (state.looks < n_looks)
    models, looks = jnp.where(is_seen[:, None], corners.models, 0), state.looks + is_seen
    return State(
        corners=corners,
        progress=progress,
        growth=state.growth + growth.astype(state.growth.dtype),
        looks=looks,
        models=state.models + size(models, 1),
        true_in=state.true_in + size(corners.values & models, 2).T,
        done=((looks == n_looks) | (size(corners.alive, 1) == 0)).all(),
    )


def _chop_half(
    problem: Problem, plan: _Plan, corners: Wanderers, progress: Array, fixed_rounds: bool
) -> tuple[Wanderers, Array]:
    """Half of the living, or half of those that break nothing."""
    (alive, unbroken), groups = corners.census(), jnp.arange(len(progress))

    def is_going(carry: tuple[Wanderers, Array]) -> Array:
        now_alive, now_unbroken = carry[0].census()
        is_strong = (2 * now_alive >= alive) & (2 * now_unbroken >= unbroken) & (alive > 0)
        return is_strong & (carry[1] < problem.n_clauses)

    def chop(carry: tuple[Wanderers, Array]) -> tuple[Wanderers, Array]:
        clauses, going = plan.order[carry[1], groups], is_going(carry)
        now = carry[0]._replace(values=corners.values)
        now = wanderers.chop(now, clauses, problem.literals[clauses], going)
        return now.light(), carry[1] + going

    start = (corners.light(), progress)
    chopped, progress = repeat(
        lambda carry: is_going(carry).any(), chop, start, _ROUND_LENGTH, fixed_rounds
    )
    return chopped._replace(values=corners.values), progress
