"""Sets of clauses as bits in 32-bit words, and random numbers cheap enough for one flip."""

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float, UInt32


def union(words: UInt32[Array, "..."], axis: int = 0) -> UInt32[Array, "..."]:
    return lax.reduce_or(words, (axis,))


def size(words: UInt32[Array, "..."], axis: int = 0) -> Array:
    return lax.population_count(words).sum(axis, dtype=jnp.int32)


def mixed(word: UInt32[Array, "..."]) -> UInt32[Array, "..."]:
    """MurmurHash3's last step."""
    word = (word ^ (word >> 16)) * jnp.uint32(0x85EBCA6B)
    word = (word ^ (word >> 13)) * jnp.uint32(0xC2B2AE35)
    return word ^ (word >> 16)


def uniform(key: UInt32[Array, "..."], counter: Array) -> Float[Array, "..."]:
    """A float32 in [0, 1) for each key and counter."""
    word = mixed(key ^ mixed(counter.astype(jnp.uint32)))
    return (word >> 8).astype(jnp.float32) * 2.0**-24
