"""Which KBs a geometric JAX kernel takes as literals, without any matrix.

The native kernels choose for themselves, and factor where conjugate gradients fail. In JAX that is
a second attempt, since a choice within a step would cost every step.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from jaxsat.core.context import Context
from jaxsat.core.limits import fits_geometry
from jaxsat.engine.backends import is_on_cpu, runs_natively
from jaxsat.engine.buckets import Bucket
from jaxsat.engine.dispatch import run_kernel
from jaxsat.engine.kernel import Chunk, Kernel
from jaxsat.kb.store import ClauseStore

# Products beat a matrix past this many atoms, with this many for each literal of the widest clause.
# They take many more launches, so a GPU keeps to matrices for longer.
_MOST_FACTORED_ATOMS, _MOST_FACTORED_ON_A_GPU, _ATOMS_A_LITERAL = 40, 150, 10


class Attempt(NamedTuple):
    dtype: str
    prefers_matrices: bool


def attempts(precisions: tuple[str, ...], context: Context) -> list[Attempt]:
    """Each is for the KBs that the last could not settle."""
    first = [Attempt(precisions[0], False)]
    is_last = precisions[0] == "float64" and runs_natively(context)
    return first if is_last else [*first, Attempt("float64", True)]


def products_are_faster(n_atoms: Any, widest: Any, on_cpu: bool) -> Any:
    most = _MOST_FACTORED_ATOMS if on_cpu else _MOST_FACTORED_ON_A_GPU
    return (n_atoms > most) & (n_atoms >= _ATOMS_A_LITERAL * widest)


def run_attempt(
    kernel_of: Callable[[bool], Kernel],
    store: ClauseStore,
    rows: np.ndarray,
    context: Context,
    attempt: Attempt,
) -> Iterator[Chunk]:
    """`kernel_of` is told whether its JAX form must do without matrices."""
    if runs_natively(context):
        yield from run_kernel(kernel_of(False), store, rows, context, attempt.dtype)
        return
    is_matrix_free = ~fits_geometry(store.n_atoms, store.n_clauses)
    if not attempt.prefers_matrices:
        is_matrix_free |= products_are_faster(store.n_atoms, store.max_widths(), is_on_cpu(context))
    for flag in (True, False):
        if len(chosen := rows[is_matrix_free[rows] == flag]):
            yield from run_kernel(kernel_of(flag), store, chosen, context, attempt.dtype)


def matrix_free_working_set(bucket: Bucket, n_columns: int = 1) -> int:
    return bucket.clauses * bucket.width * (2 + n_columns) + 8 * bucket.walls * n_columns
