"""Runs kernels that take each clause's literals in place of a dense matrix of signs."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from jaxsat.batching.buckets import Bucket
from jaxsat.batching.runner import Chunk, Kernel, run_kernel
from jaxsat.kb.store import ClauseStore

_WIDTHS = np.array([3, 6, 12, 24, 48, 96, 192, 512])


def run_on_literals(
    function: Callable[..., Any],
    prepare: Callable[[ClauseStore, np.ndarray, Bucket, np.ndarray], Any],
    settings: Any,
    store: ClauseStore,
    rows: np.ndarray,
    device: str,
    dtype: str,
) -> Iterator[Chunk]:
    """`prepare` also gets the [kb, place, clause] literals, padded to one of a few widths."""

    def with_literals(width: int, chunk: ClauseStore, rows: np.ndarray, bucket: Bucket) -> Any:
        return prepare(chunk, rows, bucket, chunk.padded(bucket.clauses, width).swapaxes(1, 2))

    def working_set(width: int, bucket: Bucket) -> int:
        return 24 * width * bucket.clauses

    widths = _WIDTHS[np.searchsorted(_WIDTHS, store.max_widths()[rows])]
    for width in np.unique(widths).tolist():
        kernel = Kernel(
            function, partial(with_literals, width), partial(working_set, width), settings
        )
        yield from run_kernel(kernel, store, rows[widths == width], device, dtype)
