"""The family SR(n) of Selsam and others (2019): pairs of KBs that differ in one literal.

Random clauses are added until no model is left. Every model of the earlier clauses breaks all the
last one's literals, so negating any of those gives the satisfiable twin.
"""

from typing import Any

import numpy as np

from jaxsat.core import status
from jaxsat.core.checks import Range, check_value
from jaxsat.core.context import Context
from jaxsat.core.errors import JaxsatError
from jaxsat.core.randomness import Stream, below, derive, uniform
from jaxsat.families.base import Ensemble, Family
from jaxsat.kb.batch import KBBatch
from jaxsat.kb.store import ClauseStore, ranges, starts_of
from jaxsat.solvers.api import solve_with
from jaxsat.solvers.auto.method import AutoSolver

_ATOMS = Range(1, 500)  # far past what a search can refute
# A width is 1 + Bernoulli(0.7) + Geometric(0.4). The tail is that of the last term.
_BERNOULLI, _TAIL = 0.7, np.cumprod(np.full(72, 0.6))
_CLAUSES_AT_ONCE = 1 << 18
_EXTRA, _GEOMETRIC, _ATOM, _SIGN, _NEGATED = range(5)


class Twins(Family):
    """NeuroSAT's SR(n), in which each unsatisfiable KB is followed by its satisfiable twin.

    In Selsam and others (2019), random clauses are added until no model is left. A clause has 1 +
    Bernoulli(0.7) + Geometric(0.4) different atoms, with the last term counted from 1. Negating one
    literal of the last clause gives the twin, so no simple statistic tells the two apart.

    KB 2i is unsatisfiable, and KB 2i + 1 is its twin. With a filter, KB i is that half of pair i.
    Drawing solves each KB several times, so it is practical to 200 atoms, and refused past 500.
    """

    takes_clauses = False

    def _require_possible(self, ensemble: Ensemble) -> None:
        check_value("the number of atoms", ensemble.n_atoms, int, _ATOMS)

    def _needs_filter(self) -> bool:
        return False

    def _size(self, ensemble: Ensemble) -> tuple[int, int, int]:
        return ensemble.n_atoms, 6 * ensemble.n_atoms + 20, ensemble.n_atoms

    def _draw_all(self, ensemble: Ensemble, ids: np.ndarray, attempts: Any) -> ClauseStore:
        numbers, is_twin = ids, np.full(len(ids), bool(ensemble.satisfiable))
        if ensemble.satisfiable is None:
            numbers, is_twin = ids // 2, ids % 2 == 1
        pairs, pair_of_kb = np.unique(numbers, return_inverse=True)
        keys, length = derive(ensemble.seed, Stream.TWINS, pairs)[: len(pairs)], ensemble.size[1]
        step = max(1, _CLAUSES_AT_ONCE // length)
        parts = [
            self._refuted(keys[i : i + step], ensemble.n_atoms, length)
            for i in range(0, len(keys), step)
        ]
        store = ClauseStore.join(parts).take(pair_of_kb)
        last = store.clause_starts[1:][is_twin] - 1
        chosen = below(derive(keys[pair_of_kb][is_twin], _NEGATED, 0), store.widths[last])
        store.literals[store.literal_starts[last] + chosen] *= -1
        return store

    def _refuted(self, keys: np.ndarray, n_atoms: int, length: int) -> ClauseStore:
        """Each KB's clauses up to the first that leaves no model."""
        store = self._clauses(keys, n_atoms, length)
        needed = _shortest_refuted(store, length)
        short, long = np.flatnonzero(needed <= length), np.flatnonzero(needed > length)
        parts = [_leading_clauses(store, short, needed[short])]
        if len(long):
            parts.append(self._refuted(keys[long], n_atoms, length * 3 // 2))
        return ClauseStore.join(parts).take(np.argsort(np.concatenate([short, long])))

    def _clauses(self, kb_keys: np.ndarray, n: int, length: int) -> ClauseStore:
        keys = derive(kb_keys[:, None], np.arange(length)).ravel()
        geometric = 1 + np.searchsorted(-_TAIL, -uniform(derive(keys, _GEOMETRIC)))
        widths = np.minimum(1 + (uniform(derive(keys, _EXTRA)) < _BERNOULLI) + geometric, n)
        starts = starts_of(widths)
        atoms, rows = np.zeros(starts[-1], np.int32), np.arange(len(keys))
        signs, atom_keys, sign_keys = atoms.copy(), derive(keys, _ATOM), derive(keys, _SIGN)
        for place in range(widths.max()):  # Floyd's sampling without replacement
            rows = rows[widths[rows] > place]
            top, first = n - widths[rows] + place + 1, starts[rows]
            atom, is_taken = 1 + below(derive(atom_keys[rows], place), top), False
            for earlier in range(place):
                is_taken |= atoms[first + earlier] == atom
            atoms[first + place] = np.where(is_taken, top, atom)
            signs[first + place] = 2 * below(derive(sign_keys[rows], place), 2) - 1
        sizes = (np.full(len(kb_keys), size) for size in (n, length))
        return ClauseStore(next(sizes), next(sizes), widths, atoms * signs)


def _shortest_refuted(store: ClauseStore, length: int) -> np.ndarray:
    """How many clauses leave no model, or `length` + 1. By bisection, in which a model also clears
    every clause before the first that it breaks. The answer does not depend on the solver."""
    low, high = np.zeros(len(store), np.int64), np.full(len(store), length + 1)
    while len(rows := np.flatnonzero(high - low > 1)):
        tried = high[rows] - np.maximum((high[rows] - low[rows]) // 3, 1)  # models jump far
        kbs = KBBatch(_leading_clauses(store, rows, tried), rows)
        verdicts = solve_with(kbs, AutoSolver(), Context(device="cpu"))
        if (verdicts.status == status.UNKNOWN).any():
            raise JaxsatError("a KB of the family sr got no verdict; use fewer atoms")
        is_sat = verdicts.status == status.SAT
        high[rows[~is_sat]] = tried[~is_sat]
        if is_sat.any():
            true_literals = store.take(rows[is_sat]).true_literals(verdicts.model[is_sat] > 0)
            is_broken = true_literals.reshape(-1, length) == 0
            low[rows[is_sat]] = np.where(is_broken.any(axis=1), is_broken.argmax(axis=1), length)
    return high


def _leading_clauses(store: ClauseStore, rows: np.ndarray, counts: np.ndarray) -> ClauseStore:
    firsts = store.clause_starts[rows]
    begin, end = store.literal_starts[firsts], store.literal_starts[firsts + counts]
    widths, literals = ranges(firsts, counts), ranges(begin, end - begin)
    return ClauseStore(store.n_atoms[rows], counts, store.widths[widths], store.literals[literals])
