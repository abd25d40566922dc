"""Runs shards on dask.distributed. Workers get the work, and send back rows; they touch no disk."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any, TypeVar

from jaxsat.errors import DeviceError, JaxsatError, OptionError, warn

Key = TypeVar("Key")

_CONNECT_SECONDS = 15
_TASKS_AHEAD = 3  # for each worker thread: enough to keep it busy, and few enough to hold


@contextmanager
def connected(scheduler: Any) -> Iterator[Any]:
    """From an address, or from a client, which stays open."""
    try:
        from distributed import Client
    except ImportError:
        raise DeviceError(
            "a scheduler needs jaxsat's cluster extra (in a clone: pip install '.[cluster]')"
        ) from None
    if isinstance(scheduler, Client):
        yield scheduler
        return
    if not isinstance(scheduler, str) or not scheduler.strip():
        raise OptionError(
            f"scheduler must be an address or a distributed.Client, not {scheduler!r}"
        )
    try:
        client = Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise DeviceError(f"cannot reach a scheduler at {scheduler}: {error}") from None
    with client:
        yield client


def map_on_cluster(
    client: Any, function: Callable[[Any], Any], tasks: Iterator[tuple[Key, Any]]
) -> Iterator[tuple[Key, Any]]:
    """In the order in which they finish. Dask gives a dead worker's tasks to the others."""
    from distributed import as_completed

    keys: dict[Any, Key] = {}
    finishing = as_completed(loop=client.loop)

    def top_up() -> None:
        room = _TASKS_AHEAD * max(sum(client.nthreads().values()), 1) - len(keys)
        for key, task in islice(tasks, max(room, 0)):
            future = client.submit(function, task, pure=False)
            keys[future] = key
            finishing.add(future)

    try:
        with _cluster_errors():
            if not client.nthreads():
                warn("the scheduler has no workers yet; waiting for one")
            top_up()
        for future in finishing:
            with _cluster_errors():
                result = future.result()
            yield keys.pop(future), result
            with _cluster_errors():
                top_up()
    finally:
        for future in keys:
            future.release()


@contextmanager
def _cluster_errors() -> Iterator[None]:
    from concurrent.futures import CancelledError

    try:
        yield
    except JaxsatError:
        raise
    except (Exception, CancelledError) as error:  # whatever a remote process raised
        raise DeviceError(
            f"the cluster failed: {type(error).__name__}: {error}. The scheduler and every worker "
            "need this version of jaxsat. Finished shards are kept, and the same command resumes"
        ) from error
