"""The maximum-volume inscribed ellipsoid (MVE), by a primal-dual method after Zhang and Gao.

With weights y on the walls A, the ellipsoid about a centre is {v : vᵀ(AᵀYA)v ≤ 1}, and its
squared reach towards each wall is the diagonal of Q = A(AᵀYA)⁻¹Aᵀ. Newton's method solves

    Aᵀ(y·slack) = 0,      diag Q + gap = slack²,      y·gap → 0.

Zhang and Gao compare reach with slack. Comparing their squares makes the system symmetric, which
halves the triangular solves. The main cost is one Cholesky factorisation of Q∘Q + gap/y a step.
Opposite faces share their row of Q∘Q, so that matrix has a row per *line*: a clause, or an
atom's two faces together.

A warm-up of cheap rounds halves those steps. In each, a wall's weight grows by the 1.5th power of
diag Q / slack², and the centre takes part of a step towards Aᵀ(y·slack) = 0.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float, Int

from jaxsat_kernels import linalg
from jaxsat_kernels.lanes import Lanes, iterate, map_tiles
from jaxsat_kernels.linalg import times
from jaxsat_kernels.polytope.analytic_centre import Problem, Settings
from jaxsat_kernels.polytope.region import steps_to_zero

_ROUND_LENGTH = 2
_WALL_FRACTION = 0.97
# Of the warm-up: its length, the y·slack² that a far wall keeps, the first gap as a share of
# slack², and the share of the centre's step.
_ROUNDS, _LEAST_LOAD, _FIRST_GAP, _CENTRING = 8, 2e-4, 0.01, 0.45
_SHARPEST_CUT = 0.01  # of y·gap in one step

PerWall = Float[Array, "wall kb"]


class State(NamedTuple):
    """Within a step the KB is the last axis, as here. Between steps it is the first."""

    offset: Float[Array, "atom kb"]
    weights: PerWall  # y
    gap: PerWall
    steps: Int[Array, " kb"]
    converged: Bool[Array, " kb"]
    done: Bool[Array, " kb"]


class _Move(NamedTuple):
    centre: Float[Array, "atom kb"]  # in the ellipsoid's own axes
    weights: PerWall
    gap: PerWall
    slack: PerWall


def inscribed_ellipsoid(problem: Problem, settings: Settings, lanes: Lanes) -> State:
    """Start from the analytic centre, and its Dikin ellipsoid."""

    def stepper(tile: Problem) -> Callable[[State], State]:
        region = tile.region.expanded()
        newton_step = linalg.kb_last(partial(_newton_step, settings), n_clauses + n_atoms)

        def step(state: State) -> State:
            slack = region.slack(state.offset)
            return newton_step(region.transposed, slack, region.gram(state.weights), state)

        return step

    count, n_clauses, n_atoms = problem.region.signs.shape
    offset, weights = map_tiles(_warm_up, problem, lanes)
    unset = jnp.zeros(count, bool)
    state = State(
        offset, weights, jnp.zeros_like(weights), jnp.zeros(count, jnp.int32), unset, unset
    )
    return iterate(stepper, problem, state, lanes, _ROUND_LENGTH)


def _warm_up(tile: Problem) -> tuple[Array, Array]:
    region, n_atoms = tile.region.expanded(), tile.start.shape[1]
    reweigh = linalg.kb_last(_reweigh, n_atoms)

    def one_round(_: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        offset, y = carry
        shift, y = reweigh(region.transposed, region.slack(offset), region.gram(y), y)
        return offset + shift, y

    slack = region.slack(tile.start)
    return lax.fori_loop(0, _ROUNDS, one_round, (tile.start, n_atoms / slack.shape[1] / slack**2))


def _reweigh(
    signs: Float[Array, "atom clause kb"], slack: PerWall, form: Array, y: PerWall
) -> tuple[Array, PerWall]:
    """The centre's move, and the weights there."""
    n_atoms, side = len(form), _sides(y, len(form))
    to_axes, normals, reach = _in_own_axes(signs, form)
    factor = (y * reach + _LEAST_LOAD) / (y * slack**2)
    y *= factor * jnp.sqrt(factor)
    move = (normals * _per_line(side * y * slack, n_atoms)).sum(axis=1)
    growth = side * _per_wall(times(move, normals), n_atoms) / slack
    length = _CENTRING / jnp.max(-growth, axis=0, initial=1)
    return length * times(move, to_axes), y / (1 + length * growth) ** 2


def _in_own_axes(signs: Array, form: Array) -> tuple[Array, Float[Array, "atom line kb"], PerWall]:
    """The map to the ellipsoid's axes, the normals there, and the squared reach. In those axes the
    systems are well conditioned, however thin it is."""
    to_axes = linalg.inverse_factor(form)
    normals = jnp.hstack([times(to_axes, signs), to_axes])
    return to_axes, normals, _per_wall((normals * normals).sum(axis=0), len(form))


def _sides(y: PerWall, n_atoms: int) -> Float[Array, "wall 1"]:
    """A wall's normal is its line's, or for an upper face the opposite."""
    return jnp.where(jnp.arange(len(y))[:, None] < len(y) - n_atoms, 1, -1).astype(y.dtype)


