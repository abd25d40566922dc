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


def gram(columns: Float[Array, "k n"]) -> Float[Array, "n n"]:
    """columnsᵀ·columns. The barrier keeps a real transpose: XLA would fold it into the product,
    whose CPU code for that layout is three times slower."""
    return product("ik,kj->ij", *lax.optimization_barrier((columns.T, columns)))


def per_kb(function: Callable[..., Any]) -> Callable[..., Any]:
    """Batch a function that factors or solves: by `vmap` on an accelerator, by a loop on the CPU.

    jaxlib spreads a batched LAPACK call over XLA's thread pool and blocks until it is done. With
    a chunk running on every thread of that pool, that deadlocks. A single matrix runs in place.
    """

    def looped(*arrays: Any) -> Any:
        return lax.map(lambda one: function(*one), arrays)

    def batched(*arrays: Any) -> Any:
        return lax.platform_dependent(*arrays, cpu=looped, default=jax.vmap(function))

    return batched


def add_diagonal(
    matrix: Float[Array, "*kb n n"], diagonal: Float[Array, "*kb n"]
) -> Float[Array, "*kb n n"]:
    return jnp.where(jnp.eye(matrix.shape[-1], dtype=bool), matrix + diagonal[..., None], matrix)


def cholesky(matrix: Float[Array, "n n"]) -> Float[Array, "n n"]:
    """The lower factor L, or NaNs for a matrix that is not positive definite."""
    # The transpose changes nothing but the layout, to the column order that LAPACK takes.
    return lax.linalg.cholesky(matrix.T, symmetrize_input=False)


# Right-hand sides are rows: OpenBLAS solves from the right a third faster than from the left.
Rows = Float[Array, "*k n"]


def forward(factor: Float[Array, "n n"], rows: Rows) -> Rows:
    """L⁻¹·row, for each row."""
    return lax.linalg.triangular_solve(factor, rows, lower=True, transpose_a=True)


def backward(factor: Float[Array, "n n"], rows: Rows) -> Rows:
    """L⁻ᵀ·row, for each row."""
    return lax.linalg.triangular_solve(factor, rows, lower=True)


def solve_factored(factor: Float[Array, "n n"], rows: Rows) -> Rows:
    return backward(factor, forward(factor, rows))


def inverse_factor(matrix: Float[Array, "n n"]) -> Float[Array, "n n"]:
    """L⁻¹. Its rows are conjugate semi-axes of the ellipsoid {v : vᵀ·matrix·v ≤ 1}."""
    return backward(cholesky(matrix), jnp.eye(len(matrix), dtype=matrix.dtype))


def solve_positive(
    matrix: Float[Array, "kb n n"], right: Float[Array, "kb *k n"]
) -> Float[Array, "kb *k n"]:
    """Solve a batch of symmetric positive definite systems, for one or several rows each."""
    if matrix.shape[-1] > _ELIMINATION_LIMIT:
        return per_kb(lambda one, right: solve_factored(cholesky(one), right))(matrix, right)

    def pivot_lines(system: Array, pivot: Array | int) -> tuple[Array, Array]:
        row = _get(system, pivot)
        return row / _get(row, pivot), _get(system, pivot, axis=1)

    def eliminate(pivot: Array, carry: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        system, row, column = carry
        system = _put(system - column[:, None] * row, row, pivot)
        return system, *pivot_lines(system, jnp.minimum(pivot + 1, len(system) - 1))

    # Gauss-Jordan with the batch as the last axis, so that SIMD lanes hold different KBs.
    # Carrying the pivot's row and column lets XLA update the system in place.
    count, size, _ = matrix.shape
    system = jnp.hstack([matrix, right.reshape(count, -1, size)]).transpose(2, 1, 0)
    system = lax.fori_loop(0, size, eliminate, (system, *pivot_lines(system, 0)))[0]
    return system[:, size:].T.reshape(right.shape)


# Indexing without the handling of negative indices, which costs as much as a row's arithmetic.
_get = partial(lax.dynamic_index_in_dim, keepdims=False, allow_negative_indices=False)
_put = partial(lax.dynamic_update_index_in_dim, axis=0, allow_negative_indices=False)
