"""The batch of knowledge bases that every public function takes."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain
from numbers import Integral
from typing import Any

import numpy as np

from jaxsat.errors import InputError, OptionError
from jaxsat.kb.simplify import normalise
from jaxsat.kb.store import ClauseStore, leading
from jaxsat.kb.weights import Pair
from jaxsat.limits import MAX_ATOMS


@dataclass(frozen=True)
class Source:
    """What a file says about its KB besides the clauses. Atoms are numbered from 1."""

    name: str
    written_clauses: int  # tautologies included
    atom_names: Mapping[int, str] = field(default_factory=dict)
    weights: Mapping[int, Pair] = field(default_factory=dict)
    projection: tuple[int, ...] | None = None  # None unless it leaves an atom out
    n_helpers: int = 0  # the last atoms, which the others define and no result shows
    weight_fault: str | None = None  # the error for whatever needs the weights

    @property
    def priors(self) -> dict[int, float]:
        """Those other than ½, rounded."""
        uneven = {} if self.weight_fault else self.weights
        return {atom: a / (a + b) for atom, (a, b) in uneven.items() if a != b}

    @property
    def is_weighted(self) -> bool:
        return bool(self.weight_fault) or any(a != b for a, b in self.weights.values())


@dataclass(frozen=True, eq=False, repr=False)
class KBBatch:
    """CNF knowledge bases of any mix of sizes. Make one with `read`, `from_clauses` or
    `random_kbs`. Indexing with a number, slice, list or mask gives another batch.

    The three fields are internal; use the properties and methods.
    """

    store: ClauseStore
    ids: np.ndarray  # places in the batch first made; random choices follow them through slicing
    sources: Sequence[Source] | None = None

    def __len__(self) -> int:
        return len(self.store)

    def __iter__(self) -> Iterator["KBBatch"]:
        return (self[row] for row in range(len(self)))

    def __getitem__(self, index: int | slice | Sequence[int] | np.ndarray) -> "KBBatch":
        if isinstance(index, slice):
            rows = np.arange(*index.indices(len(self)))
        elif isinstance(index, Integral):
            rows = np.array([self._row(int(index))])
        else:
            rows = np.arange(len(self))[index]
        sources = None if self.sources is None else [self.sources[row] for row in rows.tolist()]
        return KBBatch(self.store.take(rows), self.ids[rows], sources)

    def __repr__(self) -> str:
        atoms, clauses = self.n_atoms.max(initial=0), self.n_clauses.max(initial=0)
        return f"<KBBatch of {len(self)}: up to {atoms} atoms, {clauses} clauses>"

    @property
    def n_atoms(self) -> np.ndarray:
        """Atoms per KB, without the helpers that a `.kb` file's clauses may use after them."""
        if self.sources is None:
            return self.store.n_atoms.copy()
        return self.store.n_atoms - np.array([s.n_helpers for s in self.sources], np.int64)

    @property
    def n_clauses(self) -> np.ndarray:
        """Clauses per KB as they were given, tautologies included."""
        if self.sources is None:
            return self.store.n_clauses.copy()
        return np.array([source.written_clauses for source in self.sources], np.int64)

    @property
    def names(self) -> list[str]:
        """A file's path, or `kb-` and the KB's number."""
        if self.sources is None:
            return [default_name(number) for number in self.ids.tolist()]
        return [source.name for source in self.sources]

    def clauses(self, index: int) -> list[list[int]]:
        """One KB as PySAT takes it, with repeated literals merged and tautologies dropped."""
        return self.store.clauses(self._row(index))

    def atom_names(self, index: int) -> list[str]:
        """One KB's atoms by name, or by number where the file gives no name."""
        row = self._row(index)
        named = self.source(row).atom_names
        return [named.get(atom, str(atom)) for atom in range(1, self.n_atoms_of(row) + 1)]

    def padded(self) -> tuple[np.ndarray, np.ndarray]:
        """Literals as [kb, clause, literal] with zeros for padding, and a [kb, clause] mask
        that tells an empty clause from a padded one."""
        store = self.store
        n_clauses, width = store.n_clauses.max(initial=0), store.widths.max(initial=0)
        return store.padded(n_clauses, width), np.arange(n_clauses) < store.n_clauses[:, None]

    def source(self, row: int) -> Source:
        if self.sources is None:
            return Source(default_name(self.ids[row]), int(self.store.n_clauses[row]))
        return self.sources[row]

    def n_atoms_of(self, row: int) -> int:
        return int(self.store.n_atoms[row]) - self.source(row).n_helpers

    def atom_mask(self) -> np.ndarray:
        """[kb, atom]: which columns of a result are atoms of the KB."""
        return leading(self.n_atoms)

    def without_helpers(self, values: np.ndarray, padding: float) -> np.ndarray:
        if not any(source.n_helpers for source in self.sources or ()):
            return values
        shown = self.atom_mask()
        return np.where(shown, values[:, : shown.shape[1]], padding)

    def _row(self, index: int) -> int:
        if not -len(self) <= index < len(self):
            raise IndexError(f"KB {index} of a batch of {len(self)}")
        return index % len(self)


