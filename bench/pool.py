"""Runs a peer over KBs in a process per core, as jaxsat has a thread per core."""

import multiprocessing
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np

from bench.peers.inequalities import Clauses
from jaxsat.batching.devices import core_count

Peer = Callable[[Clauses], Any]
PeerMap = Callable[[Peer, Sequence[Clauses]], np.ndarray]


def peer_processes() -> ProcessPoolExecutor:
    context = multiprocessing.get_context("spawn")  # JAX's threads do not survive a fork
    return ProcessPoolExecutor(core_count(), context, initializer=_start_worker)


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    started = time.perf_counter()
    result = work()
    return time.perf_counter() - started, result


@contextmanager
def peer_pool() -> Iterator[PeerMap]:
    with peer_processes() as pool:
        yield partial(_map, pool)


def _map(pool: ProcessPoolExecutor, peer: Peer, kbs: Sequence[Clauses]) -> np.ndarray:
    return np.array(list(pool.map(peer, kbs, chunksize=max(1, len(kbs) // (32 * core_count())))))


def _start_worker() -> None:
    """Import everything before any timing, and keep each process to its own core."""
    import cvxpy  # noqa: F401
    from threadpoolctl import threadpool_limits

    threadpool_limits(1)
