"""The logarithm of the chance that independent atoms are a model, and its slope in their priors.

The truth table is a matrix, with a row for each assignment to the later atoms and a column for each
to the earlier ones. It is summed both ways, a few rows at a time and in logarithms throughout, so
that float32 holds any priors. An atom's slope is the chance if it is true, less the chance if it is
false. Neither involves its own prior, which may therefore be 0 or 1.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jax.nn import logsumexp
from jaxtyping import Array, Bool, Float, Int, UInt32

from jaxsat_kernels.bits import union

_BLOCK_ATOMS = 14  # a block of a thousand KBs then fills a GPU, and takes 64 MB


class Chance(NamedTuple):
    value: Float[Array, ""]
    slope: Float[Array, " atom"]  # zeros where the chance is 0


class _Half(NamedTuple):
    """Every assignment to some of the atoms."""

    values: Bool[Array, "atom assignment"]
    logs: Float[Array, "atom assignment"]  # of each value's chance
    waiting: UInt32[Array, "word assignment"]  # a bit for each clause that it does not satisfy

    @classmethod
    def of(cls, literals: Int[Array, "clause place"], priors: Array, first: int) -> "_Half":
        atoms = jnp.arange(len(priors), dtype=jnp.int32)
        numbers = jnp.arange(1 << len(priors), dtype=jnp.int32)
        values = numbers >> atoms[:, None] & 1 == 1
        logs = jnp.where(values, jnp.log(priors)[:, None], jnp.log1p(-priors)[:, None])

        own = jnp.abs(literals) - 1 - first
        bits = jnp.where((own >= 0) & (own < len(priors)), 1 << own, 0)
        true, false = (
            union(jnp.where(x, bits, 0), 1)[:, None] for x in (literals > 0, literals < 0)
        )
        waits = ((true & numbers) | (false & ~numbers) == 0) & literals.any(axis=1)[:, None]
        waits = jnp.pad(waits, ((0, -len(waits) % 32), (0, 0))).reshape(-1, 32, len(numbers))
        shifts = jnp.arange(32, dtype=jnp.uint32)[:, None]
        return cls(values, logs, union(waits.astype(jnp.uint32) << shifts, 1))

    def slope(self, sums: Float[Array, " assignment"], value: Array) -> Float[Array, " atom"]:
        """`sums` is the logarithm of the chance that the other half completes each to a model."""
        is_other = ~jnp.eye(len(self.logs), dtype=bool)[..., None]
        shares = jnp.exp(jnp.where(is_other, self.logs, 0).sum(axis=1) + sums - value)
        return jnp.where(self.values, shares, -shares).sum(axis=1)


def log_probability(literals: Int[Array, "clause place"], priors: Float[Array, " atom"]) -> Chance:
    """For one KB."""
    n_early = -(-len(priors) // 2)
    columns = _Half.of(literals, priors[:n_early], 0)
    rows = _Half.of(literals, priors[n_early:], n_early)
    of_column, of_row = columns.logs.sum(axis=0), rows.logs.sum(axis=0)
    height = min(1 << max(_BLOCK_ATOMS - n_early, 0), len(of_row))

    def add_block(by_column: Array, block: tuple[Array, Array]) -> tuple[Array, Array]:
        waiting, logs = block
        is_model = union(waiting.T[..., None] & columns.waiting[:, None]) == 0
        down = logsumexp(jnp.where(is_model, logs[:, None], -jnp.inf), axis=0)
        across = logsumexp(jnp.where(is_model, of_column, -jnp.inf), axis=1)
        return jnp.logaddexp(by_column, down), across

    blocks = jax.tree.map(lambda x: x.reshape(-1, height, *x.shape[1:]), (rows.waiting.T, of_row))
    by_column, by_row = lax.scan(add_block, jnp.full_like(of_column, -jnp.inf), blocks)
    by_row = by_row.reshape(-1)
    value = logsumexp(by_row + of_row)
    slope = jnp.concatenate([columns.slope(by_column, value), rows.slope(by_row, value)])
    return Chance(jnp.minimum(value, 0), jnp.where(value > -jnp.inf, slope, 0))
