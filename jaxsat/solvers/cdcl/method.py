"""Verdicts from MiniSat, for KBs of any size, on all cores. This route never imports JAX."""

import multiprocessing
import os
from collections.abc import Iterator
from itertools import repeat

import numpy as np

from jaxsat.core import status
from jaxsat.core.context import Context
from jaxsat.core.native import core_count
from jaxsat.core.reports import Report
from jaxsat.engine.orphans import end_with_parent
from jaxsat.engine.threads import map_on_threads
from jaxsat.kb.batch import KBBatch
from jaxsat.kb.store import ClauseStore
from jaxsat.solvers.base import Proving, Solver
from jaxsat.solvers.cdcl.minisat import Request, Searched, Searches, search_each
from jaxsat.solvers.findings import Findings

# A search releases the GIL, but loading clauses holds it, and small KBs are mostly loading. So
# threads serve a few KBs, and many need processes, which take half a second to start.
_CLAUSES_WORTH_PROCESSES = 200_000
_FEWEST_KBS, _FEWEST_CLAUSES = 8, 10_000
_ATOMS_WORTH_THREADS = 60
_TASKS_PER_CORE = 16  # so that no core ends up alone with a long one
_IDLE_SECONDS = 60

_clauses_seen = 0


class Cdcl(Solver, Proving):
    """MiniSat, through PySAT.

    It takes KBs of any size. For proofs, Glucose stands in.

    Once it has seen 200,000 clauses it starts a worker process for each core. They end after an
    idle minute, or with their parent.

    >>> import jaxsat
    >>> kbs = jaxsat.from_clauses([[[1, 2], [-1, 2], [1, -2]]])
    >>> jaxsat.solve(kbs, jaxsat.methods.Cdcl()).model.tolist()
    [[1, 2]]
    """

    is_complete, is_slow = True, False
    context_keys = "timeout"

    def solve(self, kbs: KBBatch, context: Context, most_conflicts: int | None = None) -> Report:
        store, findings, cores = kbs.store, Findings.undecided(kbs.store), core_count()
        decisions = findings.diagnostics["decisions"] = np.zeros(len(store), np.int64)
        request = Request(context.timeout, most_conflicts, self.proof)
        if self.proof:
            findings.diagnostics["proof"] = np.full(len(store), None)
        tasks = np.array_split(
            np.arange(len(store)), max(min(len(store), _TASKS_PER_CORE * cores), 1)
        )
        parts = [store.take(rows) for rows in tasks]
        spread = _in_processes if cores > 1 and _worth_processes(store) else _in_threads
        for rows, searched in zip(tasks, spread(parts, request, cores), strict=True):
            findings.mark(
                rows, status.UNKNOWN, status.TIMEOUT if context.timeout else status.STEP_LIMIT
            )
            findings.mark(rows[searched.decided], status.UNSAT, status.SEARCH)
            findings.mark(rows[searched.found], status.SAT, status.MODEL)
            findings.true_atoms[rows, : searched.true_atoms.shape[1]] = searched.true_atoms
            decisions[rows] = searched.decisions
            findings.add_seconds(rows, searched.seconds if context._is_timed else None)
            if self.proof:
                findings.diagnostics["proof"][rows] = searched.proofs
        return findings.report()


def _worth_processes(store: ClauseStore) -> bool:
    """The processes stay for later calls, so many middling batches repay them as one large does."""
    global _clauses_seen
    # A worker of somebody's pool has its share of the cores already, and may not start processes.
    if len(store) < _FEWEST_KBS or multiprocessing.parent_process():
        return False
    _clauses_seen += len(store.widths)
    return _clauses_seen >= _CLAUSES_WORTH_PROCESSES and len(store.widths) >= _FEWEST_CLAUSES


def _in_threads(parts: list[ClauseStore], request: Request, cores: int) -> Iterator[Searched]:
    large = any(part.max_atoms >= _ATOMS_WORTH_THREADS for part in parts)
    with Searches(request) as searches:
        yield from map_on_threads(searches.each, parts, cores if large else 1, ahead=len(parts))


def _in_processes(parts: list[ClauseStore], request: Request, cores: int) -> Iterator[Searched]:
    # Unlike multiprocessing, loky neither forks JAX's threads nor reruns the caller's script.
    from loky import get_reusable_executor

    pool = get_reusable_executor(
        cores,
        timeout=_IDLE_SECONDS,
        initializer=end_with_parent,
        initargs=(os.getpid(),),
        env={"OPENBLAS_NUM_THREADS": "1"},
    )
    try:
        yield from pool.map(search_each, parts, repeat(request))
    except BaseException:
        pool.shutdown(kill_workers=True)
        raise
