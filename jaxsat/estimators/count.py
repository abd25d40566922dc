"""Exact counts by splitting on atoms, with independent pieces counted apart and remembered.

Its cost follows a KB's structure, not its size. All arithmetic is on Python's integers.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from math import gcd, prod
from typing import NamedTuple

import numpy as np

from jaxsat import status
from jaxsat.estimators.task import Estimate, Task
from jaxsat.limits import MAX_COUNTING_DEPTH, MAX_COUNTING_WORK
from jaxsat.options import Options

Clause = tuple[int, ...]


class _Count(NamedTuple):
    models: int
    weight: int
    true: dict[int, int]  # by atom: the part of the weight in which it is true


class _TooHard(Exception):
    pass


_NONE = _Count(0, 0, {})


def estimate(task: Task, options: Options, most_work: int | None = None) -> Estimate:
    store, weights = task.small.store, task.small_weights
    words, models = status.filled(len(store), status.EXACT), np.full(len(store), None)
    shares, doublings = np.zeros(weights.shape[:2]), task.unused.sum(axis=1).tolist()
    for row, n_atoms in enumerate(store.n_atoms.tolist()):
        counter = _Counter(weights[row, :n_atoms], most_work or MAX_COUNTING_WORK)
        atoms = set(range(1, n_atoms + 1))
        try:
            count = counter.assuming(list(map(tuple, store.clauses(row))), atoms, [], 0)
        except _TooHard:
            words[row] = status.TOO_LARGE
            continue
        models[row] = 0 if task.simplified.refuted[row] else count.models << doublings[row]
        if count.weight:
            shares[row, :n_atoms] = [count.true.get(a, 0) / count.weight for a in sorted(atoms)]
        else:
            words[row] = status.ZERO_WEIGHT if count.models else status.UNSAT
    return Estimate(words, task.expand(shares, task.priors), {"models": models})


class _Counter:
    def __init__(self, weights: np.ndarray, most_work: int) -> None:
        self._weights: dict[int, int] = {}
        for atom, pair in enumerate(weights.tolist(), 1):
            (a, b), (c, d) = (weight.as_integer_ratio() for weight in pair)
            common = gcd(a * d, c * b)
            self._weights |= {atom: a * d // common, -atom: c * b // common}
        self._known: dict[frozenset[Clause], _Count] = {}
        self._work_left = most_work

    def assuming(
        self, clauses: Iterable[Clause], atoms: set[int], literals: list[int], depth: int
    ) -> _Count:
        if (propagated := self._propagate(clauses, set(literals))) is None:
            return _NONE
        rest, true = propagated
        weights = self._weights
        fixed = prod(weights[literal] for literal in true)
        factors = [_Count(1, fixed, {atom: fixed for atom in true if atom > 0})]
        free = atoms - set(map(abs, true))
        for piece, own_atoms in _pieces(rest):
            factors.append(self._split(piece, own_atoms, depth))
            if not factors[-1].models:
                return _NONE
            free -= own_atoms
        factors += [_Count(2, weights[a] + weights[-a], {a: weights[a]}) for a in free]

        weight = prod(factor.weight for factor in factors)
        self._spend(len(atoms) * (1 + weight.bit_length() // 1024))
        true_weights: dict[int, int] = {}
        for factor in factors if weight else ():
            others = weight // factor.weight
            true_weights |= {atom: part * others for atom, part in factor.true.items()}
        return _Count(prod(factor.models for factor in factors), weight, true_weights)

    def _split(self, piece: frozenset[Clause], atoms: set[int], depth: int) -> _Count:
        if piece not in self._known:
            if depth >= MAX_COUNTING_DEPTH:
                raise _TooHard
            occurrences = Counter(abs(literal) for clause in piece for literal in clause)
            most = max(occurrences.values())
            # Neighbours tend to have close numbers, so the middle one of equals halves a chain.
            busiest = sorted(atom for atom, count in occurrences.items() if count == most)
            atom = busiest[len(busiest) // 2]
            yes, no = (self.assuming(piece, atoms, [x], depth + 1) for x in (atom, -atom))
            true = {a: yes.true.get(a, 0) + no.true.get(a, 0) for a in atoms}
            self._known[piece] = _Count(yes.models + no.models, yes.weight + no.weight, true)
        return self._known[piece]

    def _propagate(
        self, clauses: Iterable[Clause], true: set[int]
    ) -> tuple[Iterable[Clause], set[int]] | None:
        """What is left of the clauses and the literals that hold, or None after a conflict."""
        wave = set(true)
        while True:
            self._spend(sum(map(len, clauses)))
            false = {-literal for literal in wave}
            clauses = [
                clause if false.isdisjoint(clause) else tuple(x for x in clause if x not in false)
                for clause in clauses
                if wave.isdisjoint(clause)
            ]
            wave = {clause[0] for clause in clauses if len(clause) == 1}
            if not all(clauses) or any(-literal in wave for literal in wave):
                return None
            if not wave:
                return clauses, true
            true |= wave

    def _spend(self, work: int) -> None:
        self._work_left -= work
        if self._work_left < 0:
            raise _TooHard


def _pieces(clauses: Iterable[Clause]) -> Iterator[tuple[frozenset[Clause], set[int]]]:
    """The groups of clauses that share no atom, with their atoms."""
    holding = defaultdict(list)
    for clause in clauses:
        for literal in clause:
            holding[abs(literal)].append(clause)
    while holding:
        piece: set[Clause] = set()
        reached = [next(reversed(holding))]
        for atom in reached:
            for clause in holding.pop(atom, ()):
                if clause not in piece:
                    piece.add(clause)
                    reached += map(abs, clause)
        yield frozenset(piece), set(reached)
