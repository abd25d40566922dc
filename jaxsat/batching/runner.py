"""Runs a kernel over a batch: by bucket, in chunks of one fixed shape, on all cores and devices.

A chunk's shape does not depend on the number of KBs, so any count reuses one executable. Unused
lanes cost almost nothing, because kernels step only the tiles that hold unfinished KBs.
"""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import cycle
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxsat.batching.buckets import Bucket, group_by_bucket
from jaxsat.batching.compiler import compiled
from jaxsat.batching.devices import Budget, budget_of, find_devices, is_out_of_memory
from jaxsat.batching.threads import map_on_threads, single_threaded_blas
from jaxsat.errors import DeviceError
from jaxsat.kb.store import ClauseStore


def _call_once(executable: Any, problem: Any, settings: Any, used: np.ndarray) -> Any:
    return executable(problem, settings, used)


@dataclass(frozen=True)
class Kernel:
    function: Callable[..., Any]  # (problem, settings, lanes, **constants) → arrays per KB
    # (a chunk's KBs, their rows in the batch, their bucket) → the problem, as NumPy arrays
    prepare: Callable[..., Any]
    working_set: Callable[..., int]  # bucket → roughly how many numbers one KB keeps busy
    settings: Any = None  # traced, so a new value does not recompile
    constants: tuple[tuple[str, Hashable], ...] = ()
    drive: Callable[[Any, Any, Any, np.ndarray], Any] = _call_once  # runs one chunk


class Chunk(NamedTuple):
    rows: np.ndarray
    problem: Any  # as prepared, at full precision
    output: Any


class _Task(NamedTuple):
    rows: np.ndarray
    bucket: Bucket
    tile: int
    lanes: int
    device: Any


def run_kernel(
    kernel: Kernel, store: ClauseStore, rows: np.ndarray, device_kind: str, dtype: str
) -> Iterator[Chunk]:
    """Run the KBs at `rows`, with floats of the given type whatever JAX's x64 setting is."""
    if not len(rows):
        return
    devices = find_devices(device_kind)
    budget, turns, job = budget_of(devices), cycle(devices), _Job(kernel, store, dtype)
    tasks = []
    # The largest buckets go first, so that no core ends up alone with a long chunk.
    for bucket, members in list(group_by_bucket(store, rows))[::-1]:
        tile, lanes = _chunk_shape(kernel.working_set(bucket) * np.dtype(dtype).itemsize, budget)
        size = _even_share(len(members), tile, lanes, budget.threads)
        parts = (members[start : start + size] for start in range(0, len(members), size))
        tasks += [_Task(part, bucket, tile, lanes, next(turns)) for part in parts]
    for task in tasks:  # compiles ahead of the work, so that the time of each is known apart
        with suppress(_OutOfMemory):
            job.executable(task)
    with single_threaded_blas():
        for chunks in map_on_threads(job.run, tasks, budget.threads):
            yield from chunks


class _OutOfMemory(Exception):
    pass


@contextmanager
def _noticing_memory() -> Iterator[None]:
    try:
        yield
    except (RuntimeError, MemoryError, ValueError) as error:
        if is_out_of_memory(error):
            raise _OutOfMemory from None
        raise


class _Job:
    def __init__(self, kernel: Kernel, store: ClauseStore, dtype: str) -> None:
        self._kernel, self._store, self._dtype = kernel, store, dtype
        self._settings = jax.tree.map(
            lambda x: np.asarray(x, _device_type(x, dtype)), kernel.settings
        )
        self._executables: dict[tuple, Any] = {}
        self._most_lanes: dict[Bucket, int] = {}  # once more have failed

    def executable(self, task: _Task) -> Any:
        kernel, dtype, first = self._kernel, self._dtype, task.rows[:1]
        if task[1:] not in self._executables:
            shapes = jax.tree.map(
                lambda x: jax.ShapeDtypeStruct((task.lanes, *x.shape[1:]), _device_type(x, dtype)),
                kernel.prepare(self._store.take(first), first, task.bucket),
            )
            arguments = (shapes, self._settings, np.zeros(task.lanes, bool))
            with _noticing_memory():
                self._executables[task[1:]] = compiled(
                    kernel.function,
                    kernel.constants,
                    arguments,
                    task.tile,
                    task.device,
                    dtype == "float64",
                )
        return self._executables[task[1:]]

    def run(self, task: _Task) -> list[Chunk]:
        """A chunk that does not fit the memory is halved, and so are those after it."""
        if task.lanes <= self._most_lanes.get(task.bucket, task.lanes):
            try:
                with _noticing_memory():
                    return [self._run_whole(task)]
            except _OutOfMemory:
                if task.lanes == 1:
                    size = f"{task.bucket.atoms} atoms and {task.bucket.clauses:,} clauses"
                    raise DeviceError(
                        f"the device has no memory left for one KB of {size}"
                    ) from None
                self._most_lanes[task.bucket] = task.lanes // 2
        half = task._replace(lanes=task.lanes // 2, tile=min(task.tile, task.lanes // 2))
        parts = (rows for rows in np.split(task.rows, [half.lanes]) if len(rows))
        return [chunk for rows in parts for chunk in self.run(half._replace(rows=rows))]

    def _run_whole(self, task: _Task) -> Chunk:
        kernel, count, executable = self._kernel, len(task.rows), self.executable(task)
        problem = kernel.prepare(self._store.take(task.rows), task.rows, task.bucket)
        padded = jax.tree.map(lambda leaf: _pad_lanes(leaf, task.lanes, self._dtype), problem)
        with jax.enable_x64(self._dtype == "float64"):
            output = kernel.drive(executable, padded, self._settings, np.arange(task.lanes) < count)
        return Chunk(
            task.rows, problem, jax.tree.map(lambda leaf: np.asarray(leaf)[:count], output)
        )


def precisions(dtype: str) -> tuple[str, ...]:
    """The float types to try in turn, each on the KBs that the last one could not settle."""
    return ("float32", "float64") if dtype == "float32" else ("float64",)


def fit(values: np.ndarray, columns: int) -> np.ndarray:
    """[kb, atom] values, cut or padded with zeros to a bucket's or a batch's atoms."""
    if values.shape[1] >= columns:
        return values[:, :columns]
    return np.pad(values, ((0, 0), (0, columns - values.shape[1])))


def _chunk_shape(lane_bytes: int, budget: Budget) -> tuple[int, int]:
    """The lanes in a tile and in a chunk, both powers of two."""

    def lanes_within(size: int, most: int) -> int:
        return 1 << min(max(size // lane_bytes, 1), most).bit_length() - 1

    tile = lanes_within(budget.tile, budget.most_lanes)
    return tile, lanes_within(budget.chunk, tile * (budget.chunk // budget.tile))


def _even_share(count: int, tile: int, lanes: int, threads: int) -> int:
    """KBs per chunk: whole tiles, in a number of chunks that the threads divide."""
    chunks = threads * -(-count // (lanes * threads))
    return tile * -(-count // (chunks * tile))


def _device_type(leaf: Any, dtype: str) -> np.dtype:
    given = np.asarray(leaf).dtype
    if given.kind == "f":
        return np.dtype(dtype)
    return np.dtype(np.int32) if given == np.int64 else given


def _pad_lanes(leaf: np.ndarray, lanes: int, dtype: str) -> np.ndarray:
    if len(leaf) == lanes:
        return leaf.astype(_device_type(leaf, dtype), copy=False)
    padded = np.zeros((lanes, *leaf.shape[1:]), _device_type(leaf, dtype))
    padded[: len(leaf)] = leaf
    return padded
