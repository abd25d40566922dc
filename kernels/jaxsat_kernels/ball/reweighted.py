"""The ball descent with wall weights that adapt.

Each direction descends on  −t·‖x‖ − f·z + Σ w·(Π q − log slack),  up to constants, where x is the
point in the Poincaré ball and z ∈ (−1, 1)ⁿ the same point in the cube. A literal's falsity q goes
from 0 to 1 across the cube, so Π q is 1 at the corners that a wall chops and 0 at all others. A
wall's weight w grows while the nearest corner breaks its clause, which pushes the point out of a
dead end. The point stays inside every wall. A step costs a few operations for each literal.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float, Int, UInt32

from jaxsat_kernels.bits import mixed, uniform
from jaxsat_kernels.clause_matrix import IN_BOUNDS
from jaxsat_kernels.lanes import Lanes, Slice, iterate, straggler_tile

DIRECTIONS = 16
_ROUND_LENGTH = 16
_STRAGGLER_SHARE = 16
# The random force after a model. A weak one would lead to the same few models again.
_SPREADING = 100.0
_LEAST_SLACK = 1e-6  # keeps rounding from turning a wall's force around


class Settings(NamedTuple):
    """The options of the solver `Reweighted`, which explains each."""

    xi: Array  # below 1, so that the origin is inside
    first_run: Array
    base_force: Array
    force_per_weight: Array
    forcing: Array
    forcing_fade: Array
    pull: Array
    face_weight: Array
    barrier: Array
    barrier_per_weight: Array
    weight_rise: Array
    weight_growth: Array
    max_weight: Array
    # Directions differ in these. Large random KBs need a long memory and bold steps, and those
    # with many two-literal clauses need calm ones.
    weight_decay: Array
    decay_ratio: Array
    boldness: Array
    boldness_ratio: Array
    momentum: Array
    wall_fraction: Array


class State(NamedTuple):
    """Shapes here and below are for one KB."""

    points: Float[Array, "atom direction"]  # z
    moves: Float[Array, "atom direction"]
    forcing: Float[Array, "atom direction"]
    weights: Float[Array, "clause direction"]
    is_due: Bool[Array, " direction"]  # to start again, since it has reached a model
    steps: Int[Array, ""]
    next_restart: Int[Array, ""]
    restarts: Int[Array, ""]  # −1 before the first run
    # The models. Until there is one, the first row is the assignment that broke the fewest clauses.
    values: Bool[Array, "wanted atom"]
    fewest_broken: Int[Array, ""]
    found: Int[Array, ""]
    done: Bool[Array, ""]


class Problem(NamedTuple):
    literals: Int[Array, "place clause"]  # at least two in a clause; 0 is padding
    n_atoms: Int[Array, ""]
    key: UInt32[Array, ""]
    max_steps: Int[Array, ""]
    state: State


class _Walls(NamedTuple):
    rows: Int[Array, "place clause"]  # in a table of the atoms, their negations, and padding
    real: Bool[Array, "clause direction"]  # false for padding
    is_wide: Bool[Array, "clause direction"]


def descend_reweighted(problem: Problem, this: Slice, lanes: Lanes) -> State:
    size, settings = problem.state.points.shape[1], this.settings
    directions = jnp.arange(DIRECTIONS, dtype=problem.state.points.dtype)
    by_direction = settings._replace(
        weight_decay=jnp.minimum(settings.weight_decay * settings.decay_ratio**directions, 1),
        boldness=settings.boldness * settings.boldness_ratio**directions,
    )
    restart = jax.vmap(partial(_restart, settings))

    def stepper(tile: Problem) -> Callable[[State], State]:
        literals = tile.literals
        rows = jnp.select(
            [literals > 0, literals < 0], [literals - 1, size - 1 - literals], 2 * size
        )
        # XLA's CPU loops are several times faster without a broadcast along their last axis.
        widths = jnp.repeat((literals != 0).sum(axis=1)[..., None], DIRECTIONS, axis=-1)
        walls = lax.optimization_barrier(_Walls(rows, widths > 0, widths > 2))

        def step(state: State) -> State:
            if lanes.fixed_rounds:  # a GPU would wait for the host to choose
                state = restart(tile, state)
            else:
                due = (state.steps == state.next_restart).any() | state.is_due.any()
                state = lax.cond(due, partial(restart, tile), lambda same: same, state)
            return jax.vmap(partial(_step, by_direction))(walls, tile, state)

        return step

    inputs = problem._replace(state=None)  # type: ignore[arg-type]
    state = problem.state
    if tile := straggler_tile(lanes, _STRAGGLER_SHARE):
        state = iterate(stepper, inputs, state, lanes, _ROUND_LENGTH, this.rounds, tile)
        lanes = lanes._replace(tile=tile)
    return iterate(stepper, inputs, state, lanes, _ROUND_LENGTH, this.rounds)


def _restart(settings: Settings, problem: Problem, state: State) -> State:
    """From the origin with equal weights, along a new forcing direction."""
    counters = jnp.arange(state.points.size).reshape(state.points.shape)
    noise = uniform(mixed(problem.key + state.steps.astype(jnp.uint32)), counters)
    in_use = jnp.arange(len(noise))[:, None] < problem.n_atoms
    all_restart = state.steps == state.next_restart
    forcing = (2 * noise.astype(state.points.dtype) - 1) * in_use
    forcing *= jnp.where(all_restart, settings.forcing, _SPREADING)
    is_due, later = (
        state.is_due | all_restart,
        2 * state.steps + settings.first_run * problem.n_atoms,
    )
    return state._replace(
        points=jnp.where(is_due, 0, state.points),
        moves=jnp.where(is_due, 0, state.moves),
        forcing=jnp.where(is_due, forcing, state.forcing),
        weights=jnp.where(is_due, 1, state.weights),
        next_restart=jnp.where(all_restart, later, state.next_restart),
        restarts=state.restarts + all_restart,
    )


def _step(settings: Settings, walls: _Walls, problem: Problem, state: State) -> State:
    z, size, xi, decay = state.points, len(state.points), settings.xi, settings.weight_decay
    table = jnp.maximum(jnp.concatenate([1 - z, 1 + z, jnp.full_like(z[:1], 2)]) / 2, _LEAST_SLACK)
    falsities = table.at[walls.rows].get(**IN_BOUNDS)
    # A literal at exactly ½ counts as false, so a model found here holds however that is rounded.
    is_broken = (falsities.min(axis=0) >= 0.5) & walls.real
    decayed = (1 - decay) * state.weights + decay
    raised = jnp.minimum(
        decayed + settings.weight_growth * state.weights + settings.weight_rise, settings.max_weight
    )
    weights = jnp.where(is_broken, raised, decayed) * walls.real

    slacks = jnp.maximum((1 - falsities).sum(axis=0) - xi, _LEAST_SLACK)
    # A two-literal clause's barrier does not grow, since a close pair of them would trap the point.
    heights = settings.barrier + settings.barrier_per_weight * weights * walls.is_wide
    terms = heights / slacks * falsities + settings.pull * weights * falsities.prod(axis=0)
    push = jnp.zeros_like(table).at[walls.rows].add(terms, **IN_BOUNDS) / table
    slack = jnp.full_like(table, 1e9).at[walls.rows].min(slacks, **IN_BOUNDS)

    # Through the Klein map, the gradient of ‖x‖ is z over ρ·r·(1 + r), with r = √(1 − ρ²).
    n_atoms = problem.n_atoms.astype(z.dtype)
    square = jnp.clip((z * z).sum(axis=0) / n_atoms, 1e-12, 1 - 1e-6)
    root = jnp.sqrt(1 - square)
    t = settings.base_force + settings.force_per_weight * weights.sum(axis=0) / n_atoms
    outward = t / (jnp.sqrt(square) * root * (1 + root))

    up, down, upper, lower = push[:size], push[size:-1], 1 / table[:size], 1 / table[size:-1]
    force = state.forcing + (up - down) + settings.face_weight / 2 * (lower - upper) + outward * z
    curvature = up + down + settings.face_weight / 4 * (lower * lower + upper * upper)
    # A clause's truths sum to slack + ξ. If none loses more than this share, the point stays
    # inside, and one near wall does not slow the atoms of the others.
    share = settings.wall_fraction * slack / (slack + xi)
    moves = settings.boldness * force / curvature
    moves += settings.momentum * state.moves
    moves = jnp.clip(moves, -share[:size] * (1 + z), share[size:-1] * (1 - z))

    state = _keep_corners(state, is_broken.sum(axis=0, dtype=jnp.int32))
    done = (state.found == len(state.values)) | (state.steps >= problem.max_steps)
    return state._replace(
        points=z + moves,
        moves=moves,
        forcing=settings.forcing_fade * state.forcing,
        weights=weights,
        steps=state.steps + ~done,
        done=done,
    )


def _keep_corners(state: State, broken: Int[Array, " direction"]) -> State:
    corners, wanted, is_model = state.points.T > 0, len(state.values), broken == 0
    is_best = (broken.min() < state.fewest_broken) & (jnp.arange(wanted) == 0)
    values = jnp.where(is_best[:, None], corners[broken.argmin()], state.values)
    found = state.found + jnp.cumsum(is_model, dtype=jnp.int32)
    if wanted > 1:
        values = values.at[jnp.where(is_model, found - 1, wanted)].set(corners, mode="drop")
    return state._replace(
        is_due=is_model,
        values=values,
        fewest_broken=jnp.minimum(broken.min(), state.fewest_broken),
        found=jnp.minimum(found[-1], wanted),
    )
