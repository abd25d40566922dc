"""Random KBs, drawn in bulk. No clause repeats an atom, and no KB repeats a clause."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations, product
from typing import Protocol

import numpy as np

from jaxsat.core import native
from jaxsat.core.checks import SEEDS, Range, check_value
from jaxsat.core.errors import OptionError
from jaxsat.core.limits import MAX_ATOMS, MAX_GENERATED_LITERALS
from jaxsat.core.randomness import Stream, below, derive, uniform
from jaxsat.kb.store import ClauseStore

Span = int | tuple[int, int]

DEFAULT_ATOMS = 10
VERDICTS = ("sat", "unsat")
_SPAN = re.compile(r"([0-9]{1,18})(?:[-–]([0-9]{1,18}))?")
# Clauses per atom at which half of the large random k-CNFs are satisfiable.
_THRESHOLD_RATIOS = {1: 0.5, 2: 1.0, 3: 4.26, 4: 9.93, 5: 21.12}
_HOPELESS = -9  # log₁₀ of a chance that no search for a satisfiable KB would meet
_LITERALS_AT_ONCE = 1 << 19
_NATIVE_LITERALS_AT_ONCE = 1 << 25  # a fraction of a second, for which Ctrl-C waits
# Labels that keep the random streams of one KB apart.
_COUNT, _PLANTED, _CLAUSE, _WIDTH, _ATOM, _SIGN = range(1, 7)


class AnyFamily(Protocol):
    """What drawing a batch needs."""

    @property
    def satisfiable(self) -> bool | None:
        """The verdict of the KBs to keep."""

    @property
    def planted(self) -> bool:
        """Whether every KB has a model."""

    @property
    def size(self) -> tuple[int, int, int]:
        """About how many atoms and clauses a KB has, and its widest clause."""

    @property
    def atom_names(self) -> Mapping[int, str]: ...

    def draw(self, ids: np.ndarray, attempts: np.ndarray | int = 0) -> ClauseStore: ...


@dataclass(frozen=True)
class Family:
    """The number of clauses, and each clause's width, are uniform over their inclusive spans."""

    n_atoms: int
    n_clauses: tuple[int, int]
    width: tuple[int, int]
    seed: int
    planted: bool  # every clause agrees with a hidden assignment
    satisfiable: bool | None  # what the caller of `draw` keeps

    @property
    def size(self) -> tuple[int, int, int]:
        return self.n_atoms, self.n_clauses[1], self.width[1]

    @property
    def atom_names(self) -> Mapping[int, str]:
        return {}

    def draw(self, ids: np.ndarray, attempts: np.ndarray | int = 0) -> ClauseStore:
        keys = derive(self.seed, Stream.FAMILY, ids, attempts)[: len(ids)]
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
        """The same distribution, for KBs that take so many clauses that redrawing would crawl."""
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


def make_family(
    n_atoms: int,
    n_clauses: Span | None,
    width: Span,
    seed: int,
    planted: bool,
    satisfiable: bool | None,
) -> Family:
    """Check a user's description of a family, and fill in the default number of clauses."""
    n_atoms = check_value("the number of atoms", n_atoms, int, Range(1, MAX_ATOMS))
    widths = _check_span("the width, which cannot exceed the atoms,", width, Range(1, n_atoms))
    planted = check_value("planted", planted, bool)
    available = _distinct_clauses(n_atoms, widths, planted)
    if n_clauses is None:
        n_clauses = _default_clauses(n_atoms, widths, available)
    most_clauses = MAX_GENERATED_LITERALS // widths[1]
    counts = _check_span("the number of clauses", n_clauses, Range(0, most_clauses))
    if counts[1] > available:
        raise OptionError(
            f"{counts[1]:,} clauses are too many: {n_atoms} atoms allow only {available:,} "
            "different ones of that width"
        )
    if satisfiable is not None:
        satisfiable = check_value("satisfiable", satisfiable, bool)
    if satisfiable is False and (planted or counts[1] < 2 ** min(widths[0], 62)):
        cause = "a planted KB has a model" if planted else "width k needs at least 2^k clauses"
        raise OptionError(f"no KB of this family is unsatisfiable: {cause}")
    if satisfiable and not planted:
        _require_hope_of_a_model(n_atoms, counts[0], widths[1])
    return Family(
        n_atoms, counts, widths, check_value("seed", seed, int, SEEDS), planted, satisfiable
    )


def _require_hope_of_a_model(n_atoms: int, n_clauses: int, width: int) -> None:
    """The expected number of models bounds the chance that there is one. Narrower clauses, and the
    rule against repeats, only lower it."""
    log_chance = n_atoms * math.log10(2) + n_clauses * math.log1p(-(0.5**width)) / math.log(10)
    if log_chance < _HOPELESS:
        raise OptionError(
            f"under 1 in 10^{math.floor(-log_chance):,} KBs of this family is satisfiable; "
            "use fewer clauses, or plant a model"
        )


def family_from_words(
    atoms: int | None = None,
    clauses: int | str | None = None,
    width: int | str | None = None,
    seed: int = 0,
    planted: bool = False,
    only: str | None = None,
    ratio: float | None = None,
) -> Family:
    """A family as the command line and a sweep's spec describe it."""
    atoms = DEFAULT_ATOMS if atoms is None else atoms
    clauses = clauses if ratio is None else round(ratio * atoms)
    return make_family(
        atoms,
        None if clauses is None else parse_span("clauses", str(clauses)),
        min(3, atoms) if width is None else parse_span("width", str(width)),
        seed,
        planted,
        kept_verdict(only),
    )


def kept_verdict(only: str | None) -> bool | None:
    return None if only is None else check_value("value of only", only, str, VERDICTS) == "sat"


def parse_span(name: str, text: str) -> tuple[int, int]:
    if not (match := _SPAN.fullmatch(text.strip())):
        raise OptionError(f"{name} takes a number or a span such as 1-3, not {text!r}")
    return int(match[1]), int(match[2] or match[1])


def _check_span(name: str, span: Span, allowed: Range) -> tuple[int, int]:
    ends = span if isinstance(span, tuple | list) and len(span) == 2 else (span, span)
    low, high = (check_value(name, end, int, allowed) for end in ends)
    if low > high:
        raise OptionError(f"{name} runs backwards, from {low} to {high}")
    return low, high


def _default_clauses(n_atoms: int, widths: tuple[int, int], available: int) -> Span:
    if widths[0] != widths[1]:
        return 1, 2 * n_atoms  # the papers' 1 to 10 clauses on 5 atoms
    ratio = _THRESHOLD_RATIOS.get(widths[0], 2 ** min(widths[0], 62) * math.log(2))
    return max(1, min(round(ratio * n_atoms), available * 7 // 8))


def _distinct_clauses(n_atoms: int, widths: tuple[int, int], planted: bool) -> int:
    if widths[1] > 62:  # more than any KB can hold; the exact number would be slow to compute
        return 2**62
    return sum(math.comb(n_atoms, k) * (2**k - planted) for k in range(widths[0], widths[1] + 1))
