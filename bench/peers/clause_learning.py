"""PySAT's solvers at their best: each worker already holds the KBs as clause lists."""

import gc
from functools import lru_cache
from typing import NamedTuple

from pysat.solvers import Solver

import jaxsat
from bench.peers.inequalities import Clauses

PEERS = {"MiniSat": "minisat22", "CaDiCaL": "cadical195"}


class Batch(NamedTuple):
    """Enough for any process to draw the same KBs."""

    size: int
    n_atoms: int
    seed: int

    def draw(self) -> jaxsat.KBBatch:
        return jaxsat.random_kbs(self.size, self.n_atoms, seed=self.seed)


def first_model(name: str, clauses: Clauses) -> list[int] | None:
    with Solver(name, bootstrap_with=clauses) as solver:
        return solver.get_model() if solver.solve() else None


def solve_rows(name: str, batch: Batch, rows: list[int]) -> list[list[int] | None]:
    kbs = _clause_lists(batch)
    return [first_model(name, kbs[row]) for row in rows]


@lru_cache(1)
def _clause_lists(batch: Batch) -> list[Clauses]:
    kbs = batch.draw()
    lists = [kbs.clauses(row) for row in range(len(kbs))]
    gc.freeze()  # or every collection would walk them
    return lists
