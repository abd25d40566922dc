"""Small dense linear algebra, in the layouts that suit batches."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float

# Up to this size, elimination across the batch beats one LAPACK call per matrix.
_ELIMINATION_LIMIT = 21


def product(spec: str, *operands: Array) -> Array:
    """`einsum` at full precision; by default a GPU would round the operands to TF32."""
    return jnp.einsum(spec, *operands, precision=lax.Precision.HIGHEST)


def add_diagonal(
    matrix: Float[Array, "*kb n n"], diagonal: Float[Array, "*kb n"]
) -> Float[Array, "*kb n n"]:
    return matrix + diagonal[..., None] * jnp.eye(matrix.shape[-1], dtype=matrix.dtype)


def _per_matrix(function: Callable[..., Any]) -> Callable[..., Any]:
    """Batch a function of one matrix: by `vmap` on an accelerator, by a loop on the CPU.

    jaxlib spreads a batched LAPACK call over XLA's thread pool and blocks until it is done. With
    a chunk running on every thread of that pool, that deadlocks. A single matrix runs in place.
    """

    def looped(*arrays: Any) -> Any:
        return lax.map(lambda one: function(*one), arrays)

    def batched(*arrays: Any) -> Any:
        return lax.platform_dependent(*arrays, cpu=looped, default=jax.vmap(function))

    return batched


def _cholesky(matrix: Array) -> Array:
    return lax.linalg.cholesky(matrix, symmetrize_input=False)


def _solve_lower(factor: Array, right: Array, transpose: bool = False) -> Array:
    return lax.linalg.triangular_solve(
        factor, right, left_side=True, lower=True, transpose_a=transpose
    )


def _solve_factored(factor: Array, right: Array) -> Array:
    return _solve_lower(factor, _solve_lower(factor, right), transpose=True)


# Each takes [kb, n, n] matrices or their factors L, and [kb, n, k] right-hand sides. A matrix
# that is not positive definite gets a Cholesky factor of NaNs.
cholesky = _per_matrix(_cholesky)
solve_lower = _per_matrix(_solve_lower)
solve_lower_transposed = _per_matrix(partial(_solve_lower, transpose=True))
solve_factored = _per_matrix(_solve_factored)
solve_general = _per_matrix(jnp.linalg.solve)


def solve_positive(
    matrix: Float[Array, "kb n n"], right: Float[Array, "kb n"]
) -> Float[Array, "kb n"]:
    """Solve a batch of symmetric positive definite systems."""
    if matrix.shape[-1] > _ELIMINATION_LIMIT:
        return solve_factored(cholesky(matrix), right[..., None])[..., 0]

    def eliminate(pivot: Array, system: Array) -> Array:
        row = system[pivot] / system[pivot, pivot]
        is_pivot = (jnp.arange(len(system)) == pivot)[:, None, None]
        return jnp.where(is_pivot, row, system - system[:, pivot, None] * row)

    # Gauss-Jordan with the batch as the last axis, so that SIMD lanes hold different KBs.
    system = jnp.concatenate([matrix, right[..., None]], axis=-1).transpose(1, 2, 0)
    return lax.fori_loop(0, len(system), eliminate, system)[:, -1].T
