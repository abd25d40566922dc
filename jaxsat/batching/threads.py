"""Threads: one chunk of work per core, and no others competing with them."""

import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

Task = TypeVar("Task")
Result = TypeVar("Result")


def map_on_threads(
    function: Callable[[Task], Result], tasks: Sequence[Task], threads: int, ahead: int = 0
) -> Iterator[Result]:
    """An ordered map that holds only a few results at a time, or up to `ahead`.

    The caller's thread only waits, so it can receive Ctrl-C during a long native call.
    """
    pool = ThreadPoolExecutor(threads, thread_name_prefix="jaxsat")
    pending: deque[Future[Result]] = deque()
    try:
        for task in tasks:
            pending.append(pool.submit(function, task))
            if len(pending) > max(4 * threads, ahead):
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        # After Ctrl-C or an error, queued tasks are dropped and running ones are not awaited.
        pool.shutdown(wait=False, cancel_futures=True)


class _BlasLimit:
    """The limit is process-wide, so overlapping calls share one and the last restores it."""

    lock = threading.Lock()
    holders = 0
    limiter: Any = None


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """With every core busy, OpenBLAS's own threads make the small factorisations thrice as slow."""
    with _BlasLimit.lock:
        if not _BlasLimit.holders:
            _BlasLimit.limiter = _blas_libraries().limit(limits=1)
        _BlasLimit.holders += 1
    try:
        yield
    finally:
        with _BlasLimit.lock:
            _BlasLimit.holders -= 1
            if not _BlasLimit.holders:
                _BlasLimit.limiter.restore_original_limits()


@cache
def _blas_libraries() -> Any:
    import scipy.linalg  # noqa: F401 (jaxlib calls SciPy's LAPACK, which must be loaded to be found)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")