def default_name(number: int) -> str:
    return f"kb-{number}"


def require_batch(kbs: object) -> None:
    if not isinstance(kbs, KBBatch):
        raise InputError(
            f"expected a KBBatch, not {type(kbs).__name__}; "
            "make one with jaxsat.read, jaxsat.from_clauses or jaxsat.random_kbs"
        )


def from_clauses(
    kbs: Iterable[Iterable[Sequence[int]]], n_atoms: int | Sequence[int] | None = None
) -> KBBatch:
    """Make a batch from a list of KBs, each a list of clauses as PySAT writes them.

    `n_atoms` is one number, or one per KB. By default it is each KB's highest atom.

    >>> from_clauses([[[1, -2], [2]], [[1], [-1]]], n_atoms=2)
    <KBBatch of 2: up to 2 atoms, 2 clauses>
    """
    try:
        formulas = [list(kb) for kb in kbs]
        clauses = list(chain.from_iterable(formulas))
        widths = np.fromiter(map(len, clauses), np.int64, len(clauses))
        flat = list(chain.from_iterable(clauses))
    except TypeError:
        raise InputError(
            "from_clauses takes a list of KBs, each a list of clauses, each a list of literals; "
            "for one KB, write [clauses]"
        ) from None

    n_clauses = np.fromiter(map(len, formulas), np.int64, len(formulas))
    limits = _atom_limits(n_atoms, len(formulas))
    if not all(map(_is_whole, set(map(type, flat)))):
        raise _first_bad_literal(formulas, limits)
    try:
        literals = np.array(flat, np.int32)
    except OverflowError:
        raise _first_bad_literal(formulas, limits) from None

    atoms = np.abs(literals.astype(np.int64))
    kb_of_literal = np.repeat(np.repeat(np.arange(len(formulas)), n_clauses), widths)
    highest = np.zeros(len(formulas), np.int64)
    np.maximum.at(highest, kb_of_literal, atoms)
    if not atoms.all() or (highest > limits).any():
        raise _first_bad_literal(formulas, limits)

    given = ClauseStore(highest if n_atoms is None else limits, n_clauses, widths, literals)
    store = normalise(given)
    sources = None
    if len(store.widths) < len(widths):
        sources = [Source(default_name(row), count) for row, count in enumerate(n_clauses.tolist())]
    return KBBatch(store, np.arange(len(store)), sources)


def _is_whole(kind: type) -> bool:
    return issubclass(kind, Integral) and kind is not bool


def _atom_limits(n_atoms: Any, count: int) -> np.ndarray:
    limits = np.asarray(MAX_ATOMS if n_atoms is None else n_atoms)
    whole = limits.dtype.kind in "iu" or limits.size == 0
    if (
        not whole
        or limits.shape not in ((), (count,))
        or ((limits < 0) | (limits > MAX_ATOMS)).any()
    ):
        raise OptionError(
            f"n_atoms must be one whole number from 0 to {MAX_ATOMS:,}, or one per KB"
        )
    return np.broadcast_to(limits, count).astype(np.int64)


def _first_bad_literal(formulas: list[list[Sequence[int]]], limits: np.ndarray) -> InputError:
    return next(
        InputError(
            f"KB {row}, clause {number}: {literal!r} is not a literal; "
            f"literals are whole numbers from ±1 to ±{limit:,}"
        )
        for row, (formula, limit) in enumerate(zip(formulas, limits.tolist(), strict=True))
        for number, clause in enumerate(formula)
        for literal in clause
        if not _is_whole(type(literal)) or not 0 < abs(int(literal)) <= limit
    )