def _newton_step(
    settings: Settings,
    signs: Float[Array, "atom clause kb"],
    slack: PerWall,
    form: Float[Array, "atom atom kb"],
    state: State,
) -> State:
    y, first = state.weights, state.steps == 0
    to_axes, normals, reach = _in_own_axes(signs, form)
    gap = jnp.where(first, jnp.maximum(slack**2 - reach, _FIRST_GAP * slack**2), state.gap)
    trial, move_towards = _linearise(normals, y, gap, slack, reach)

    def longest(move: _Move) -> Array:
        values = jnp.concatenate([y, gap, slack])
        return steps_to_zero(values, jnp.concatenate([move.weights, move.gap, move.slack]), 0)

    # Mehrotra's rule: a trial move towards y·gap = 0 sets the target and its curvature term.
    duality = (y * gap).mean(0)
    length = jnp.minimum(1, longest(trial))
    predicted = ((y + length * trial.weights) * (gap + length * trial.gap)).mean(0)
    target = duality * jnp.clip((predicted / duality) ** 2, _SHARPEST_CUT, 1)
    move = move_towards(target - length * trial.weights * trial.gap)
    length = jnp.minimum(1, _WALL_FRACTION * longest(move))

    # Where a wall touches with no weight, the centre converges only as √duality.
    misfit = jnp.maximum(jnp.abs(move.slack / slack), jnp.abs(1 - (reach + gap) / slack**2))
    error = jnp.maximum(misfit.max(0), jnp.sqrt(duality))
    shift = times(move.centre, to_axes)
    healthy = error < jnp.inf
    converged = (error < settings.tolerance) & (jnp.abs(shift).max(0) < settings.largest_move)
    return State(
        offset=jnp.where(healthy, state.offset + length * shift, state.offset),
        weights=jnp.where(healthy, y + length * move.weights, y),
        gap=gap + length * move.gap,
        steps=state.steps + 1,
        converged=converged,
        done=converged | ~healthy | (state.steps + 1 >= settings.max_steps),
    )


def _linearise(
    normals: Float[Array, "atom line kb"], y: PerWall, gap: PerWall, slack: PerWall, reach: PerWall
) -> tuple[_Move, Callable[[PerWall], _Move]]:
    """Factor the Newton system. Gives the move towards y·gap = 0, and a function for any target."""
    n_atoms = len(normals)
    per_line = partial(_per_line, n_atoms=n_atoms)
    per_wall = partial(_per_wall, n_atoms=n_atoms)
    side = _sides(y, n_atoms)
    lower, upper = slice(-2 * n_atoms, -n_atoms), slice(-n_atoms, None)
    faces = normals[:, -n_atoms:]

    # How readily each wall's weight yields, and its share of its line's change.
    yielding = y / gap
    share = yielding / per_wall(per_line(yielding))
    coupling = yielding[lower] * share[upper]  # of weight passing between opposite faces
    # This equals the slack at a feasible point, and keeps the system definite at any other.
    lever = jnp.sqrt(reach + gap)
    span = lever[lower] + lever[upper]

    overlap = linalg.gram(normals)
    factor = linalg.cholesky(
        overlap * overlap + linalg.identity(len(overlap), y) / per_line(yielding)
    )
    # A triangular solve costs half as much for one row as for all, so the first move's joins in.
    levers = normals * per_line(side * share * lever)
    solved = linalg.forward(
        factor, jnp.vstack([levers, per_line(share * (slack**2 - reach))[None]])
    )
    response = solved[:-1]
    rows = jnp.hstack([response, faces * jnp.sqrt(coupling) * span]).swapaxes(0, 1)
    system = linalg.cholesky(2 * linalg.gram(rows) - linalg.identity(n_atoms, y))
    imbalance = (normals * per_line(side * y * slack)).sum(axis=1)

    def move(target: PerWall, shared: Array | None = None) -> _Move:
        spare = slack**2 - reach - target / y
        if shared is None:
            shared = linalg.forward(factor, per_line(share * spare))
        tilt = spare[lower] - spare[upper]
        residual = jnp.concatenate([shared, jnp.sqrt(coupling) * tilt])
        centre = linalg.solve_factored(system, imbalance - times(residual, rows))
        rates = times(centre, normals)
        totals = -linalg.backward(factor, shared + 2 * times(centre, response))
        passed = coupling * (2 * span * rates[-n_atoms:] + tilt)
        passed = _at_end(passed, len(totals))
        weights = share * per_wall(totals) - side * per_wall(passed)
        return _Move(centre, weights, (target - gap * (y + weights)) / y, side * per_wall(rates))

    return move(jnp.zeros_like(y), solved[-1]), move


def _per_line(values: PerWall, n_atoms: int) -> Float[Array, "line kb"]:
    """Add each upper face's value to its lower face's."""
    return values[:-n_atoms] + _at_end(values[-n_atoms:], len(values) - n_atoms)


def _per_wall(values: Float[Array, "line kb"], n_atoms: int) -> PerWall:
    return jnp.concatenate([values, values[-n_atoms:]])


def _at_end(faces: Float[Array, "atom kb"], n_lines: int) -> Float[Array, "line kb"]:
    return jnp.pad(faces, ((n_lines - len(faces), 0), (0, 0)))
