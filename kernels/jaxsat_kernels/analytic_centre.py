"""The analytic centre: the point that maximises Σ w·log slack over clauses and faces.

Newton's method on the primal-dual equations Aᵀy = 0, y·slack = w. Carrying y lets a slack grow
manyfold in one step, where the primal method can only double it.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from jaxsat_kernels.lanes import Lanes, iterate
from jaxsat_kernels.linalg import solve_positive
from jaxsat_kernels.polytope import Polytope

# Nearly all KBs need 3 to 8 steps.
_ROUND_LENGTH = 4
_WALL_FRACTION = 0.9


class State(NamedTuple):
    offset: Float[Array, "kb atom"]
    dual: Float[Array, "kb wall"]
    steps: Int[Array, " kb"]
    converged: Bool[Array, " kb"]
    done: Bool[Array, " kb"]


class Settings(NamedTuple):
    tolerance: Float[Array, ""]  # on the last step's relative change of any slack
    largest_move: Float[Array, ""]  # of any coordinate in the last step
    max_steps: Int[Array, ""]


class Problem(NamedTuple):
    region: Polytope
    start: Float[Array, "kb atom"]  # strictly inside
    weights: Float[Array, "kb wall"] | None = None  # w; all 1 if absent


class Centre(NamedTuple):
    offset: Float[Array, "kb atom"]
    least_slack: Float[Array, " kb"]
    steps: Int[Array, " kb"]
    converged: Bool[Array, " kb"]


def analytic_centre(problem: Problem, settings: Settings, lanes: Lanes) -> Centre:
    def stepper(tile: Problem) -> Callable[[State], State]:
        region, weights = tile.region.expanded(), 1 if tile.weights is None else tile.weights
        return lambda state: _newton_step(region, weights, state, settings)

    count, n_clauses, n_atoms = problem.region.signs.shape
    unset = jnp.zeros(count, bool)
    dual = jnp.zeros((count, n_clauses + 2 * n_atoms), problem.start.dtype)
    state = State(problem.start, dual, jnp.zeros(count, jnp.int32), unset, unset)
    state = iterate(stepper, problem, state, lanes, _ROUND_LENGTH)
    slack = (1 if problem.weights is None else problem.weights) / state.dual
    return Centre(state.offset, slack.min(axis=1), state.steps, state.converged)


def _newton_step(region: Polytope, weights: Array | int, state: State, settings: Settings) -> State:
    slack = region.slack(state.offset)
    inverse = 1 / slack
    push = weights * inverse
    dual = jnp.where(state.steps[:, None] == 0, push, state.dual)
    move = solve_positive(region.gram(dual * inverse), region.combine(push))
    growth = region.rates(move) * inverse
    length = jnp.minimum(1, _WALL_FRACTION / jnp.max(-growth, axis=1, initial=0.0))
    # The floor keeps the dual positive without shortening the primal step.
    new_dual = jnp.maximum(push - dual * growth, 0.1 * dual)

    # NaN fails both comparisons: a lane that rounding has pushed outside ends unconverged.
    error = jnp.maximum(jnp.abs(growth), jnp.abs(dual / push - 1)).max(axis=1)
    healthy = (slack.min(axis=1) > 0) & (error < jnp.inf)
    still = jnp.abs(move).max(axis=1) < settings.largest_move
    converged = healthy & still & (error < settings.tolerance)
    steps = state.steps + 1
    return State(
        offset=jnp.where(healthy[:, None], state.offset + length[:, None] * move, state.offset),
        dual=new_dual,
        steps=steps,
        converged=converged,
        done=converged | ~healthy | (steps >= settings.max_steps),
    )
