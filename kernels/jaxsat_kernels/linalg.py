"""Small dense linear algebra, in the layouts that suit batches.

On a CPU, small matrices are eliminated with the batch as the last axis, so that SIMD lanes hold
different KBs, and large ones go to LAPACK. On a GPU every pivot would take several launches, so
there all go to its batched library.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float

# Up to these sizes, working across the batch is the faster way to solve, and to factor.
_ELIMINATION_LIMIT, ACROSS_LIMIT = 21, 40
_PHASE = 7  # pivots after which finished columns are dropped; each phase is a loop to compile

Matrices = Float[Array, "n n kb"]
Rows = Float[Array, "*k n kb"]


def product(spec: str, *operands: Array, into: Any = None) -> Array:
    """`einsum` at full precision; by default a GPU would round the operands to TF32."""
    return jnp.einsum(spec, *operands, precision=lax.Precision.HIGHEST, preferred_element_type=into)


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


def kb_last(function: Callable[..., Any], size: int) -> Callable[..., Any]:
    """Run a function of the operations below, which have the KB as the last axis, on arrays that
    have it first. `size` is that of its largest matrix; a large one gets a batch of one."""

    def across(*arrays: Any) -> Any:
        moved = jax.tree.map(lambda leaf: jnp.moveaxis(leaf, 0, -1), arrays)
        results = function(*lax.optimization_barrier(moved))
        return jax.tree.map(lambda leaf: jnp.moveaxis(leaf, -1, 0), results)

    def alone(*arrays: Any) -> Any:
        results = function(*jax.tree.map(lambda leaf: leaf[..., None], arrays))
        return jax.tree.map(lambda leaf: leaf[..., 0], results)

    if size > ACROSS_LIMIT:
        return per_kb(alone)
    return lambda *arrays: lax.platform_dependent(*arrays, cpu=across, default=jax.vmap(alone))


def times(left: Float[Array, "*i k kb"], right: Float[Array, "k j kb"]) -> Float[Array, "*i j kb"]:
    if left.shape[-1] > 1:
        if left.ndim == 2:
            return (left[:, None] * right).sum(axis=0)
        return lax.map(lambda row: times(row, right), left)  # XLA vectorises no sum over four axes
    # The barrier keeps a real transpose: XLA would fold it into the product, whose CPU code for
    # that layout is three times slower.
    operands = (left[..., 0], right[..., 0])
    operands = lax.optimization_barrier(operands) if left.ndim > 2 else operands
    return product("...k,kj->...j", *operands)[..., None]


def gram(columns: Float[Array, "k n kb"]) -> Matrices:
    """columnsᵀ·columns."""
    return times(columns.swapaxes(0, 1), columns)


def identity(size: int, like: Array) -> Matrices:
    return jnp.broadcast_to(
        jnp.eye(size, dtype=like.dtype)[..., None], (size, size, like.shape[-1])
    )


def cholesky(matrix: Matrices) -> Matrices:
    """A factor L for the functions below, or NaNs for a matrix that is not positive definite."""
    if matrix.shape[-1] == 1:
        # The transpose changes nothing but the layout, to the column order that LAPACK takes.
        return lax.linalg.cholesky(matrix[..., 0].T, symmetrize_input=False)[..., None]
    # Across a batch the factor is held as L⁻¹, so that a solve is one product and not a loop.
    size, places = len(matrix), jnp.arange(len(matrix))[:, None]

    def lines(system: Array, pivot: Array | int) -> tuple[Array, Array]:
        row = _get(system, pivot)
        root = jnp.sqrt(_get(row, pivot))
        return jnp.where(places == pivot, 1, row) / root, jnp.where(places > pivot, row / root, 0)

    def eliminate(pivot: Array, carry: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        # Left of the pivot the rows hold L⁻¹ so far, and from it on what is left of the matrix.
        system, row, column = carry
        system = jnp.where(places == pivot, 0, system) - column[:, None] * row
        system = _put(system, jnp.where(places <= pivot, row, 0), pivot)
        return system, *lines(system, jnp.minimum(pivot + 1, size - 1))

    return lax.fori_loop(0, size, eliminate, (matrix, *lines(matrix, 0)))[0]


def forward(factor: Matrices, rows: Rows) -> Rows:
    """L⁻¹·row, for each row."""
    if factor.shape[-1] > 1:
        return times(rows, factor.swapaxes(0, 1))
    # Right-hand sides are rows: OpenBLAS solves from the right a third faster than from the left.
    solve = partial(lax.linalg.triangular_solve, lower=True, transpose_a=True)
    return solve(factor[..., 0], rows[..., 0])[..., None]


def backward(factor: Matrices, rows: Rows) -> Rows:
    """L⁻ᵀ·row, for each row."""
    if factor.shape[-1] > 1:
        return times(rows, factor)
    return lax.linalg.triangular_solve(factor[..., 0], rows[..., 0], lower=True)[..., None]


def solve_factored(factor: Matrices, rows: Rows) -> Rows:
    return backward(factor, forward(factor, rows))


def inverse_factor(matrix: Matrices) -> Matrices:
    """L⁻¹. Its rows are conjugate semi-axes of the ellipsoid {v : vᵀ·matrix·v ≤ 1}."""
    factor = cholesky(matrix)
    return factor if matrix.shape[-1] > 1 else backward(factor, identity(len(matrix), matrix))


def add_diagonal(matrix: Float[Array, "*kb m n"], diagonal: Float[Array, "*kb n"]) -> Array:
    on_it = jnp.eye(matrix.shape[-2], matrix.shape[-1], dtype=bool)
    return jnp.where(on_it, matrix + diagonal[..., None, :], matrix)


def solve_positive(system: Float[Array, "kb n+k n"], diagonal: Float[Array, "kb n"]) -> Array:
    """Solve symmetric positive definite systems. The first n rows plus the `diagonal` are the
    matrix, and the other k the right-hand sides. Gives [kb, k, n]."""
    if system.shape[2] > _ELIMINATION_LIMIT:
        return _solve_by_library(system, diagonal)
    return lax.platform_dependent(system, diagonal, cpu=_eliminate, default=_solve_by_library)


def _solve_by_library(system: Array, diagonal: Array) -> Array:
    size = system.shape[2]
    solve = kb_last(lambda one: solve_factored(cholesky(one[:size]), one[size:]), 1 << 30)
    return solve(add_diagonal(system, diagonal))


def _eliminate(system: Array, diagonal: Array) -> Array:
    """Gauss-Jordan on [column, row, kb]. Carrying the pivot's lines lets XLA update in place."""
    count, _, size = system.shape
    columns = lax.optimization_barrier(system.reshape(count, -1).T).reshape(-1, size, count)
    diagonal = diagonal.T

    def lines(columns: Array, dropped: int, pivot: Array | int) -> tuple[Array, Array]:
        column = _get(columns, pivot - dropped)
        head = _get(column, pivot) + _get(diagonal, pivot)
        return _get(columns, pivot, axis=1) / head, column

    def eliminate(dropped: int, pivot: Array, carry: tuple[Array, ...]) -> tuple[Array, ...]:
        columns, row, column = carry
        columns = _put(columns - row[:, None] * column, row, pivot, axis=1)
        return columns, *lines(columns, dropped, jnp.minimum(pivot + 1, size - 1))

    for dropped in range(0, size, _PHASE):
        stop, carry = min(dropped + _PHASE, size), (columns, *lines(columns, dropped, dropped))
        columns = lax.fori_loop(dropped, stop, partial(eliminate, dropped), carry)[0]
        columns = columns[stop - dropped :]
    return columns.transpose(2, 0, 1)


# Indexing without the handling of negative indices, which costs as much as a row's arithmetic.
_get = partial(lax.dynamic_index_in_dim, keepdims=False, allow_negative_indices=False)
_put = partial(lax.dynamic_update_index_in_dim, axis=0, allow_negative_indices=False)
