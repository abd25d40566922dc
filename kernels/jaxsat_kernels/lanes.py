"""The loop that every iterative kernel runs in: tiles, rounds and compaction.

A vmapped `while_loop` waits for its slowest lane. Here each round packs the unfinished lanes
into tiles and steps only those, all on the device. A finished lane is frozen, so its result
does not depend on its neighbours, and lanes that only pad a chunk cost nothing.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol, TypeVar

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool


class Lanes(NamedTuple):
    """Which lanes of a chunk hold a KB, and how many of them are stepped together."""

    used: Bool[Array, " kb"]
    tile: int


class LaneState(Protocol):
    @property
    def done(self) -> Bool[Array, " kb"]: ...


State = TypeVar("State", bound=LaneState)
Tree = TypeVar("Tree")


class Slice(NamedTuple):
    """The settings of a search that the host resumes. Its problem holds the `state` so far."""

    rounds: Array
    settings: Any


def select(keep: Array, new: Tree, old: Tree) -> Tree:
    """`where` over two pytrees, with `keep` spanning the leading axes of every leaf."""

    def choose(a: Array, b: Array) -> Array:
        return jnp.where(keep.reshape(keep.shape + (1,) * (a.ndim - keep.ndim)), a, b)

    return jax.tree.map(choose, new, old)


def iterate(
    stepper: Callable[[Any], Callable[[State], State]],
    problem: Any,
    state: State,
    lanes: Lanes,
    round_length: int,
    rounds: Array | None = None,
) -> State:
    """Step every used lane until it is done, or for at most this many `rounds`.

    `stepper` takes one tile of `problem` and returns that tile's step, so that what a step
    needs is expanded once a round and stays in cache.
    """

    def run_tile(members: Array, state: State) -> State:
        tile_problem, tile_state, used = _take((problem, state, lanes.used), members)
        step = stepper(tile_problem)

        def unfinished(carry: tuple[Array, State]) -> Array:
            return (carry[0] < round_length) & jnp.any(used & ~carry[1].done)

        def advance(carry: tuple[Array, State]) -> tuple[Array, State]:
            count, current = carry
            return count + 1, select(current.done, current, step(current))

        _, tile_state = lax.while_loop(unfinished, advance, (jnp.int32(0), tile_state))
        return jax.tree.map(
            lambda whole, part: whole.at[members].set(part, unique_indices=True), state, tile_state
        )

    def run_round(carry: tuple[Array, State]) -> tuple[Array, State]:
        count, state = carry
        live = lanes.used & ~state.done
        # The live lanes first. Counting places is ten times faster than XLA's sort.
        ahead, every = jnp.cumsum(live, dtype=jnp.int32), jnp.arange(len(live), dtype=jnp.int32)
        places = jnp.where(live, ahead - 1, ahead[-1] + every - ahead)
        tiles = every.at[places].set(every, unique_indices=True).reshape(-1, lanes.tile)
        needed = -(-live.sum() // lanes.tile)
        return count + 1, lax.fori_loop(0, needed, lambda i, s: run_tile(tiles[i], s), state)

    def more(carry: tuple[Array, State]) -> Array:
        return jnp.any(lanes.used & ~carry[1].done) & (rounds is None or carry[0] < rounds)

    return lax.while_loop(more, run_round, (jnp.int32(0), state))[1]


def map_tiles(function: Callable[[Any], Tree], problem: Any, lanes: Lanes) -> Tree:
    """Apply a batched function a tile at a time. Used lanes come first; the rest get zeros."""
    tiles = jax.tree.map(lambda leaf: leaf.reshape(-1, lanes.tile, *leaf.shape[1:]), problem)
    count = len(lanes.used)
    shapes = jax.eval_shape(function, _take(tiles, 0))
    results = jax.tree.map(lambda s: jnp.zeros((count, *s.shape[1:]), s.dtype), shapes)

    def fill(i: Array, results: Tree) -> Tree:
        return jax.tree.map(
            lambda whole, part: lax.dynamic_update_slice_in_dim(whole, part, i * lanes.tile, 0),
            results,
            function(_take(tiles, i)),
        )

    return lax.fori_loop(0, -(-lanes.used.sum() // lanes.tile), fill, results)


def _take(tree: Tree, index: Array | int) -> Tree:
    return jax.tree.map(lambda leaf: leaf.at[index].get(mode="promise_in_bounds"), tree)
