"""The mean of the distinct models that corners wander to from some given ones.

The models seen so far have a mean that is exact for them, by their weights, however often each was
visited. That is the answer once no new ones appear. Until then they are not typical of the rest, so
in the later half of the looks a visit to a known model stands for that mean, and a visit to a new
one for itself. The first quarter of the looks ignores the priors, in order to see more.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int, UInt32

from jaxsat_kernels.bits import mixed
from jaxsat_kernels.counting import wanderers
from jaxsat_kernels.counting.noise import CERTAIN, whole
from jaxsat_kernels.counting.wanderers import Occurrences, Wanderers
from jaxsat_kernels.lanes import Lanes, Slice, iterate, repeat
from jaxsat_kernels.linalg import product

_ROUND_LENGTH, _TRIES_A_ROUND = 8, 4


class Settings(NamedTuple):
    looks: Int[Array, ""]
    patience: Int[Array, ""]  # looks in a row without a new model


class State(NamedTuple):
    """Shapes here and below are for one KB."""

    corners: Wanderers  # one group
    slots: UInt32[Array, " slot"]  # the hashes of the models seen; two that collide count as one
    seen: Int[Array, ""]
    quiet: Int[Array, ""]
    top: Float[Array, ""]  # the logarithm of the heaviest model's weight, which is the next unit
    total: Float[Array, ""]
    in_seen: Float[Array, " atom"]
    visits: Float[Array, ""]
    blend: Float[Array, " atom"]
    means: Float[Array, " atom"]
    saturated: Bool[Array, ""]
    done: Bool[Array, ""]


class Problem(NamedTuple):
    literals: Int[Array, "clause place"]
    n_atoms: Int[Array, ""]
    priors: Int[Array, " atom"]
    log_odds: Float[Array, " atom"]
    state: State


def average_corners(problem: Problem, this: Slice, lanes: Lanes) -> State:
    def stepper(tile: Problem) -> Callable[[State], State]:
        occurrences = jax.vmap(lambda x: Occurrences.of(x, tile.priors.shape[1]))(tile.literals)
        look = partial(_look, this.settings, tile.n_atoms.max(), lanes.fixed_rounds)
        return partial(jax.vmap(look), tile, occurrences)

    inputs = problem._replace(state=None)  # type: ignore[arg-type]
    return iterate(stepper, inputs, problem.state, lanes, _ROUND_LENGTH, this.rounds)


def _look(
    settings: Settings,
    n_atoms: Array,
    fixed_rounds: bool,
    problem: Problem,
    occurrences: Occurrences,
    state: State,
) -> State:
    number, real = state.corners.stage.astype(jnp.int32), state.means.dtype
    atoms = jnp.arange(len(problem.priors))
    values = _unpacked(state.corners.values[:, 0]) & (atoms < problem.n_atoms)[:, None]
    is_model = _unpacked(state.corners.models[0])
    hashes = mixed(jnp.where(values, mixed(whole(atoms + 1))[:, None], 0).sum(0, dtype=jnp.uint32))
    slots, is_new = _insert(state.slots, jnp.maximum(hashes, 1), is_model, fixed_rounds)
    n_models, n_new = is_model.sum(dtype=jnp.int32), is_new.sum(dtype=jnp.int32)

    values = values.astype(real)
    logs = jnp.where(is_new, product("a,ac->c", problem.log_odds, values), -jnp.inf)
    top = jnp.maximum(state.top, logs.max())
    kept, weights = jnp.exp(state.top - top), jnp.exp(logs - top)
    added, in_new = product("ac,sc->sa", values, jnp.stack([weights, is_new.astype(real)]))
    total, in_seen = state.total * kept + weights.sum(), state.in_seen * kept + added
    is_late = 2 * number >= settings.looks
    visits = state.visits + is_late * n_models.astype(real)
    blend = state.blend + is_late * (in_new + (n_models - n_new).astype(real) * in_seen / total)
    quiet = jnp.where((n_models > 0) & (n_new == 0), state.quiet + 1, 0)
    saturated = quiet >= settings.patience

    priors = jnp.where(4 * (number + 1) > settings.looks, problem.priors, CERTAIN // 2)
    corners, _ = wanderers.renew(state.corners, jnp.ones(1, bool), fixed_rounds)
    admitted = jnp.ones((len(problem.literals), 1), bool)
    return State(
        corners=wanderers.wander(
            corners, problem.literals, occurrences, admitted, priors, n_atoms, fixed_rounds
        ),
        slots=slots,
        seen=state.seen + n_new,
        quiet=quiet,
        top=top,
        total=total,
        in_seen=in_seen,
        visits=visits,
        blend=blend,
        means=jnp.where(saturated | (visits == 0), in_seen / total, blend / visits),
        saturated=saturated,
        done=saturated | (number + 1 >= settings.looks),
    )


def _unpacked(words: UInt32[Array, "*rows word"]) -> Bool[Array, "*rows corner"]:
    bits = words[..., None] >> jnp.arange(32, dtype=jnp.uint32) & 1
    return bits.reshape(*words.shape[:-1], -1) > 0


def _insert(
    slots: UInt32[Array, " slot"],
    hashes: UInt32[Array, " corner"],
    waiting: Bool[Array, " corner"],
    fixed_rounds: bool,
) -> tuple[Array, Bool[Array, " corner"]]:
    """All at once. Of those that want one empty slot, the highest corner takes it."""
    n_slots, names = len(slots), jnp.arange(1, len(hashes) + 1, dtype=jnp.uint32)

    def try_slots(carry: tuple[Array, ...]) -> tuple[Array, ...]:
        slots, places, waiting, is_new = carry
        held = slots[places]
        claims = waiting & (held == 0)
        slots = slots.at[places].max(jnp.where(claims, names, 0))
        wins = claims & (slots[places] == names)
        slots = slots.at[jnp.where(wins, places, n_slots)].set(hashes, mode="drop")
        return slots, (places + 1) % n_slots, waiting & (slots[places] != hashes), is_new | wins

    start: tuple[Array, ...] = (slots, hashes % n_slots, waiting, jnp.zeros_like(waiting))
    slots, _, _, is_new = repeat(
        lambda x: x[2].any(), try_slots, start, _TRIES_A_ROUND, fixed_rounds
    )
    return slots, is_new
