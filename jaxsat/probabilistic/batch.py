"""PSAT problems as the methods take them, and what the methods hand back."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from jaxsat.core import status
from jaxsat.kb.gathering import from_clauses
from jaxsat.kb.store import ClauseStore
from jaxsat.probabilistic.problem import PsatProblem

# Probabilities that some distribution meets to within this much count as consistent.
TOLERANCE = 1e-7


@dataclass(frozen=True)
class PsatBatch:
    store: ClauseStore  # without tautologies and empty clauses
    targets: np.ndarray  # per clause
    absurd: np.ndarray  # per problem: a tautology is not certain, or an empty clause is possible
    queries: Sequence[list[list[int]]] | None

    @classmethod
    def of(
        cls, problems: Sequence[PsatProblem], queries: Sequence[list[list[int]]] | None
    ) -> "PsatBatch":
        kbs: list[list[Sequence[int]]] = [[] for _ in problems]
        targets, absurd = [], np.zeros(len(problems), bool)
        for row, problem in enumerate(problems):
            for clause, target in zip(problem.clauses, problem.probabilities, strict=True):
                certain = not set(clause).isdisjoint(-literal for literal in clause)
                if certain or not len(clause):
                    absurd[row] |= abs(target - certain) > TOLERANCE
                else:
                    kbs[row].append(clause)
                    targets.append(target)
        store = from_clauses(kbs, [problem.n_atoms or 0 for problem in problems]).store
        return cls(store, np.array(targets, float), absurd, queries)

    def targets_of(self, rows: np.ndarray) -> np.ndarray:
        return self.store.of_rows(self.targets, rows)


@dataclass(frozen=True)
class Solution:
    status: np.ndarray
    probabilities: np.ndarray  # [problem, atom]
    query: np.ndarray
    diagnostics: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def blank(cls, store: ClauseStore) -> "Solution":
        words = status.filled(len(store), status.TOO_LARGE)
        return cls(
            words, np.full((len(store), store.max_atoms), np.nan), np.full(len(store), np.nan)
        )
