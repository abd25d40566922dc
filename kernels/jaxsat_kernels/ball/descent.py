"""The barrier descent's driver: follow every forcing direction of every KB towards a corner.

Each direction alternates stages: approach the equilibrium for the present t, then raise t by μ.
It ends when μ/t < ε, or sooner when the float type no longer resolves its distance to the walls.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int, Int8

from jaxsat_kernels.ball.stepper import Landscape, Stepper
from jaxsat_kernels.ball.walls import Curved, Points, Walls, build_walls, dot, each, largest
from jaxsat_kernels.clause_matrix import UNROLLED_WIDTH, ClauseMatrix, Dense, Mixed, Sparse
from jaxsat_kernels.lanes import Lanes, iterate, map_tiles, repeat, select, straggler_tile

# Most KBs show a model within a few steps, so short rounds drop them early.
_ROUND_LENGTH = 6
# Up to t = this · atoms, a KB without a model takes every step of a stage: closer centring finds
# more models. Beyond it each direction's destination is decided.
_PATIENT_T = 500
_MOST_DENSE = 1 << 22  # entries of a clause matrix
_HOPEFUL_STEPS = 24  # a KB that has no model after so many gets more careful moves
_STRAGGLER_SHARE = 4  # those that need careful moves are stragglers too


class Problem(NamedTuple):
    clauses: Int8[Array, "kb clause atom"] | Int[Array, "kb place clause"]  # signs, or literals
    clearance: Float[Array, "kb clause"]  # k/2 − ξ
    n_atoms: Int[Array, " kb"]
    start: Float[Array, "kb atom"]  # in the ball, strictly inside the walls
    forcing_directions: Float[Array, "kb atom direction"]  # zero columns are padding
    weights: Float[Array, "kb wall"] | None = None  # all 1 if absent


class Settings(NamedTuple):
    stepper: Stepper
    t: Float[Array, ""]
    mu: Float[Array, ""]
    epsilon: Float[Array, ""]
    outward: Float[Array, ""]  # t_b / t
    stage_steps: Int[Array, ""]
    max_steps: Int[Array, ""]  # per direction
    stop_at_model: Bool[Array, ""]


class State(NamedTuple):
    """Shapes are for one KB."""

    points: Points
    previous: Points
    memory: Any
    t: Float[Array, " direction"]
    steps_in_stage: Int[Array, " direction"]
    steps: Int[Array, " direction"]
    ended: Bool[Array, " direction"]
    model: Bool[Array, " atom"]
    found: Bool[Array, ""]
    done: Bool[Array, ""]


class Descent(NamedTuple):
    farthest: Float[Array, "kb atom"]  # the final point of largest norm
    points: Float[Array, "kb direction atom"] | None
    steps: Int[Array, "kb direction"]
    model: Bool[Array, "kb atom"]  # the first one seen
    found: Bool[Array, " kb"]
    path: Float[Array, "kb step atom direction"] | None


def descend(
    problem: Problem,
    settings: Settings,
    lanes: Lanes,
    *,
    curved: Curved,
    sparse: bool,
    path_length: int = 0,
    with_points: bool = False,
) -> Descent:
    """With a `path_length` of at least `max_steps` + 2, also record every point on the way."""

    def matrix_of(dtype: Any, clauses: Array) -> ClauseMatrix:
        if not sparse:
            return Dense.of(clauses.astype(dtype))
        (width, n_clauses), n_atoms = clauses.shape, problem.start.shape[1]
        if lanes.fixed_rounds and width <= UNROLLED_WIDTH and n_clauses * n_atoms <= _MOST_DENSE:
            return Mixed.of(clauses, n_atoms, dtype)
        return Sparse.of(clauses, dtype)

    def tile_step(tile: Problem, is_quick: bool = False) -> Callable[[State], State]:
        dtype, in_use = tile.start.dtype, jnp.arange(tile.start.shape[1]) < tile.n_atoms[:, None]
        signs = jax.vmap(partial(matrix_of, dtype))(tile.clauses)
        walls = jax.vmap(partial(build_walls, curved=curved))(signs, tile.clearance, in_use)
        if tile.weights is not None:
            walls = jax.vmap(Walls.weighing)(walls, tile.weights)
        step = jax.vmap(partial(_step, settings, is_quick))
        return lambda state: step(walls, tile, state)

    state = jax.vmap(partial(_initial_state, settings))(problem)
    path = None
    if path_length:
        record = partial(_record, tile_step, path_length, lanes.fixed_rounds)
        state, path = map_tiles(record, (problem, state), lanes)
    else:
        if tile := straggler_tile(lanes, _STRAGGLER_SHARE):
            quick_step = partial(tile_step, is_quick=True)
            state = iterate(quick_step, problem, state, lanes, _ROUND_LENGTH, stragglers=tile)
            state = state._replace(done=_is_done(settings, state))
            lanes = lanes._replace(tile=tile)
        state = iterate(tile_step, problem, state, lanes, _ROUND_LENGTH)

    norms = jnp.where(state.steps > 0, (state.points**2).sum(axis=1), -1)
    farthest = jnp.take_along_axis(state.points, norms.argmax(axis=1)[:, None, None], axis=2)
    points = state.points.swapaxes(1, 2) if with_points else None
    return Descent(farthest[..., 0], points, state.steps, state.model, state.found, path)


def _initial_state(settings: Settings, problem: Problem) -> State:
    points = jnp.broadcast_to(problem.start[:, None], problem.forcing_directions.shape)
    zeros = jnp.zeros(points.shape[1], jnp.int32)
    return State(
        points=points,
        previous=points,
        memory=settings.stepper.initial_memory(points),
        t=jnp.full(points.shape[1], settings.t),
        steps_in_stage=zeros,
        steps=zeros,
        ended=~problem.forcing_directions.any(axis=0),
        model=jnp.zeros(len(points), bool),
        found=jnp.array(False),
        done=jnp.array(False),
    )


def _is_done(settings: Settings, state: State) -> Array:
    return state.ended.all(axis=-1) | (state.found & settings.stop_at_model)


def _needs_care(state: State) -> Array:
    return ~state.found & (state.steps.max() >= _HOPEFUL_STEPS)


def _step(
    settings: Settings, is_quick: bool, walls: Walls, problem: Problem, state: State
) -> State:
    """A quick step has no code for careful moves, and calls a KB `done` once it needs those."""
    stepper, points, t = settings.stepper, state.points, state.t
    levels = walls.levels(points)
    is_careful = False if is_quick else _needs_care(state)
    landscape = Landscape(walls, problem.forcing_directions, t, settings.outward * t, is_careful)
    moves, settled, memory = stepper.propose(landscape, points, levels, state.memory)
    length = jnp.minimum(1, stepper.wall_fraction * walls.reach(points, levels, moves))
    moved = points + length * moves

    # A level's rounding error stays below `resolution`, so a point that clears it is truly
    # inside. Levels at equilibrium are about 1/t, and δ² at a distance δ from a corner.
    resolution = 2 * jnp.finfo(points.dtype).eps
    inside = largest(each(jnp.negative, levels)) < -resolution
    at_corner = (1 - jnp.sqrt(dot(points, points))) ** 2 < 16 * resolution
    # The first stage always runs, and the stage that meets the test runs too, as in the thesis.
    last_t = jnp.minimum(settings.mu / settings.epsilon, 0.05 / resolution)
    converged = at_corner | (t > settings.mu * jnp.maximum(last_t, settings.t))
    stuck = ~inside | ~(dot(moved, moved) < 1)
    ended = state.ended | converged | stuck | (state.steps >= settings.max_steps)
    points = jnp.where(ended, jnp.where(inside, points, state.previous), moved)

    patient = ~state.found & (t < _PATIENT_T * problem.n_atoms)
    next_stage = (settled & ~patient) | (state.steps_in_stage + 1 >= settings.stage_steps)
    is_model = walls.is_model(points)
    found = state.found | is_model.any()
    state = State(
        points=points,
        previous=jnp.where(ended, points, state.points),
        memory=memory,
        t=jnp.where(next_stage & ~ended, settings.mu * t, t),
        steps_in_stage=jnp.where(next_stage, 0, state.steps_in_stage + 1),
        steps=state.steps + ~ended,
        ended=ended,
        model=jnp.where(state.found, state.model, points[:, is_model.argmax()] > 0),
        found=found,
        done=state.done,
    )
    return state._replace(done=_is_done(settings, state) | (is_quick & _needs_care(state)))


def _record(
    tile_step: Callable[[Problem], Callable[[State], State]],
    path_length: int,
    fixed_rounds: bool,
    tile: tuple[Problem, State],
) -> tuple[State, Array]:
    problem, state = tile
    step = tile_step(problem)

    def advance(carry: tuple[Array, State, Array]) -> tuple[Array, State, Array]:
        index, state, path = carry
        state = select(state.done, state, step(state))
        return index + 1, state, path.at[:, index].set(state.points, mode="drop")

    path = jnp.repeat(state.points[:, None], path_length, axis=1)
    start = (jnp.int32(1), state, path)
    return repeat(lambda x: ~x[1].done.all(), advance, start, _ROUND_LENGTH, fixed_rounds)[1:]
