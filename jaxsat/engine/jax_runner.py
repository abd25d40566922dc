"""Runs a JAX kernel over a batch: by bucket, in chunks, on all cores and devices."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxsat.engine.buckets import Bucket, group_by_bucket, group_by_exact_atoms, padded_widths
from jaxsat.engine.compiler import compiled
from jaxsat.engine.dealing import deal
from jaxsat.engine.devices import Budget, budget_of, find_devices, is_out_of_memory, no_memory_for
from jaxsat.engine.jax_settings import isolated
from jaxsat.engine.kernel import Chunk, JaxForm
from jaxsat.engine.slices import run_in_slices
from jaxsat.engine.threads import map_on_threads, single_threaded_blas
from jaxsat.kb.store import ClauseStore
from jaxsat_kernels.lanes import Slice

_WIDEST_SPARSE = 6


class _Task(NamedTuple):
    rows: np.ndarray
    bucket: Bucket
    tile: int
    lanes: int
    device: Any


def run_in_jax(
    form: JaxForm,
    store: ClauseStore,
    rows: np.ndarray,
    device_kind: str,
    dtype: str,
    timeout: float | None,
) -> Iterator[Chunk]:
    devices, abandoned = find_devices(device_kind), threading.Event()
    budget = budget_of(devices)
    drive = partial(run_in_slices, timeout, abandoned) if form.resumable else _call_once
    job = Job(form, store, dtype, budget.is_accelerator, drive)
    tasks = job.tasks(rows, budget, devices)
    for task in tasks:  # compiles ahead of the work, so that the time of each is known apart
        with suppress(_OutOfMemory):
            job.executables(task)
    try:
        with single_threaded_blas():
            for chunks in map_on_threads(job.run, tasks, budget.threads):
                yield from chunks
    finally:
        abandoned.set()


def _call_once(executable: Any, problem: Any, settings: Any, used: np.ndarray) -> Any:
    return executable(problem, settings, used)


def _buckets(
    form: JaxForm, store: ClauseStore, rows: np.ndarray, on_cpu: bool
) -> Iterator[tuple[Bucket, np.ndarray]]:
    """A kernel with both layouts takes a dense matrix for wide clauses, for few atoms, and mostly
    on a GPU, whose products are fast and whose scattered sums have no fixed order."""
    if form.keeps_atoms:
        yield from group_by_exact_atoms(store, rows)
        return
    widths = np.zeros(len(rows), np.int64)
    if form.takes_literals:
        widths = padded_widths(store, rows)
    elif form.atoms_a_literal and (on_cpu or form.gathers_on_a_gpu):
        widths = padded_widths(store, rows)
        widest = store.n_atoms[rows] / form.atoms_a_literal if on_cpu else np.inf
        widths *= widths <= np.minimum(widest, _WIDEST_SPARSE)
    for width in np.flatnonzero(np.bincount(widths)).tolist():
        for bucket, members in group_by_bucket(store, rows[widths == width]):
            yield bucket._replace(width=width), members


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


class Job:
    def __init__(
        self,
        form: JaxForm,
        store: ClauseStore,
        dtype: str,
        fixed_rounds: bool,
        drive: Callable = _call_once,
    ) -> None:
        self._fixed_rounds = fixed_rounds
        self._form, self._store, self._dtype, self._drive = form, store, dtype, drive
        settings = Slice._make((0, form.settings)) if form.resumable else form.settings
        self._settings = jax.tree.map(lambda x: np.asarray(x, _device_type(x, dtype)), settings)
        self._executables: dict[tuple, Any] = {}
        self._most_lanes: dict[Bucket, int] = {}  # once more have failed

    def tasks(self, rows: np.ndarray, budget: Budget, devices: list[Any]) -> list[_Task]:
        """The largest buckets go first, so that no core ends up alone with a long chunk."""
        form, tasks = self._form, []
        buckets = _buckets(form, self._store, rows, not budget.is_accelerator)
        for bucket, members in list(buckets)[::-1]:
            lane_bytes = form.working_set(bucket) * np.dtype(self._dtype).itemsize
            shares = deal(members, (form.function, bucket), lane_bytes, budget, devices)
            tasks += [_Task(share.rows, bucket, *share[1:]) for share in shares]
        return tasks

    def executables(self, task: _Task) -> tuple[Any, Any]:
        """Compile the form's `begin`, if it has one, and its `function`."""
        form, dtype, first = self._form, self._dtype, task.rows[:1]
        if task[1:] not in self._executables:
            shapes = jax.tree.map(
                lambda x: jax.ShapeDtypeStruct((task.lanes, *x.shape[1:]), _device_type(x, dtype)),
                form.prepare(self._store.take(first), first, task.bucket),
            )
            begin = form.begin and self._compiled(form.begin, shapes, task)
            shapes = shapes._replace(state=begin.out_info) if begin else shapes
            self._executables[task[1:]] = begin, self._compiled(form.function, shapes, task)
        return self._executables[task[1:]]

    def _compiled(self, function: Callable[..., Any], shapes: Any, task: _Task) -> Any:
        constants = self._form.constants
        constants += (("sparse", task.bucket.width > 0),) if self._form.atoms_a_literal else ()
        constants += (("n_atoms", task.bucket.atoms),) if self._form.is_told_atoms else ()
        arguments = (shapes, self._settings, np.zeros(task.lanes, bool))
        tiling, is_wide = (task.tile, self._fixed_rounds), self._dtype == "float64"
        with _noticing_memory():
            return compiled(function, constants, arguments, tiling, task.device, is_wide)

    def run(self, task: _Task) -> list[Chunk]:
        """A chunk that does not fit the memory is halved, and so are those after it."""
        if task.lanes <= self._most_lanes.get(task.bucket, task.lanes):
            try:
                with _noticing_memory():
                    return [self._run_whole(task)]
            except _OutOfMemory:
                if task.lanes == 1:
                    raise no_memory_for(task.bucket) from None
                self._most_lanes[task.bucket] = task.lanes // 2
        half = task._replace(lanes=task.lanes // 2, tile=min(task.tile, task.lanes // 2))
        parts = (rows for rows in np.split(task.rows, [half.lanes]) if len(rows))
        return [chunk for rows in parts for chunk in self.run(half._replace(rows=rows))]

    def _run_whole(self, task: _Task) -> Chunk:
        count, (begin, executable) = len(task.rows), self.executables(task)
        problem = self._form.prepare(self._store.take(task.rows), task.rows, task.bucket)
        padded = jax.tree.map(lambda leaf: _pad_lanes(leaf, task.lanes, self._dtype), problem)
        used = np.arange(task.lanes) < count
        with isolated(self._dtype == "float64"):
            if begin:
                padded = padded._replace(state=begin(padded, self._settings, used))
            output = self._form.kept(self._drive(executable, padded, self._settings, used))
            output = jax.tree.map(lambda leaf: np.asarray(leaf)[:count], output)
        return Chunk(task.rows, task.bucket, output)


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
