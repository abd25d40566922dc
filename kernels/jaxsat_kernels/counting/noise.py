"""Random bits for corners that are held one to a bit. A corner's bits in the last three functions
are independent, even from the same noise."""

import jax.numpy as jnp
from jaxtyping import Array, UInt32

from jaxsat_kernels.bits import mixed

Words = UInt32[Array, "..."]

CERTAIN = 1 << 28  # the unit of a chance
MOST_HALVINGS = 32
_GOLDEN = 0x9E3779B9


def whole(numbers: Array | int) -> Words:
    return jnp.asarray(numbers).astype(jnp.uint32)


def full_where(flags: Array) -> Words:
    return -whole(flags)


def turned(words: Words, bits: Array | int) -> Words:
    return words << bits | words >> (-bits & 31)


def noise(key: Words, line: Array | int, n_words: int) -> Words:
    """`key` and `line` broadcast against the words, which are the last axis."""
    numbers = whole(line) * n_words + jnp.arange(n_words, dtype=jnp.uint32)
    return mixed(key + numbers * jnp.uint32(_GOLDEN))


def three_in_four(noise: Words) -> Words:
    return noise | turned(noise, 13)


def rarely(noise: Words, halvings: Words) -> Words:
    """One in 16 · 2^halvings, and none after the last halving."""
    pairs = noise & turned(noise, 7)
    is_chosen = (mixed(noise) >> 1 >> (31 - halvings) == 0) & (halvings < MOST_HALVINGS)
    return turned(pairs, 3) & turned(pairs, 20) & full_where(is_chosen)


def by_chance(noise: Words, chance: Array) -> Words:
    """Each word rounds the chance to sixteenths at random, so that four digits give it without
    bias."""
    digits = mixed(noise + jnp.uint32(_GOLDEN))
    sixteenths, bits = (whole(chance) + (mixed(digits) >> 8)) >> 24, jnp.zeros_like(noise)
    for digit in range(4):
        coin, is_set = turned(digits, 7 * digit), -(sixteenths >> digit & 1)
        bits = (bits & coin) | (is_set & (bits | coin))
    return bits | -(sixteenths >> 4)
