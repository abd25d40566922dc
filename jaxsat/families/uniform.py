"""Random KBs, drawn in bulk. No clause repeats an atom, and no KB repeats a clause."""

import math
from dataclasses import dataclass
from itertools import combinations, product
from typing import Any

import numpy as np

from jaxsat.core import native
from jaxsat.core.checks import Range, Span, check_span
from jaxsat.core.errors import OptionError
from jaxsat.core.limits import MAX_GENERATED_LITERALS
from jaxsat.core.options import option
from jaxsat.core.randomness import Stream, below, derive, uniform
from jaxsat.families.base import Ensemble, Family, threshold_ratio
from jaxsat.kb.store import ClauseStore

_HOPELESS = -9  # log₁₀ of a chance that no search for a satisfiable KB would meet
_LITERALS_AT_ONCE = 1 << 19
_NATIVE_LITERALS_AT_ONCE = 1 << 25  # a fraction of a second, for which Ctrl-C waits
# Labels that keep the random streams of one KB apart.
_COUNT, _PLANTED, _CLAUSE, _WIDTH, _ATOM, _SIGN = range(1, 7)


class Uniform(Family):
    """Random k-CNF. The number of clauses, and each one's width, are uniform over their spans.

    No clause repeats an atom, and no KB repeats a clause.
    """

    width: Any = option(
        None, "Literals in a clause, or a span such as 1-3: by default 3.", convert=check_span
    )
    planted: bool = option(False, "Hide a model in every KB.")

    def _widths(self, n_atoms: int) -> Span:
        width = min(3, n_atoms) if self.width is None else self.width
        return check_span("the width, which cannot exceed the atoms,", width, Range(1, n_atoms))

    def _clause_span(self, n_atoms: Any, given: Any) -> Span:
        widths = self._widths(n_atoms)
        available = _distinct_clauses(n_atoms, widths, self.planted)
        given = _default_clauses(n_atoms, widths, available) if given is None else given
        allowed = Range(0, MAX_GENERATED_LITERALS // widths.high)
        if (counts := check_span("the number of clauses", given, allowed)).high > available:
            raise OptionError(
                f"{counts.high:,} clauses are too many: {n_atoms} atoms allow only {available:,} "
                "different ones of that width"
            )
        return counts

    def _require_possible(self, ensemble: Ensemble) -> None:
        counts, widths = ensemble.n_clauses, self._widths(ensemble.n_atoms)
        if ensemble.satisfiable is False and (
            self.planted or counts.high < 2 ** min(widths.low, 62)
        ):
            cause = (
                "a planted KB has a model" if self.planted else "width k needs at least 2^k clauses"
            )
            raise OptionError(f"no KB of this family is unsatisfiable: {cause}")
        if ensemble.satisfiable and not self.planted:
            _require_hope_of_a_model(ensemble.n_atoms, counts.low, widths.high)

    def _resolved(self, ensemble: Ensemble) -> dict[str, Any]:
        return {"width": self._widths(ensemble.n_atoms), "planted": self.planted}

    def _needs_filter(self) -> bool:
        return not self.planted

    def _size(self, ensemble: Ensemble) -> tuple[int, int, int]:
        return ensemble.n_atoms, ensemble.n_clauses.high, self._widths(ensemble.n_atoms).high

    def _draw_all(self, ensemble: Ensemble, ids: np.ndarray, attempts: Any) -> ClauseStore:
        keys = derive(ensemble.seed, Stream.FAMILY, ids, attempts)[: len(ids)]
        return _Shape(ensemble.n_atoms, ensemble.n_clauses, **self._resolved(ensemble)).draw(keys)


@dataclass(frozen=True)
class _Shape:
    n_atoms: int
    n_clauses: Span
    width: Span
    planted: bool  # every clause agrees with a hidden assignment

    def draw(self, keys: np.ndarray) -> ClauseStore:
        natively = native.is_present() and not self._is_crowded
        draw, at_once = (
            (self._draw_natively, _NATIVE_LITERALS_AT_ONCE)
            if natively
            else (self._draw_in_numpy, _LITERALS_AT_ONCE)
        )
        step = max(1, at_once // max(1, self.n_clauses[1] * self.width[1]))
        return ClauseStore.join([draw(keys[i : i + step]) for i in range(0, len(keys), step)])

    @property
    def _is_crowded(self) -> bool:
        return 2 * self.n_clauses[1] > _distinct_clauses(self.n_atoms, self.width, self.planted)

    def _draw_natively(self, keys: np.ndarray) -> ClauseStore:
        (fewest, most), (narrowest, widest) = self.n_clauses, self.width
        inputs = {"key": native.key_halves(keys), "n_atoms": self.n_atoms, "planted": self.planted}
        inputs |= {"fewest": fewest, "most": most, "narrowest": narrowest, "widest": widest}
        room = (len(keys) * most, len(keys) * most * widest)
        return ClauseStore.made_natively("draw", np.full(len(keys), self.n_atoms), room, inputs)

    def _draw_in_numpy(self, keys: np.ndarray) -> ClauseStore:
        fewest, most = self.n_clauses
        counts = fewest + below(derive(keys, _COUNT), most - fewest + 1)
        literals = self._choose_from_all(keys) if self._is_crowded else self._draw_and_redraw(keys)
        kept = literals * (np.arange(most) < counts[:, None])[..., None]
        return ClauseStore.from_padded(kept, self.n_atoms)

    def _draw_and_redraw(self, keys: np.ndarray) -> np.ndarray:
        literals = np.zeros((len(keys), self.n_clauses[1], self.width[1]), np.int32)
        fingerprints = np.zeros(literals.shape[:2], np.uint64)
        rows, slots = np.nonzero(np.ones(fingerprints.shape, bool))
        wave = 0
        while len(rows):
            drawn = self._draw_clauses(derive(keys[rows], _CLAUSE, slots, wave))
            literals[rows, slots] = drawn
            fingerprints[rows, slots] = derive(0, *(drawn + self.n_atoms).T)
            rejected = np.zeros(fingerprints.shape, bool)
            rejected[rows, slots] = ~self._allowed(keys[rows], drawn)

            touched = np.flatnonzero(np.bincount(rows))
            order = np.argsort(fingerprints[touched], axis=1, kind="stable")
            ordered = np.take_along_axis(fingerprints[touched], order, axis=1)
            row, place = np.nonzero(ordered[:, 1:] == ordered[:, :-1])
            rejected[touched[row], order[row, place + 1]] = True
            rows, slots = np.nonzero(rejected)
            wave += 1
        return literals

    def _draw_clauses(self, keys: np.ndarray) -> np.ndarray:
        """[clause, literal], with the atoms in rising order."""
        narrowest, widest = self.width
        widths = narrowest + below(derive(keys, _WIDTH), widest - narrowest + 1)
        atom_keys, sign_keys = derive(keys, _ATOM), derive(keys, _SIGN)
        atoms = np.zeros((widest, len(keys)), np.int64)
        for place in range(widest):  # Floyd's sampling without replacement
            top = self.n_atoms - widths + place + 1
            atom = 1 + below(derive(atom_keys, place), top)
            atom = np.where((atoms[:place] == atom).any(axis=0), top, atom)
            atoms[place] = np.where(place < widths, atom, 0)
        signs = 2 * below(derive(sign_keys[:, None], np.arange(widest)), 2) - 1
        return np.sort(atoms.T, axis=1) * signs

    def _choose_from_all(self, keys: np.ndarray) -> np.ndarray:
        """Draw from the list of all clauses, for KBs so full that redrawing repeats would crawl."""
        narrowest, widest = self.width
        clauses = np.array(
            [
                [0] * (widest - width) + [a * s for a, s in zip(atoms, signs, strict=True)]
                for width in range(narrowest, widest + 1)
                for atoms in combinations(range(1, self.n_atoms + 1), width)
                for signs in product((1, -1), repeat=width)
            ]
        )
        widths = np.count_nonzero(clauses, axis=1)
        # Exponential waiting times put the clauses in the order in which draws would find them.
        waits = -np.log(uniform(derive(keys[:, None], _CLAUSE, np.arange(len(clauses)))))
        waits *= np.bincount(widths)[widths]
        waits[~self._allowed(keys[:, None], clauses[None])] = np.inf
        return clauses[np.argsort(waits, axis=1, kind="stable")[:, : self.n_clauses[1]]]

    def _allowed(self, keys: np.ndarray, clauses: np.ndarray) -> np.ndarray:
        if not self.planted:
            return np.ones(np.broadcast_shapes(keys.shape, clauses.shape[:-1]), bool)
        hidden = 2 * below(derive(keys[..., None], _PLANTED, np.abs(clauses)), 2) - 1
        return (hidden * clauses > 0).any(axis=-1)


def _require_hope_of_a_model(n_atoms: int, n_clauses: int, width: int) -> None:
    """The expected number of models bounds the chance that there is one. Narrower clauses, and the
    rule against repeats, only lower it."""
    log_chance = n_atoms * math.log10(2) + n_clauses * math.log1p(-(0.5**width)) / math.log(10)
    if log_chance < _HOPELESS:
        raise OptionError(
            f"under 1 in 10^{math.floor(-log_chance):,} KBs of this family is satisfiable; "
            "use fewer clauses, or plant a model"
        )


def _default_clauses(n_atoms: int, widths: tuple[int, int], available: int) -> Any:
    if widths[0] != widths[1]:
        return 1, 2 * n_atoms  # the papers' 1 to 10 clauses on 5 atoms
    return max(1, min(round(threshold_ratio(widths[0]) * n_atoms), available * 7 // 8))


def _distinct_clauses(n_atoms: int, widths: tuple[int, int], planted: bool) -> int:
    if widths[1] > 62:  # more than any KB can hold; the exact number would be slow to compute
        return 2**62
    return sum(math.comb(n_atoms, k) * (2**k - planted) for k in range(widths[0], widths[1] + 1))
