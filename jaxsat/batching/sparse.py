"""Runs kernels that take each clause's literals in place of a dense matrix of signs."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from jaxsat.batching.buckets import Bucket
from jaxsat.batching.devices import find_devices
from jaxsat.batching.runner import Chunk, Kernel, run_kernel
from jaxsat.kb.store import ClauseStore

_WIDTHS = np.array([3, 6, 12, 24, 48, 96, 192, 512])


def run_on_literals(
    kernel: Kernel, store: ClauseStore, rows: np.ndarray, device: str, dtype: str
) -> Iterator[Chunk]:
    """The kernel's `prepare` and `working_set` get the padded width as their first argument."""
    for width, members in _groups(rows, _padded_widths(store, rows)):
        prepare, working_set = partial(kernel.prepare, width), partial(kernel.working_set, width)
        sized = replace(kernel, prepare=prepare, working_set=working_set)
        yield from run_kernel(sized, store, members, device, dtype)


def sparse_groups(
    store: ClauseStore, rows: np.ndarray, atoms_a_literal: float, device: str
) -> Iterator[tuple[int, np.ndarray]]:
    """For a kernel with both forms: the rows by padded width, or by 0 for a dense matrix.

    That is for wide clauses, for few atoms, and for a GPU, whose products are fast and whose
    scattered sums have no fixed order.
    """
    if store.max_atoms < atoms_a_literal * _WIDTHS[0] or find_devices(device)[0].platform != "cpu":
        return iter([(0, rows)])
    widths = _padded_widths(store, rows)
    return _groups(rows, widths * (widths <= np.minimum(store.n_atoms[rows] / atoms_a_literal, 6)))


def _padded_widths(store: ClauseStore, rows: np.ndarray) -> np.ndarray:
    return _WIDTHS[np.searchsorted(_WIDTHS, store.max_widths()[rows])]


def _groups(rows: np.ndarray, widths: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
    return ((x, rows[widths == x]) for x in np.flatnonzero(np.bincount(widths)).tolist())


def message_working_set(width: int, bucket: Bucket) -> int:
    """For a kernel that keeps a few numbers for each literal."""
    return 24 * width * bucket.clauses
