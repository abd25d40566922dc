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
from jaxsat_kernels.polytope.matrix_free import MatrixFreePolytope, Progress
from jaxsat_kernels.polytope.region import Polytope
from jaxsat_kernels.polytope.sparse_region import SparsePolytope

# Nearly all KBs need 3 to 8 steps.
_ROUND_LENGTH = 4
_WALL_FRACTION = 0.9

Walls = Polytope | SparsePolytope | MatrixFreePolytope


class State(NamedTuple):
    offset: Float[Array, "kb atom"]
    slack: Float[Array, "kb wall"]
    dual: Float[Array, "kb wall"]
    steps: Int[Array, " kb"]
    converged: Bool[Array, " kb"]
    done: Bool[Array, " kb"]


class Settings(NamedTuple):
    tolerance: Float[Array, ""]  # on the last step's relative change of any slack
    largest_move: Float[Array, ""]  # of any coordinate still to come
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


def analytic_centre(
    problem: Problem,
    settings: Settings,
    lanes: Lanes,
    *,
    sparse: bool = False,
    matrix_free: bool = False,
) -> Centre:
    """With either flag, the region's `signs` are literals."""
    state = run_newton(problem, settings, lanes, sparse=sparse, matrix_free=matrix_free)
    return Centre(state.offset, state.slack.min(axis=1), state.steps, state.converged)


def run_newton(
    problem: Problem,
    settings: Settings,
    lanes: Lanes,
    *,
    sparse: bool = False,
    matrix_free: bool = False,
) -> State:
    def walls_of(region: Polytope) -> Walls:
        if matrix_free:
            return MatrixFreePolytope(region, n_atoms, lanes.fixed_rounds)
        return SparsePolytope(region, n_atoms) if sparse else region.expanded()

    def stepper(tile: Problem) -> Callable[[State], State]:
        region = walls_of(tile.region)
        weights = 1 if tile.weights is None else tile.weights
        first_slack = region.slack(tile.start)

        def step(state: State) -> State:
            first = state.steps[:, None] == 0
            slack = jnp.where(first, first_slack, state.slack)
            state = state._replace(slack=slack, dual=jnp.where(first, weights / slack, state.dual))
            return _newton_step(region, weights, state, settings)

        return step

    (count, n_clauses), n_atoms = problem.region.clearance.shape, problem.start.shape[1]
    unset = jnp.zeros(count, bool)
    blank = jnp.zeros((count, n_clauses + 2 * n_atoms), problem.start.dtype)
    state = State(problem.start, blank, blank, jnp.zeros(count, jnp.int32), unset, unset)
    return iterate(stepper, problem, state, lanes, _ROUND_LENGTH)


def _newton_step(region: Walls, weights: Array | int, state: State, settings: Settings) -> State:
    slack, dual = state.slack, state.dual
    inverse = 1 / slack
    push = weights * inverse
    move, unsolved = _newton_move(region, dual * inverse, push, state.done, settings)
    growth = region.rates(move) * inverse
    length = _WALL_FRACTION / jnp.max(-growth, axis=1, initial=_WALL_FRACTION, keepdims=True)

    # The error left is about the move times the misfit. NaN fails every comparison, so a lane
    # whose system was singular ends unconverged.
    misfit = jnp.maximum(jnp.abs(growth), jnp.abs(dual / push - 1)).max(axis=1)
    left = jnp.maximum(misfit * jnp.abs(move).max(axis=1), unsolved)
    converged = (misfit < settings.tolerance) & (left < settings.largest_move)
    healthy, steps = misfit < jnp.inf, state.steps + 1
    return State(
        offset=state.offset + length * move,
        slack=slack * (1 + length * growth),
        # The floor keeps the dual positive without shortening the primal step.
        dual=jnp.maximum(push - dual * growth, 0.1 * dual),
        steps=steps,
        converged=converged,
        done=converged | ~healthy | (steps >= settings.max_steps),
    )


def _newton_move(
    region: Walls, stiffness: Array, push: Array, done: Array, settings: Settings
) -> tuple[Array, Array | int]:
    """Also gives the error that may be left in an entry."""
    if not isinstance(region, MatrixFreePolytope):
        return solve_positive(*region.normal_equations(stiffness, push))[:, 0], 0

    def is_enough(now: Progress) -> Array:
        # Newton's own error is about the square of the move, so no system needs more.
        allowed = jnp.maximum(settings.largest_move, 4 * now.farthest**2)
        return (now.reduction < 0.01) & (now.unsolved < allowed)

    right = jnp.where(done[:, None], 0, region.combine(push))
    move, unsolved = region.solve(stiffness, right[:, None], is_enough)
    return move[:, 0], unsolved[:, 0]
