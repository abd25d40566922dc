"""The truth table, 32 assignments to a word, in blocks so that memory stays bounded.

Assignment number i makes atom a true if bit a of i is set. Its low five bits choose the bit in a
word, and the rest the word. A clause clears fixed bits in the words whose number matches its
pattern.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float, Int, UInt32

from jaxsat_kernels.lanes import Lanes, map_tiles
from jaxsat_kernels.linalg import product

MAX_ATOMS = 30  # counts and assignment numbers fit an int32
CLAUSE_GROUP = 12  # clauses fused into one pass over a block; the clause axis is a multiple
_WORD_ATOMS = 5
_BLOCK_ATOMS = 17  # 16 kB of table, which stays in the first-level cache
# The bits of a word in which each of the first five atoms is true.
_TRUE_BITS = np.array([0xAAAAAAAA, 0xCCCCCCCC, 0xF0F0F0F0, 0xFF00FF00, 0xFFFF0000], np.uint32)
_SUBSETS = np.arange(32)[:, None] >> np.arange(_WORD_ATOMS) & 1 == 1  # of those atoms

Carry = TypeVar("Carry")
Block = UInt32[Array, "kb word"]


class Problem(NamedTuple):
    positive: Int[Array, "kb clause"]  # a bit for each atom that the clause holds
    negative: Int[Array, "kb clause"]  # and for each that it negates
    n_atoms: Int[Array, " kb"]
    values: Float[Array, "kb atom"]  # odds or scores; the other kernels use only its shape
    exponents: Int[Array, "kb atom"] | None = None  # the odds are values · 2^exponents
    shift: Int[Array, " kb"] | None = None  # a power of two that scales every weight


class Counts(NamedTuple):
    total: Array  # [kb]: models, or their weight
    true: Array  # [kb, atom]: the part of the total in which the atom is true


class First(NamedTuple):
    number: Int[Array, " kb"]  # of the lowest model, or −1


class Best(NamedTuple):
    best: Float[Array, " kb"]  # the largest sum of a model's true atoms' scores, or −inf


def block_words(n_atoms: int) -> int:
    return 1 << (min(n_atoms, _BLOCK_ATOMS) - _WORD_ATOMS)


def first_model(problem: Problem, settings: None, lanes: Lanes) -> First:
    """Stops at the block that holds it."""

    def visit(first: Array, table: Block, words: Array) -> Array:
        lowest_bit = lax.population_count(~table & (table - 1)).astype(jnp.int32)
        numbers = jnp.where(table != 0, words * 32 + lowest_bit, 1 << MAX_ATOMS)
        return jnp.minimum(first, numbers.min(axis=1))

    def run(tile: Problem) -> Array:
        none = jnp.full(len(tile.n_atoms), 1 << MAX_ATOMS, jnp.int32)
        first = _fold(tile, visit, none, lambda first: (first < none).all())
        return jnp.where(first < none, first, -1)

    return First(map_tiles(run, problem, lanes))


def count_models(problem: Problem, settings: None, lanes: Lanes) -> Counts:
    n_atoms = problem.values.shape[1]

    def visit(counts: Counts, table: Block, words: Array) -> Counts:
        def ones(table: Block) -> Array:
            return lax.population_count(table).astype(jnp.int32)

        def by_atom(totals: Array, numbers: Array) -> Array:
            return jnp.where(_bits(numbers, n_atoms - _WORD_ATOMS), totals[..., None], 0).sum(1)

        low = jnp.stack([ones(table & bits).sum(axis=1) for bits in _TRUE_BITS], axis=1)
        # A word's number is its row's plus its column's, so two short sums serve every atom.
        columns = min(len(words), 64)
        grid = ones(table).reshape(len(table), -1, columns)
        per_row = grid.sum(axis=2)
        high = by_atom(per_row, words[::columns]) + by_atom(grid.sum(axis=1), jnp.arange(columns))
        true = counts.true + jnp.hstack([low, high])
        return Counts(
            (counts.total + per_row.sum(axis=1)).astype(jnp.int32), true.astype(jnp.int32)
        )

    return map_tiles(lambda tile: _fold(tile, visit, _no_counts(tile, jnp.int32)), problem, lanes)


def weigh_models(problem: Problem, settings: None, lanes: Lanes) -> Counts:
    """Weigh each model by the product of its true atoms' odds. It needs float64."""

    def run(tile: Problem) -> Counts:
        odds, exponents, shift = tile.values, tile.exponents, tile.shift
        assert exponents is not None
        assert shift is not None

        def weigh(bits: Array, atoms: slice) -> tuple[Array, Array]:
            fraction = jnp.where(bits, odds[:, None, atoms], 1).prod(axis=2)
            return fraction, jnp.where(bits, exponents[:, None, atoms], 0).sum(axis=2)

        def visit(counts: Counts, table: Block, words: Array) -> Counts:
            low, high = (
                _bits(jnp.arange(32), _WORD_ATOMS),
                _bits(words, odds.shape[1] - _WORD_ATOMS),
            )
            of_bit, bit_power = weigh(low, slice(_WORD_ATOMS))
            of_word, word_power = weigh(high, slice(_WORD_ATOMS, None))
            power = bit_power[:, None] + (word_power + shift[:, None])[..., None]
            weights = of_bit[:, None] * of_word[..., None] * _power_of_two(power)
            weights = jnp.where(_bits(table, 32), weights, 0)
            true = [
                product("kb,ba->ka", weights.sum(axis=1), low.astype(odds.dtype)),
                product("kw,wa->ka", weights.sum(axis=2), high.astype(odds.dtype)),
            ]
            return Counts(counts.total + weights.sum((1, 2)), counts.true + jnp.hstack(true))

        return _fold(tile, visit, _no_counts(tile, odds.dtype))

    return map_tiles(run, problem, lanes)


