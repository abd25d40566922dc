"""The loop that every iterative kernel runs in: tiles, rounds and compaction.

A vmapped `while_loop` waits for its slowest lane. Here each round packs the unfinished lanes
into tiles and steps only those. A finished lane is frozen, so its result
does not depend on its neighbours, and lanes that only pad a chunk cost nothing.

A GPU must send a loop's condition to the host, and wait, unless XLA knows the loop's length. So
there a round has a fixed length, and the host is asked only between rounds.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, Protocol, TypeVar

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool

_SMALLEST_TILE = 16  # for stragglers


class Lanes(NamedTuple):
    """Which lanes of a chunk hold a KB, and how many of them are stepped together."""

    used: Bool[Array, " kb"]
    tile: int
    fixed_rounds: bool = False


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


def repeat(
    more: Callable[[Tree], Array],
    step: Callable[[Tree], Tree],
    start: Tree,
    round_length: int,
    fixed_rounds: bool,
) -> Tree:
    """A `while_loop` whose `step` does no harm once there is no `more` to do."""
    if not fixed_rounds:
        return lax.while_loop(more, step, start)
    return lax.while_loop(more, partial(_fixed_round, step, round_length), start)


def straggler_tile(lanes: Lanes, share: int) -> int:
    """A GPU steps its whole tile until the last KB ends, so slow KBs had better finish in tiles
    that are `share` times smaller. It is 0 where that gains nothing."""
    return tile if lanes.fixed_rounds and (tile := lanes.tile // share) >= _SMALLEST_TILE else 0


def iterate(
    stepper: Callable[[Any], Callable[[State], State]],
    problem: Any,
    state: State,
    lanes: Lanes,
    round_length: int,
    rounds: Array | None = None,
    stragglers: int = 0,
) -> State:
    """Step every used lane until it is done, or for at most this many `rounds`, or until no more
    than the `stragglers` are left.

    `stepper` takes one tile of `problem` and returns that tile's step, so that what a step
    needs is expanded once a round and stays in cache.
    """

    def run_steps(step: Callable[[State], State], state: State, used: Array) -> State:
        def advance(current: State) -> State:
            return select(current.done, current, step(current))

        def unfinished(carry: tuple[Array, State]) -> Array:
            return (carry[0] < round_length) & jnp.any(used & ~carry[1].done)

        if lanes.fixed_rounds:
            return _fixed_round(advance, round_length, state)
        start = (jnp.int32(0), state)
        return lax.while_loop(unfinished, lambda x: (x[0] + 1, advance(x[1])), start)[1]

    def run_tile(members: Array, state: State) -> State:
        tile_problem, tile_state, used = _take((problem, state, lanes.used), members)
        tile_state = run_steps(stepper(tile_problem), tile_state, used)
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
        return ((lanes.used & ~carry[1].done).sum() > stragglers) & (
            rounds is None or carry[0] < rounds
        )

    start = (jnp.int32(0), state)
    if lanes.tile < len(lanes.used):
        return lax.while_loop(more, run_round, start)[1]
    # One tile needs no packing, so its lanes can lie on different devices.
    step = stepper(problem)
    return lax.while_loop(more, lambda x: (x[0] + 1, run_steps(step, x[1], lanes.used)), start)[1]


def map_tiles(function: Callable[[Any], Tree], problem: Any, lanes: Lanes) -> Tree:
    """Apply a batched function a tile at a time. Tiles past the last used lane may get zeros."""
    if lanes.tile == len(lanes.used):
        return function(problem)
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

    end = jnp.max(lanes.used * jnp.arange(1, count + 1, dtype=jnp.int32))
    return lax.fori_loop(0, -(-end // lanes.tile), fill, results)


def _fixed_round(step: Callable[[Tree], Tree], length: int, start: Tree) -> Tree:
    return lax.fori_loop(0, length, lambda _, carry: step(carry), start)


def _take(tree: Tree, index: Array | int) -> Tree:
    return jax.tree.map(lambda leaf: leaf.at[index].get(mode="promise_in_bounds"), tree)
