"""Random constraint problems as families of KBs. All the KBs of one have the same atoms."""

import math
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from itertools import combinations
from typing import Any, ClassVar

import numpy as np

from jaxsat.core.checks import SEEDS, check_value
from jaxsat.core.errors import OptionError
from jaxsat.core.limits import MAX_QUEENS
from jaxsat.core.options import option
from jaxsat.core.randomness import Stream, derive, uniform
from jaxsat.core.registry import FAMILIES
from jaxsat.families.api import ensemble_from_words
from jaxsat.families.base import Ensemble, Family
from jaxsat.kb.batch import KBBatch
from jaxsat.kb.store import ClauseStore
from jaxsat.worlds.csp import puzzles
from jaxsat.worlds.csp.problem import Problem

_OPENED = 0.5  # of a Minesweeper board's safe cells

# (a label, how many) → that many uniform numbers, the same for the same KB and label
Draw = Callable[[int, int], np.ndarray]


def _colours(default: int) -> int:
    return option(default, "How many colours there are.", at_least=1, at_most=50)


class _Puzzles(Family):
    takes_atoms = takes_clauses = False
    _is_random: ClassVar[bool] = True
    _is_solvable: ClassVar[bool] = False  # always

    def _make(self, draw: Draw) -> Problem:
        raise NotImplementedError

    def _problem(self, seed: int, number: int, attempt: int = 0) -> Problem:
        def draw(label: int, count: int) -> np.ndarray:
            return uniform(derive(seed, Stream.PUZZLES, number, attempt, label, np.arange(count)))

        return self._make(draw)

    @cached_property
    def _specimen(self) -> KBBatch:
        return self._problem(0, 0).to_batch()

    def _draw_all(self, ensemble: Ensemble, ids: np.ndarray, attempts: Any) -> ClauseStore:
        if not self._is_random:
            return ClauseStore.join([self._specimen.store] * len(ids))
        pairs = zip(ids.tolist(), np.broadcast_to(attempts, len(ids)).tolist(), strict=True)
        return ClauseStore.join([self._problem(ensemble.seed, *x).to_batch().store for x in pairs])

    def _require_possible(self, ensemble: Ensemble) -> None:
        kept = ensemble.satisfiable
        if kept is not None and (not self._is_random or (self._is_solvable and not kept)):
            raise OptionError(
                f"all the KBs of the family {self.name} have one verdict, so leave out only"
            )

    def _needs_filter(self) -> bool:
        return not self._is_solvable

    def _atom_names(self) -> Mapping[int, str]:
        return self._specimen.source(0).atom_names


class Colouring(_Puzzles):
    """Colourings of a random graph."""

    size: int = option(20, "Nodes.", at_least=1, at_most=3000)
    colours: int = _colours(3)
    density: float = option(2.0, "Edges per node.", at_least=0, at_most=100)

    def _require_possible(self, ensemble: Ensemble) -> None:
        if round(self.density * self.size) > math.comb(self.size, 2):
            raise OptionError(f"{self.size} nodes cannot have {self.density} edges each")

    def _make(self, draw: Draw) -> Problem:
        pairs = np.column_stack(np.triu_indices(self.size, 1)) + 1
        chosen = np.argsort(draw(0, len(pairs)))[: round(self.density * self.size)]
        return _colouring(pairs[np.sort(chosen)].tolist(), self.colours, self.size)


class Map(_Puzzles):
    """Colourings of a random planar map.

    Its borders are the Delaunay edges of random points.
    """

    size: int = option(20, "Regions.", at_least=3, at_most=10_000)
    colours: int = _colours(4)
    density: float = option(1.0, "The share of the borders that count.", at_least=0, at_most=1)

    def _make(self, draw: Draw) -> Problem:
        from scipy.spatial import Delaunay

        triangles = np.sort(Delaunay(draw(0, 2 * self.size).reshape(-1, 2)).simplices) + 1
        borders = sorted({x for corners in triangles.tolist() for x in combinations(corners, 2)})
        kept = np.array(borders)[draw(1, len(borders)) < self.density]
        return _colouring(kept.tolist(), self.colours, self.size)


