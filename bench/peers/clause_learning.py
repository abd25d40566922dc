"""Verdicts and exact probabilities from PySAT, and the latter from Ganak."""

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
    from pyganak import Counter

    def count(units: Clauses) -> int:
        counter = Counter()
        counter.new_vars(n_atoms)
        counter.add_clauses(clauses + units)
        return counter.count()

    return np.array([count([[atom]]) for atom in range(1, n_atoms + 1)]) / count([])
