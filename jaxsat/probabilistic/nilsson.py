"""Nilsson's linear programme over all assignments: consistency, and tight bounds on a query.

It has 2ⁿ columns but only a row per clause, so HiGHS sees just the columns that pricing picks.
"""

import numpy as np
from scipy.optimize import linprog

from jaxsat.core import limits, status
from jaxsat.core.context import Context
from jaxsat.core.errors import JaxsatError
from jaxsat.probabilistic.batch import TOLERANCE, PsatBatch, Solution

_PRICE_TOLERANCE = 1e-9
_HIGHS = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9}


def solve(batch: PsatBatch, context: Context) -> Solution:
    """Without a query, the bounds are found for every atom, and the estimate is their middle."""
    store, solution = batch.store, Solution.blank(batch.store)
    atom_bounds = np.full((*solution.probabilities.shape, 2), np.nan)
    query_bounds = np.full((len(store), 2), np.nan)
    for row in np.flatnonzero(store.n_atoms <= limits.NILSSON_ATOMS).tolist():
        n_atoms = store.n_atoms[row]
        values = (np.arange(2**n_atoms) >> np.arange(n_atoms)[:, None] & 1).astype(bool)
        program = _Program(_truth(store.clauses(row), values), batch.targets_of(np.array([row])))
        solution.status[row] = status.CONSISTENT if program.consistent else status.INCONSISTENT
        if not program.consistent:
            continue
        if batch.queries is None:
            for atom in range(n_atoms):
                atom_bounds[row, atom] = program.bounds(values[atom])
        else:
            query_bounds[row] = program.bounds(_truth(batch.queries[row], values).prod(axis=0))

    solution.probabilities[:], solution.query[:] = atom_bounds.mean(2), query_bounds.mean(1)
    if batch.queries is None:
        solution.diagnostics.update(lowest=atom_bounds[..., 0], highest=atom_bounds[..., 1])
    else:
        solution.diagnostics.update(
            query_lowest=query_bounds[:, 0], query_highest=query_bounds[:, 1]
        )
    return solution


def _truth(clauses: list[list[int]], values: np.ndarray) -> np.ndarray:
    """[clause, assignment]"""
    truth = np.zeros((len(clauses), values.shape[1]), bool)
    for row, clause in zip(truth, clauses, strict=True):
        for literal in clause:
            row |= values[abs(literal) - 1] == (literal > 0)
    return truth


class _Program:
    """The distributions π ≥ 0 over assignments with  matrix·π = targets."""

    def __init__(self, truth: np.ndarray, probabilities: np.ndarray) -> None:
        self.matrix = np.vstack([np.ones(truth.shape[1]), truth])
        self.targets = np.concatenate([[1], probabilities])
        self.columns = np.zeros(1, int)
        # First minimise the total miss, with a column for each row's excess and shortfall.
        identity = np.eye(len(self.matrix))
        miss, weights = self._minimise(np.zeros(truth.shape[1]), np.hstack([identity, -identity]))
        self.consistent = miss <= TOLERANCE
        if self.consistent:
            # Aim for the probabilities reached, so that rounding cannot make the rest infeasible.
            weights = np.maximum(weights[: len(self.columns)], 0)
            self.targets = self.matrix[:, self.columns] @ weights
            self.columns = self.columns[weights > 0]

    def bounds(self, holds: np.ndarray) -> np.ndarray:
        none, start = np.zeros((len(self.matrix), 0)), self.columns
        ends = []
        for sign in (1.0, -1.0):
            ends.append(sign * self._minimise(sign * holds, none)[0])
            self.columns = start
        return np.clip(ends, 0, 1) + 0.0  # adding 0 turns −0 into 0

    def _minimise(self, costs: np.ndarray, penalised: np.ndarray) -> tuple[float, np.ndarray]:
        while True:
            result = linprog(
                np.concatenate([costs[self.columns], np.ones(penalised.shape[1])]),
                A_eq=np.hstack([self.matrix[:, self.columns], penalised]),
                b_eq=self.targets,
                options=_HIGHS | {"presolve": False},
            )
            if not result.success:
                raise JaxsatError(f"HiGHS failed on Nilsson's programme: {result.message}")
            reduced = costs - result.eqlin.marginals @ self.matrix
            reduced[self.columns] = 0
            better = np.flatnonzero(reduced < -_PRICE_TOLERANCE)
            # No objective here can go below 0, or below −1 when it maximises.
            if not len(better) or result.fun <= costs.min() + _PRICE_TOLERANCE:
                return result.fun, result.x
            best = better[np.argsort(reduced[better], kind="stable")[: 20 + 2 * len(self.matrix)]]
            self.columns = np.concatenate([self.columns, best])
