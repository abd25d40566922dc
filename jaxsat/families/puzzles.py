"""Random constraint problems as families of KBs. All the KBs of one have the same atoms."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from jaxsat.core.checks import SEEDS, Range, check_value
from jaxsat.core.errors import OptionError
from jaxsat.core.limits import MAX_QUEENS
from jaxsat.core.randomness import Stream, derive, uniform
from jaxsat.families.twins import SR, twin_family
from jaxsat.families.uniform import DEFAULT_ATOMS, AnyFamily, family_from_words, kept_verdict
from jaxsat.kb.store import ClauseStore
from jaxsat.worlds.csp import puzzles
from jaxsat.worlds.csp.problem import Problem

RANDOM = "random"
_OPENED = 0.5  # of a Minesweeper board's safe cells

# (a label, how many) → that many uniform numbers, the same for the same KB and label
Draw = Callable[[int, int], np.ndarray]


def _graph(draw: Draw, size: int, colours: int, density: float) -> Problem:
    pairs = np.column_stack(np.triu_indices(size, 1)) + 1
    edges = pairs[np.sort(np.argsort(draw(0, len(pairs)))[: round(density * size)])]
    return puzzles.colouring(_named(edges.tolist()), colours, (f"N{x + 1}" for x in range(size)))


def _map(draw: Draw, size: int, colours: int, density: float) -> Problem:
    from scipy.spatial import Delaunay

    triangles = np.sort(Delaunay(draw(0, 2 * size).reshape(size, 2)).simplices) + 1
    borders = sorted({pair for corners in triangles.tolist() for pair in combinations(corners, 2)})
    kept = [pair for pair, x in zip(borders, draw(1, len(borders)), strict=True) if x < density]
    return puzzles.colouring(_named(kept), colours, (f"N{x + 1}" for x in range(size)))


def _named(edges: list) -> list[tuple[str, str]]:
    return [(f"N{a}", f"N{b}") for a, b in edges]


def _sudoku(draw: Draw, size: int, density: float) -> Problem:
    """From one full grid, with its digits, bands, stacks, rows and columns shuffled."""
    box = math.isqrt(size)

    def lines(label: int) -> np.ndarray:
        within = np.argsort(draw(label, size).reshape(box, box))
        return (box * np.argsort(draw(label + 1, box))[:, None] + within).ravel()

    rows, columns = lines(0)[:, None], lines(2)
    digits = np.argsort(draw(4, size))[(box * rows + rows // box + columns) % size].ravel()
    given = np.argsort(draw(5, size**2)) < round(density * size**2)
    return puzzles.sudoku("".join(np.where(given, np.array([*puzzles.SYMBOLS])[digits], ".")))


def _minesweeper(draw: Draw, size: int, density: float) -> Problem:
    mines = draw(0, size**2).reshape(size, size) < density
    counts = np.lib.stride_tricks.sliding_window_view(np.pad(mines, 1), (3, 3)).sum(axis=(2, 3))
    opened = ~mines & (draw(1, size**2).reshape(size, size) < _OPENED)
    return puzzles.minesweeper(["".join(row) for row in np.where(opened, counts.astype(str), "?")])


class _Kind(NamedTuple):
    make: Callable[..., Problem]
    settings: dict[str, tuple[Any, Range]]  # each one's default and range
    satisfiable: bool = False  # always
    random: bool = True


_SHARE, _COLOURS = Range(0, 1), Range(1, 50)
KINDS = {
    "colouring": _Kind(
        _graph,
        {"size": (20, Range(1, 3000)), "colours": (3, _COLOURS), "density": (2.0, Range(0, 100))},
    ),
    "map": _Kind(
        _map, {"size": (20, Range(3, 10_000)), "colours": (4, _COLOURS), "density": (1.0, _SHARE)}
    ),
    "queens": _Kind(
        lambda _, size: puzzles.queens(size), {"size": (8, Range(1, MAX_QUEENS))}, random=False
    ),
    "sudoku": _Kind(_sudoku, {"size": (9, Range(4, 16)), "density": (0.4, _SHARE)}, True),
    "minesweeper": _Kind(
        _minesweeper, {"size": (8, Range(1, 200)), "density": (0.15, _SHARE)}, True
    ),
    "australia": _Kind(
        lambda _, colours: puzzles.australia(colours), {"colours": (3, _COLOURS)}, random=False
    ),
    "zebra": _Kind(lambda _: puzzles.zebra(), {}, random=False),
}
FAMILIES = (RANDOM, SR, *KINDS)


@dataclass(frozen=True)
class PuzzleFamily:
    kind: str
    settings: tuple[tuple[str, Any], ...]
    seed: int
    satisfiable: bool | None  # what the caller of `draw` keeps

    @property
    def planted(self) -> bool:
        return KINDS[self.kind].satisfiable

    def problem(self, number: int, attempt: int = 0) -> Problem:
        def draw(label: int, count: int) -> np.ndarray:
            return uniform(
                derive(self.seed, Stream.PUZZLES, number, attempt, label, np.arange(count))
            )

        return KINDS[self.kind].make(draw, **dict(self.settings))

    def draw(self, ids: np.ndarray, attempts: np.ndarray | int = 0) -> ClauseStore:
        if not KINDS[self.kind].random:
            return ClauseStore.join([self._first.store] * len(ids))
        pairs = zip(ids.tolist(), np.broadcast_to(attempts, len(ids)).tolist(), strict=True)
        return ClauseStore.join([self.problem(*pair).to_batch().store for pair in pairs])

    @property
    def atom_names(self) -> Mapping[int, str]:
        return self._first.source(0).atom_names

    @property
    def size(self) -> tuple[int, int, int]:
        store = self._first.store
        return store.max_atoms, len(store.widths), int(store.widths.max(initial=0))

    @cached_property
    def _first(self) -> Any:
        return self.problem(0).to_batch()


def settings_of(family: str) -> tuple[str, ...]:
    plain = {RANDOM: ("atoms", "ratio", "clauses", "width", "planted"), SR: ("atoms",)}
    own = plain[family] if family in plain else KINDS[family].settings
    return (*own, "seed", "only")


def any_family(family: str = RANDOM, **words: Any) -> AnyFamily:
    """From the command line's or a spec's words. None stands for one that was not given."""
    check_value("family", family, str, FAMILIES)
    words = {key: value for key, value in words.items() if value is not None}
    if foreign := [key for key in words if key not in settings_of(family)]:
        raise OptionError(
            f"the family {family} has no {foreign[0]}; it takes {', '.join(settings_of(family))}"
        )
    if family == RANDOM:
        return family_from_words(**words)
    keeps = kept_verdict(words.get("only"))
    if family == SR:
        return twin_family(words.get("atoms", DEFAULT_ATOMS), words.get("seed", 0), keeps)

    kind = KINDS[family]
    settings = {
        key: check_value(key, words.get(key, default), type(default), allowed)
        for key, (default, allowed) in kind.settings.items()
    }
    if family == "sudoku" and settings["size"] not in (4, 9, 16):
        raise OptionError("a Sudoku's size is 4, 9 or 16")
    if family == "colouring" and round(settings["density"] * settings["size"]) > math.comb(
        settings["size"], 2
    ):
        raise OptionError(f"{settings['size']} nodes cannot have {settings['density']} edges each")
    if keeps is not None and (not kind.random or (kind.satisfiable and not keeps)):
        raise OptionError(f"all the KBs of the family {family} have one verdict, so leave out only")
    return PuzzleFamily(
        family,
        tuple(settings.items()),
        check_value("seed", words.get("seed", 0), int, SEEDS),
        keeps,
    )


def random_problem(family: str, number: int = 0, seed: int = 0, **settings: Any) -> Problem:
    """The problem behind KB `number` of `jaxsat generate --family`, to decode its models."""
    check_value("family", family, str, tuple(KINDS))
    if "only" in settings:
        raise OptionError("random_problem does not take only")
    made = any_family(family, seed=seed, **settings)
    assert isinstance(made, PuzzleFamily)
    return made.problem(check_value("number", number, int, SEEDS))
