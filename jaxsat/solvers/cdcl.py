"""Verdicts from MiniSat, for KBs of any size. This route never imports JAX."""

import threading

import numpy as np
from pysat.solvers import Minisat22

from jaxsat import status
from jaxsat.batching.devices import core_count
from jaxsat.batching.threads import map_on_threads
from jaxsat.kb.batch import KBBatch
from jaxsat.options import Options
from jaxsat.solvers.findings import Findings

# The search releases the GIL, but loading clauses holds it. Smaller KBs are mostly loading, and
# threads would only contend.
_ATOMS_WORTH_A_THREAD = 60


def solve(kbs: KBBatch, options: Options) -> Findings:
    store, findings = kbs.store, Findings.undecided(kbs.store)
    searching: set[Minisat22] = set()
    lock, abandoned = threading.Lock(), threading.Event()

    def search(row: int) -> None:
        with Minisat22(bootstrap_with=store.clauses(row)) as solver:
            with lock:
                if abandoned.is_set():
                    return
                searching.add(solver)
            try:
                satisfiable = solver.solve_limited(expect_interrupt=True)
            finally:
                with lock:
                    searching.remove(solver)
            if satisfiable:
                model = solver.get_model()
                findings.true_atoms[row, : len(model)] = np.array(model) > 0
                findings.mark(row, status.SAT, status.MODEL)
            elif satisfiable is not None:
                findings.mark(row, status.UNSAT, status.SEARCH)

    large = store.n_atoms >= _ATOMS_WORTH_A_THREAD
    for row in np.flatnonzero(~large).tolist():
        search(row)
    try:
        for _ in map_on_threads(search, np.flatnonzero(large).tolist(), core_count()):
            pass
    finally:
        with lock:
            abandoned.set()
            for solver in searching:
                solver.interrupt()
    return findings