def best_score(problem: Problem, settings: None, lanes: Lanes) -> Best:
    def run(tile: Problem) -> Array:
        scores = tile.values

        def total(numbers: Array, scores: Array) -> Array:
            bits = _bits(numbers, scores.shape[1]).astype(scores.dtype)
            return product("na,ka->kn", bits, scores)

        def visit(best: Array, table: Block, words: Array) -> Array:
            low = total(jnp.arange(32), scores[:, :_WORD_ATOMS])[:, None]
            per_word = jnp.where(_bits(table, 32), low, -jnp.inf).max(axis=2)
            return jnp.maximum(best, (per_word + total(words, scores[:, _WORD_ATOMS:])).max(axis=1))

        return _fold(tile, visit, jnp.full(len(scores), -jnp.inf, scores.dtype))

    return Best(map_tiles(run, problem, lanes))


def _fold(
    tile: Problem,
    visit: Callable[[Carry, Block, Array], Carry],
    initial: Carry,
    enough: Callable[[Carry], Array] = lambda _: jnp.array(False),
) -> Carry:
    """Call `visit` with each block of the table and its word numbers. Padded atoms are false."""
    count, n_clauses = tile.positive.shape
    n_atoms = tile.values.shape[1]
    positive, negative = lax.optimization_barrier((tile.positive.T, tile.negative.T))
    satisfied = jnp.where((positive | negative) == 0, ~jnp.uint32(0), 0)
    for atoms, bits in ((positive, _TRUE_BITS), (negative, ~_TRUE_BITS)):
        unions = [np.bitwise_or.reduce(bits[row]) for row in _SUBSETS]
        satisfied |= jnp.asarray(np.array(unions)).at[atoms & 31].get(mode="promise_in_bounds")
    groups = tuple(
        values.reshape(n_clauses // CLAUSE_GROUP, CLAUSE_GROUP, count)
        for values in ((positive | negative) >> _WORD_ATOMS, negative >> _WORD_ATOMS, satisfied)
    )

    size = block_words(n_atoms)
    n_words = 1 << jnp.maximum(tile.n_atoms - _WORD_ATOMS, 0)
    n_bits = 1 << jnp.minimum(tile.n_atoms, _WORD_ATOMS)
    real_bits = ~jnp.uint32(0) >> (32 - n_bits).astype(jnp.uint32)

    def visit_block(carry: tuple[Array, Carry]) -> tuple[Array, Carry]:
        start, result = carry
        words = start + jnp.arange(size, dtype=jnp.int32)

        def chop(table: Block, group: tuple[Array, ...]) -> tuple[Block, None]:
            for care, pattern, keep in zip(*(part[..., None] for part in group), strict=True):
                table &= jnp.where((words & care) == pattern, keep, ~jnp.uint32(0))
            return table, None

        table = jnp.where(words < n_words[:, None], real_bits[:, None], 0)
        return start + size, visit(result, lax.scan(chop, table, groups)[0], words)

    def more(carry: tuple[Array, Carry]) -> Array:
        return (carry[0] < n_words.max()) & ~enough(carry[1])

    return lax.while_loop(more, visit_block, (jnp.int32(0), initial))[1]


def _power_of_two(power: Array) -> Array:
    """0 below the range of float64."""
    biased = jnp.clip(power.astype(jnp.int64) + 1023, 0, 2046)
    return lax.bitcast_convert_type(biased << 52, jnp.float64)


def _no_counts(tile: Problem, dtype: jnp.dtype | type) -> Counts:
    count, n_atoms = tile.values.shape
    return Counts(jnp.zeros(count, dtype), jnp.zeros((count, n_atoms), dtype))


def _bits(numbers: Array, count: int) -> Bool[Array, "... bit"]:
    return (numbers[..., None] >> jnp.arange(count, dtype=numbers.dtype)) & 1 == 1
