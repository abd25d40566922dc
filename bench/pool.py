"""Runs a peer in a process per core, as jaxsat has a thread per core.

Each worker draws the KBs itself and keeps them as clause lists, so no timing includes sending them.
"""

import gc
import multiprocessing
import os
from collections.abc import Callable, Mapping
from concurrent.futures import Executor, ProcessPoolExecutor
from functools import lru_cache, partial
from statistics import median
from typing import Any, NamedTuple

import jaxsat
from bench.peers.inequalities import Clauses
from jaxsat.cli.bench.timing import timed
from jaxsat.core.native import core_count
from jaxsat.engine.orphans import end_with_parent

# (KBs, their atoms) → a result for each
Peer = Callable[[list[Clauses], int], Any]
_TASKS_PER_CORE = 8


class Batch(NamedTuple):
    """Enough for any process to draw the same KBs."""

    size: int
    n_atoms: int
    n_clauses: Any = None
    width: Any = 3
    seed: int = 0
    satisfiable: bool | None = None

    def draw(self) -> jaxsat.KBBatch:
        return jaxsat.random_kbs(*self[:-1], satisfiable=self.satisfiable)


def peer_processes() -> ProcessPoolExecutor:
    context = multiprocessing.get_context("spawn")  # JAX's threads do not survive a fork
    return ProcessPoolExecutor(core_count(), context, _start_worker, (os.getpid(),))


def one_by_one(function: Callable[..., Any], *settings: Any) -> Peer:
    """From a function of (*settings, clauses, atoms)."""
    return partial(_each, function, settings)


def run_peer(pool: Executor, peer: Peer, batch: Batch, count: int) -> list[Any]:
    """On the first `count` KBs."""
    step = -(-count // (_TASKS_PER_CORE * core_count()))
    tasks = [slice(start, min(start + step, count)) for start in range(0, count, step)]
    return [result for part in pool.map(partial(_run, peer, batch), tasks) for result in part]


def in_turns(
    sides: Mapping[str, Callable[[], Any]], rounds: int
) -> tuple[dict[str, float], dict[str, Any]]:
    """Each side's median seconds, and its result. Taking turns lets a slow spell of the machine
    meet them all, and the median drops a first round that starts workers."""
    measured = [{name: timed(side) for name, side in sides.items()} for _ in range(rounds)]
    seconds = {name: median(turn[name][0] for turn in measured) for name in sides}
    return seconds, {name: result for name, (_, result) in measured[-1].items()}


def _each(function: Callable[..., Any], settings: tuple, kbs: list[Clauses], n_atoms: int) -> list:
    return [function(*settings, clauses, n_atoms) for clauses in kbs]


def _run(peer: Peer, batch: Batch, rows: slice) -> Any:
    return peer(_clause_lists(batch)[rows], batch.n_atoms)


@lru_cache(1)
def _clause_lists(batch: Batch) -> list[Clauses]:
    kbs = batch.draw()
    lists = [kbs.clauses(row) for row in range(len(kbs))]
    gc.freeze()  # or every collection would walk them
    return lists


def _start_worker(parent: int) -> None:
    """Keeps each process to one core, and off any GPU."""
    import scipy.linalg  # noqa: F401 (its BLAS must be loaded to be limited)
    from threadpoolctl import threadpool_limits

    end_with_parent(parent)
    os.environ["JAX_PLATFORMS"] = "cpu"
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # Ganak prints whatever it is told
    threadpool_limits(1)
