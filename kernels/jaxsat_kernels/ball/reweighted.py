"""The ball descent with wall weights that adapt.

Each direction descends on  −t·‖x‖ − f·z − Σ w·log slack,  where x is the point in the Poincaré
ball and z ∈ (−1, 1)ⁿ the same point in the cube. A wall's weight w grows while the nearest corner
breaks its clause, which pushes the point out of a dead end, and t grows with the weights. The
point stays strictly inside every wall. A step costs a few operations for each literal.

The constants come from a search on random 3-, 4- and 5-SAT, mixed widths and graph colouring.
"""

from collections.abc import Callable
from functools import partial, reduce
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float, Int, UInt32

from jaxsat_kernels.bits import uniform
from jaxsat_kernels.clause_matrix import Sparse
from jaxsat_kernels.lanes import Lanes, Slice, iterate, select

DIRECTIONS = 16
_ROUND_LENGTH = 16
_FIRST_RUN = 10  # steps for each atom; every later run is twice as long as the last

_BASE_T, _T_PER_WEIGHT = 20.0, 1.1  # t = base + this · Σw / n
_FORCING, _FADE = 10.0, 0.95  # f's first size, and what is left of it after a step
_FACE_WEIGHT = 4.5
_RISE, _GROWTH, _DECAY, _HEAVIEST = 0.9, 0.026, 0.992, 1000.0

_RELAXATION, _MOMENTUM = 1.7, 0.95  # on the diagonal Newton step
_FACE_FRACTION, _WALL_FRACTION = 0.38, 0.75  # of the way that one step may go
_LEAST_SLACK = 1e-6  # keeps rounding from turning a wall's force around


class State(NamedTuple):
    """Shapes here and below are for one KB."""

    points: Float[Array, "atom direction"]  # z
    moves: Float[Array, "atom direction"]
    forcing: Float[Array, "atom direction"]
    weights: Float[Array, "clause direction"]
    steps: Int[Array, ""]
    next_restart: Int[Array, ""]
    restarts: Int[Array, ""]  # −1 before the first run
    values: Bool[Array, " atom"]  # the model, once found
    found: Bool[Array, ""]
    done: Bool[Array, ""]


class Problem(NamedTuple):
    literals: Int[Array, "place clause"]  # at least two in a clause; 0 is padding
    n_atoms: Int[Array, ""]
    key: UInt32[Array, ""]
    max_steps: Int[Array, ""]
    state: State


class _Walls(NamedTuple):
    signs: Sparse
    clearance: Float[Array, "clause direction"]  # k − 2ξ: the slack at the origin
    real: Float[Array, "clause direction"]  # 0 for padding


def descend_reweighted(problem: Problem, this: Slice, lanes: Lanes) -> State:
    """The setting is ξ, which is below 1 so that the origin is inside."""

    def stepper(tile: Problem) -> Callable[[State], State]:
        signs = Sparse.of(tile.literals, this.settings.dtype)
        # XLA's CPU loops are several times faster without a broadcast along their last axis.
        signs = signs._replace(entries=jnp.repeat(signs.entries, DIRECTIONS, axis=-1))
        clearance = jnp.where((widths := signs.widths()) > 0, widths - 2 * this.settings, 1)
        walls = lax.optimization_barrier(_Walls(signs, clearance, jnp.sign(widths)))

        def step(state: State) -> State:
            due = (state.steps == state.next_restart).any()
            state = lax.cond(due, partial(jax.vmap(_restart), tile), lambda same: same, state)
            return jax.vmap(_step)(walls, tile, state)

        return step

    inputs = problem._replace(state=None)  # type: ignore[arg-type]
    return iterate(stepper, inputs, problem.state, lanes, _ROUND_LENGTH, this.rounds)


def _restart(problem: Problem, state: State) -> State:
    """From the origin with equal weights, along new forcing directions."""
    counters = jnp.arange(state.points.size).reshape(state.points.shape)
    noise = uniform(problem.key, counters + (state.restarts + 1) * state.points.size)
    in_use = jnp.arange(len(noise))[:, None] < problem.n_atoms
    fresh = state._replace(
        points=jnp.zeros_like(state.points),
        moves=jnp.zeros_like(state.moves),
        forcing=(_FORCING * (2 * noise - 1) * in_use).astype(state.points.dtype),
        weights=jnp.ones_like(state.weights),
        next_restart=2 * state.steps + _FIRST_RUN * problem.n_atoms,
        restarts=state.restarts + 1,
    )
    return select(state.steps == state.next_restart, fresh, state)


def _step(walls: _Walls, problem: Problem, state: State) -> State:
    z = state.points
    literals = walls.signs.terms(z)
    # A literal at exactly 0 counts as false, so a model found here holds however 0 is rounded.
    broken = jnp.where(reduce(jnp.maximum, literals) <= 0, walls.real, 0)
    nearness = 1 / jnp.maximum(walls.clearance + sum(literals), _LEAST_SLACK)
    weights = 1 + _DECAY * (state.weights - 1) + broken * (_RISE + _GROWTH * state.weights)
    weights = jnp.minimum(weights, _HEAVIEST) * walls.real

    # Through the Klein map, the gradient of ‖x‖ is z over ρ·r·(1 + r), with r = √(1 − ρ²).
    n_atoms = problem.n_atoms.astype(z.dtype)
    square = jnp.clip((z * z).sum(axis=0) / n_atoms, 1e-12, 1 - 1e-6)
    root = jnp.sqrt(1 - square)
    t = _BASE_T + _T_PER_WEIGHT * weights.sum(axis=0) / n_atoms
    outward = t / (jnp.sqrt(square) * root * (1 + root))

    push = weights * nearness
    repulsion = walls.signs.combine(push, len(z))
    stiffness = walls.signs.squared().combine(push * nearness, len(z))
    lower, upper = (1 / jnp.maximum(1 + side, _LEAST_SLACK) for side in (z, -z))
    force = outward * z + state.forcing + repulsion + _FACE_WEIGHT * (lower - upper)
    stiffness += _FACE_WEIGHT * (lower * lower + upper * upper)

    moves = _RELAXATION * force / stiffness + _MOMENTUM * state.moves
    moves = jnp.clip(moves, -_FACE_FRACTION * (1 + z), _FACE_FRACTION * (1 - z))
    reach = -walls.signs.project(moves) * nearness
    moves *= _WALL_FRACTION / reach.max(axis=0, initial=_WALL_FRACTION)

    is_model = broken.max(axis=0) == 0
    found = is_model.any()
    done = found | (state.steps >= problem.max_steps)
    return state._replace(
        points=z + moves,
        moves=moves,
        forcing=_FADE * state.forcing,
        weights=weights,
        steps=state.steps + ~done,
        values=z[:, is_model.argmax()] > 0,
        found=found,
        done=done,
    )
