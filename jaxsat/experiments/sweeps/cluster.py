"""Runs shards on dask.distributed. Workers get the work, and send back rows; they touch no disk."""

import pickle
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import islice
from typing import Any, TypeVar

from jaxsat.core.errors import DeviceError, JaxsatError, MethodError, OptionError, warn
from jaxsat.core.fingerprints import users_modules

Key = TypeVar("Key")

_CONNECT_SECONDS = 15
_POLL_SECONDS = 20  # without a result, after which the workers are looked at
_SILENT_POLLS = 30  # after which even working ones are reported
_TASKS_AHEAD = 3  # for each worker thread: enough to keep it busy, and few enough to hold


@contextmanager
def connected(scheduler: Any) -> Iterator[Any]:
    """A Dask client for an address. A client that the caller passes stays open."""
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
    client: Any,
    function: Callable[[Any], Any],
    tasks: Iterator[tuple[Key, Any]],
    plugins: list[Any],
) -> Iterator[tuple[Key, Any]]:
    """Yield the results as they finish. Dask gives a dead worker's tasks to the others. The user's
    modules behind the `plugins` travel with each task, since a worker may lack them."""
    keys: dict[Any, Key] = {}
    modules = {module for plugin in plugins for module in users_modules(plugin)}

    def top_up() -> None:
        room = _TASKS_AHEAD * max(sum(client.nthreads().values()), 1) - len(keys)
        for key, task in islice(tasks, max(room, 0)):
            keys[client.submit(_run_packed, _packed((function, task), modules), pure=False)] = key

    try:
        with _cluster_errors():
            if not client.nthreads():
                warn("the scheduler has no workers yet; waiting for one")
            top_up()
        while keys:
            with _cluster_errors():
                future = _next_finished(client, list(keys))
                result = future.result()
            yield keys.pop(future), result
            with _cluster_errors():
                top_up()
    finally:
        for future in keys:
            future.release()


def _packed(call: Any, modules: set[Any]) -> bytes:
    import cloudpickle

    added = [x for x in modules if x.__name__ not in cloudpickle.list_registry_pickle_by_value()]
    for module in added:
        cloudpickle.register_pickle_by_value(module)
    try:
        return cloudpickle.dumps(call)
    except (TypeError, pickle.PicklingError) as error:
        raise MethodError(f"a method or family cannot be sent to the workers: {error}") from error
    finally:
        for module in added:
            cloudpickle.unregister_pickle_by_value(module)


def _run_packed(packed: bytes) -> Any:
    function, task = pickle.loads(packed)
    return function(task)


def _next_finished(client: Any, futures: list[Any]) -> Any:
    """Dask waits for a paused or missing worker for ever, and says nothing."""
    from distributed import wait

    reported, polls = "", 0
    while True:
        with suppress(TimeoutError), client.as_current():
            wait(futures, _POLL_SECONDS, return_when="FIRST_COMPLETED")
        if finished := [future for future in futures if future.done()]:
            return finished[0]
        polls += 1
        cause = _stall(client.scheduler_info(n_workers=-1)["workers"])
        if (cause and cause != reported) or polls % _SILENT_POLLS == 0:
            silence = f"no shard has finished for {polls * _POLL_SECONDS:,.0f} s"
            warn(f"{silence}: {cause or 'the workers are still running'}")
        reported = cause


def _stall(workers: dict[str, Any]) -> str:
    if paused := [name for name, worker in workers.items() if worker["status"] == "paused"]:
        return (
            f"{len(paused)} of {len(workers)} workers are paused, such as {paused[0]}. Dask pauses "
            "a worker that nears its memory limit; start the workers with --memory-limit 0"
        )
    return "" if workers else "the scheduler has no workers; waiting for one"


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
