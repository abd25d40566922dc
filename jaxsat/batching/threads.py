"""An ordered parallel map that holds only a few results at a time."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

Task = TypeVar("Task")
Result = TypeVar("Result")


def map_on_threads(
    function: Callable[[Task], Result], tasks: Sequence[Task], threads: int
) -> Iterator[Result]:
    """The caller's thread only waits, so it can receive Ctrl-C during a long native call."""
    pool = ThreadPoolExecutor(threads, thread_name_prefix="jaxsat")
    pending: deque[Future[Result]] = deque()
    try:
        for task in tasks:
            pending.append(pool.submit(function, task))
            if len(pending) > 4 * threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        # After Ctrl-C or an error, queued tasks are dropped and running ones are not awaited.
        pool.shutdown(wait=False, cancel_futures=True)
