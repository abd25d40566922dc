"""The p-centre: a point that is the mean midpoint of its chords along the walls' normals."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from jaxsat_kernels.lanes import Lanes, iterate
from jaxsat_kernels.linalg import product, solve_positive
from jaxsat_kernels.polytope.region import Polytope, steps_to_zero

_ROUND_LENGTH = 16
_MOMENTUM = 0.98  # dropped whenever the plain step turns against it


class Problem(NamedTuple):
    region: Polytope
    start: Float[Array, "kb atom"]  # the analytic centre
    n_atoms: Int[Array, " kb"]
    thickness: Float[Array, " kb"]  # what a flat region was thickened by; otherwise 0


class Settings(NamedTuple):
    tolerance: Float[Array, ""]  # on a step's largest change, times the atoms
    max_steps: Int[Array, ""]


class State(NamedTuple):
    offset: Float[Array, "kb atom"]
    velocity: Float[Array, "kb atom"]
    steps: Int[Array, " kb"]
    converged: Bool[Array, " kb"]
    done: Bool[Array, " kb"]


def p_centre(problem: Problem, settings: Settings, lanes: Lanes) -> State:
    """The iteration of the agents paper, §4, with momentum. Alone it creeps along a thin region,
    where every chord is short."""

    def stepper(tile: Problem) -> Callable[[State], State]:
        region = tile.region.expanded()
        chords = _chord_directions(region, tile)
        rates = jax.vmap(region.rates, in_axes=1, out_axes=2)(chords)  # [kb, wall, chord]
        is_chord = chords.any(axis=2)

        def step(state: State) -> State:
            slack = region.slack(state.offset)
            nearness = rates * (1 / slack)[..., None]
            middles = (1 / (-nearness).max(axis=1) - 1 / nearness.max(axis=1)) / 2
            total = product("kc,kca->ka", jnp.where(is_chord, middles, 0), chords)
            move = total / jnp.maximum(is_chord.sum(axis=1, keepdims=True), 1)
            change = jnp.abs(move).max(axis=1) * tile.n_atoms
            converged, steps = change < settings.tolerance, state.steps + 1
            coasts = ~converged & ((move * state.velocity).sum(axis=1) > 0)
            velocity = move + _MOMENTUM * coasts[:, None] * state.velocity
            velocity *= jnp.minimum(1, steps_to_zero(slack, region.rates(velocity)) / 2)[:, None]
            done = converged | ~(change < jnp.inf) | (steps >= settings.max_steps)
            return State(state.offset + velocity, velocity, steps, converged, done)

        return step

    unset = jnp.zeros(len(problem.start), bool)
    state = State(
        problem.start, jnp.zeros_like(problem.start), unset.astype(jnp.int32), unset, unset
    )
    return iterate(stepper, problem, state, lanes, _ROUND_LENGTH)


def _chord_directions(region: Polytope, tile: Problem) -> Float[Array, "kb wall atom"]:
    """Each wall's normal, projected into a flat region; zero if none of it is left."""
    n_atoms = tile.start.shape[1]
    identity = jnp.eye(n_atoms, dtype=tile.start.dtype)
    faces = identity * (jnp.arange(n_atoms) < tile.n_atoms[:, None])[..., None]
    # The barrier's curvature is about thickness⁻² across a flat region and far below
    # 1/thickness along it, so this filter keeps just the directions along it.
    stiffness = region.gram(tile.thickness[:, None] / region.slack(tile.start) ** 2)
    along = solve_positive(jnp.hstack([stiffness, faces]), jnp.ones_like(tile.start))
    for _ in range(2):
        along = product("kab,kbc->kac", along, along)
    chords = product("kwa,kab->kwb", jnp.hstack([region.signs, faces, faces]), along)
    return jnp.where(jnp.abs(chords).max(axis=2, keepdims=True) > 1e-4, chords, 0)
