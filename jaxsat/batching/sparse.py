"""Runs kernels that take each clause's literals in place of a dense matrix of signs."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from jaxsat.batching.buckets import Bucket
from jaxsat.batching.runner import Chunk, Kernel, run_kernel
from jaxsat.kb.store import ClauseStore

_WIDTHS = np.array([3, 6, 12, 24, 48, 96, 192, 512])


def run_on_literals(
    kernel: Kernel, store: ClauseStore, rows: np.ndarray, device: str, dtype: str
) -> Iterator[Chunk]:
    """The kernel's `prepare` and `working_set` get the padded width as their first argument."""
    widths = _WIDTHS[np.searchsorted(_WIDTHS, store.max_widths()[rows])]
    for width in np.unique(widths).tolist():
        prepare, working_set = partial(kernel.prepare, width), partial(kernel.working_set, width)
        sized = replace(kernel, prepare=prepare, working_set=working_set)
        yield from run_kernel(sized, store, rows[widths == width], device, dtype)


def message_working_set(width: int, bucket: Bucket) -> int:
    """For a kernel that keeps a few numbers for each literal."""
    return 24 * width * bucket.clauses
