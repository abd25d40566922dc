"""The maximum-volume inscribed ellipsoid (MVE), by the primal-dual method of Zhang and Gao.

With weights y on the walls A, the ellipsoid about a centre is {v : vᵀ(AᵀYA)v ≤ 1}, and it reaches
hᵢ = √(aᵢᵀ(AᵀYA)⁻¹aᵢ) towards wall i. Newton's method solves

    Aᵀ(y·h) = 0,      h + gap = slack,      y·gap → 0,

which takes one system in y per step. A predictor chooses how far to shrink y·gap.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from jaxsat_kernels import linalg
from jaxsat_kernels.analytic_centre import Problem, Settings
from jaxsat_kernels.lanes import Lanes, iterate, select
from jaxsat_kernels.linalg import product
from jaxsat_kernels.polytope import steps_to_zero

_ROUND_LENGTH = 4
_WALL_FRACTION = 0.9


class State(NamedTuple):
    offset: Float[Array, "kb atom"]
    weights: Float[Array, "kb wall"]  # for the walls divided by their slack at the start
    gap: Float[Array, "kb wall"]
    steps: Int[Array, " kb"]
    converged: Bool[Array, " kb"]
    done: Bool[Array, " kb"]


class Ellipsoid(NamedTuple):
    offset: Float[Array, "kb atom"]
    weights: Float[Array, "kb wall"]  # y
    steps: Int[Array, " kb"]
    converged: Bool[Array, " kb"]


def inscribed_ellipsoid(problem: Problem, settings: Settings, lanes: Lanes) -> Ellipsoid:
    """Start from the analytic centre: the walls are scaled by their slack there."""

    def stepper(problem: Problem) -> Callable[[State], State]:
        region = problem.region.expanded()
        count, _, n_atoms = region.signs.shape
        faces = jnp.tile(jnp.eye(n_atoms, dtype=region.signs.dtype), (count, 1, 1))
        walls = jnp.concatenate([region.signs, faces, -faces], axis=1)
        walls /= region.slack(problem.start)[..., None]
        return lambda state: _newton_step(walls, problem.start, state, settings)

    count, n_clauses, n_atoms = problem.region.signs.shape
    ones = jnp.ones((count, n_clauses + 2 * n_atoms), problem.start.dtype)
    unset = jnp.zeros(count, bool)
    state = State(problem.start, ones, ones, jnp.zeros(count, jnp.int32), unset, unset)
    state = iterate(stepper, problem, state, lanes, _ROUND_LENGTH)
    weights = state.weights / problem.region.expanded().slack(problem.start) ** 2
    return Ellipsoid(state.offset, weights, state.steps, state.converged)


def _newton_step(
    walls: Float[Array, "kb wall atom"], start: Array, state: State, settings: Settings
) -> State:
    y, gap = state.weights, state.gap
    slack = 1 + product("kwa,ka->kw", walls, state.offset - start)
    # In the ellipsoid's own axes the systems below are well conditioned, however thin it is.
    frame = linalg.cholesky(product("kwa,kwb->kab", walls * y[..., None], walls))
    normals = linalg.solve_lower(frame, walls.swapaxes(1, 2))
    reach = jnp.sqrt((normals * normals).sum(axis=1))
    reach = jnp.where(reach == 0, 0.5, reach)  # padding: any constant below its slack of 1

    first = state.steps[:, None] == 0
    gap = jnp.where(first, jnp.maximum(slack - reach, 0.1), gap)
    direction = _linearise(normals, y, gap, reach, slack)

    def length(y_move: Array, gap_move: Array, slack_move: Array) -> Array:
        values = jnp.concatenate([y, gap, slack], axis=1)
        return steps_to_zero(values, jnp.concatenate([y_move, gap_move, slack_move], axis=1))

    duality = (y * gap).mean(axis=1, keepdims=True)
    _, y_move, gap_move, slack_move = direction(jnp.zeros_like(y))
    trial = jnp.minimum(1, length(y_move, gap_move, slack_move))[:, None]
    predicted = ((y + trial * y_move) * (gap + trial * gap_move)).mean(axis=1, keepdims=True)
    target = duality * jnp.clip((predicted / duality) ** 2, 0.02, 1)
    move, y_move, gap_move, slack_move = direction(target - trial * y_move * gap_move)
    taken = jnp.minimum(1, _WALL_FRACTION * length(y_move, gap_move, slack_move))[:, None]
    move = linalg.solve_lower_transposed(frame, move[..., None])[..., 0]

    misfit = jnp.abs(slack - reach - gap).max(axis=1)
    error = jnp.maximum(jnp.maximum(jnp.abs(slack_move).max(axis=1), misfit), duality[:, 0] ** 0.5)
    healthy = error < jnp.inf
    converged = error < settings.tolerance
    steps = state.steps + 1
    moved = (state.offset + taken * move, y + taken * y_move, gap + taken * gap_move)
    return State(
        *select(healthy, moved, (state.offset, y, gap)),
        steps=steps,
        converged=converged,
        done=converged | ~healthy | (steps >= settings.max_steps),
    )


def _linearise(
    normals: Float[Array, "kb atom wall"], y: Array, gap: Array, reach: Array, slack: Array
) -> Callable[[Array], tuple[Array, Array, Array, Array]]:
    """Factor the Newton system. The result maps a target for y·gap to the four moves."""
    overlap = product("kaw,kav->kwv", normals, normals)
    # Opposite faces have equal rows here, so rounding alone could make the matrix singular.
    ridge = 8 * jnp.finfo(y.dtype).eps * reach**4
    factor = linalg.cholesky(linalg.add_diagonal(overlap * overlap, 2 * reach * gap / y + ridge))

    # A change r in what the walls leave free changes y by −G⁻¹(2h·r), and y·h by −T·r with
    # T = diag(h + gap)·G⁻¹·diag(2h) − Y, apart from the target's term.
    walls = normals.swapaxes(1, 2)
    balance = linalg.solve_factored(factor, walls * (reach + gap)[..., None])
    balance = 2 * reach[..., None] * balance - y[..., None] * walls  # TᵀA
    system = product("kwa,kwb->kab", balance, walls)
    imbalance = product("kaw,kw->ka", normals, y * reach)

    def direction(target: Array) -> tuple[Array, Array, Array, Array]:
        spare = slack - reach - target / y
        right = imbalance - product("kwa,kw->ka", balance, spare)
        move = linalg.solve_general(system, right[..., None])[..., 0]
        slack_move = product("kaw,ka->kw", normals, move)
        y_move = -linalg.solve_factored(factor, (2 * reach * (slack_move + spare))[..., None])[
            ..., 0
        ]
        return move, y_move, (target - gap * (y + y_move)) / y, slack_move

    return direction
