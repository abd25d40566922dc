"""Verdicts and exact probabilities from PySAT, and the latter from Ganak."""

import time

import numpy as np
from pysat.solvers import Solver

from bench.peers.inequalities import Clauses

PEERS = {"MiniSat": "minisat22", "CaDiCaL": "cadical195"}


def first_model(name: str, clauses: Clauses, n_atoms: int) -> list[int] | None:
    with Solver(name, bootstrap_with=clauses) as solver:
        return solver.get_model() if solver.solve() else None


def enumerated(name: str, clauses: Clauses, n_atoms: int) -> np.ndarray:
    with Solver(name, bootstrap_with=clauses) as solver:
        true = np.array(list(solver.enum_models())) > 0
    return np.append(true.sum(axis=0) / len(true), [0.5] * (n_atoms - true.shape[1]))


def counted(clauses: Clauses, n_atoms: int) -> np.ndarray:
    """Ganak gives one count a call, so each atom takes a call of its own."""
    counts = [_count([*clauses, [atom]], n_atoms) for atom in range(1, n_atoms + 1)]
    return np.array(counts) / _count(clauses, n_atoms)


def timed_count(clauses: Clauses, n_atoms: int) -> tuple[float, int]:
    _count([], 1)  # loads it
    started = time.perf_counter()
    count = _count(clauses, n_atoms)
    return time.perf_counter() - started, count


def _count(clauses: Clauses, n_atoms: int) -> int:
    from pyganak import Counter

    counter = Counter()
    counter.new_vars(n_atoms)
    counter.add_clauses(clauses)
    return counter.count()