def _colouring(edges: Iterable[list[int]], colours: int, size: int) -> Problem:
    named = [(f"N{a}", f"N{b}") for a, b in edges]
    return puzzles.colouring(named, colours, (f"N{node + 1}" for node in range(size)))


class Queens(_Puzzles):
    """The n queens problem."""

    size: int = option(8, "The board's side.", at_least=1, at_most=MAX_QUEENS)
    _is_random = False

    def _make(self, draw: Draw) -> Problem:
        return puzzles.queens(self.size)


class Sudoku(_Puzzles):
    """Sudokus from one full grid, with its digits, bands, stacks, rows and columns shuffled."""

    size: int = option(9, "The board's side.", at_least=4, at_most=16)
    density: float = option(0.4, "The share of the cells that are given.", at_least=0, at_most=1)
    _is_solvable = True

    def __post_init__(self) -> None:
        if self.size not in (4, 9, 16):
            raise OptionError("a Sudoku's size is 4, 9 or 16")

    def _make(self, draw: Draw) -> Problem:
        size, box = self.size, math.isqrt(self.size)

        def lines(label: int) -> np.ndarray:
            within = np.argsort(draw(label, size).reshape(box, box))
            return (box * np.argsort(draw(label + 1, box))[:, None] + within).ravel()

        rows, columns = lines(0)[:, None], lines(2)
        digits = np.argsort(draw(4, size))[(box * rows + rows // box + columns) % size].ravel()
        given = np.argsort(draw(5, size**2)) < round(self.density * size**2)
        return puzzles.sudoku("".join(np.where(given, np.array([*puzzles.SYMBOLS])[digits], ".")))


class Minesweeper(_Puzzles):
    """Minesweeper boards with half of the safe cells opened."""

    size: int = option(8, "The board's side.", at_least=1, at_most=200)
    density: float = option(0.15, "The share of the cells that have a mine.", at_least=0, at_most=1)
    _is_solvable = True

    def _make(self, draw: Draw) -> Problem:
        mines = draw(0, self.size**2).reshape(self.size, -1) < self.density
        counts = np.lib.stride_tricks.sliding_window_view(np.pad(mines, 1), (3, 3)).sum(axis=(2, 3))
        opened = ~mines & (draw(1, self.size**2).reshape(self.size, -1) < _OPENED)
        return puzzles.minesweeper(["".join(x) for x in np.where(opened, counts.astype(str), "?")])


class Australia(_Puzzles):
    """The textbook's map of Australia."""

    colours: int = _colours(3)
    _is_random = False

    def _make(self, draw: Draw) -> Problem:
        return puzzles.australia(self.colours)


class Zebra(_Puzzles):
    """The zebra puzzle."""

    _is_random = False

    def _make(self, draw: Draw) -> Problem:
        return puzzles.zebra()


def random_problem(family: str, number: int = 0, seed: int = 0, **settings: Any) -> Problem:
    """The constraint problem behind a random KB, to decode its models.

    Args:
        family, seed, **settings: as in `random_kbs`.
        number: which of its KBs.

    Returns:
        The `Problem`.

    >>> from jaxsat.csp import random_problem
    >>> len(random_problem("colouring", size=12).domains)
    12
    """
    names = tuple(x.name for x in FAMILIES.classes() if issubclass(x, _Puzzles))
    chosen = FAMILIES.get(check_value("family", family, str, names))
    if "only" in settings:
        raise OptionError("random_problem does not take only")
    ensemble: Any = ensemble_from_words(chosen, settings | {"seed": seed})
    return ensemble.family._problem(ensemble.seed, check_value("number", number, int, SEEDS))
