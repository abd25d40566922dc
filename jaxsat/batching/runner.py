"""Runs a kernel over a batch: by bucket, in chunks of one fixed shape, on all cores and devices.

A chunk's shape does not depend on the number of KBs, so any count reuses one executable. Unused
lanes cost almost nothing, because kernels step only the tiles that hold unfinished KBs.
"""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from functools import cache
from itertools import cycle
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxsat.batching.buckets import Bucket, group_by_bucket
from jaxsat.batching.compiler import compiled
from jaxsat.batching.devices import Budget, budget_of, find_devices
from jaxsat.batching.threads import map_on_threads, single_threaded_blas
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
    lanes: int
    executable: Any


def run_kernel(
    kernel: Kernel, store: ClauseStore, rows: np.ndarray, device_kind: str, dtype: str
) -> Iterator[Chunk]:
    """Run the KBs at `rows`, with floats of the given type whatever JAX's x64 setting is."""
    if not len(rows):
        return
    devices, wide = find_devices(device_kind), dtype == "float64"
    budget, turns = budget_of(devices), cycle(devices)
    settings = jax.tree.map(
        lambda leaf: np.asarray(leaf, _device_type(leaf, dtype)), kernel.settings
    )

    def plan(bucket: Bucket, members: np.ndarray) -> list[_Task]:
        tile, lanes = _chunk_shape(kernel.working_set(bucket) * np.dtype(dtype).itemsize, budget)
        shapes = jax.tree.map(
            lambda leaf: jax.ShapeDtypeStruct((lanes, *leaf.shape[1:]), _device_type(leaf, dtype)),
            kernel.prepare(store.take(members[:1]), members[:1], bucket),
        )
        arguments = (shapes, settings, np.zeros(lanes, bool))
        build = cache(
            lambda device: compiled(
                kernel.function, kernel.constants, arguments, tile, device, wide
            )
        )
        size = _even_share(len(members), tile, lanes, budget.threads)
        parts = (members[start : start + size] for start in range(0, len(members), size))
        return [_Task(part, bucket, lanes, build(next(turns))) for part in parts]

    def run(task: _Task) -> Chunk:
        count = len(task.rows)
        problem = kernel.prepare(store.take(task.rows), task.rows, task.bucket)
        padded = jax.tree.map(lambda leaf: _pad_lanes(leaf, task.lanes, dtype), problem)
        with jax.enable_x64(wide):
            output = kernel.drive(task.executable, padded, settings, np.arange(task.lanes) < count)
        return Chunk(
            task.rows, problem, jax.tree.map(lambda leaf: np.asarray(leaf)[:count], output)
        )

    # The largest buckets go first, so that no core ends up alone with a long chunk.
    groups = list(group_by_bucket(store, rows))[::-1]
    tasks = [task for group in groups for task in plan(*group)]
    with single_threaded_blas():
        yield from map_on_threads(run, tasks, budget.threads)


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
