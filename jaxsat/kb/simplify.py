"""Rewrites that keep a KB's models, applied to a whole batch at once.

Each has a native form and a NumPy form, with the same result.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from jaxsat.core import native
from jaxsat.core.limits import Limit
from jaxsat.kb.store import ClauseStore, ranges, row_sums, starts_of

TINY_TABLE = 12  # atoms, up to which renumbering costs more than it can save


def normalise(store: ClauseStore) -> ClauseStore:
    """Merge repeated literals and drop tautologies, so that a clause has each atom once."""
    if native.is_present():
        return _rewritten_natively("normalise", store, {})
    clause = store.clause_of_literal()
    keys = clause * (store.max_atoms + 1) + np.abs(store.literals)
    order = np.argsort(keys, kind="stable")
    repeats = np.flatnonzero(np.diff(keys[order]) == 0)
    if not len(repeats):
        return store
    first, again = order[repeats], order[repeats + 1]
    keep_literal = np.ones(len(keys), bool)
    keep_literal[again] = False
    keep_clause = np.ones(len(store.widths), bool)
    keep_clause[clause[again[store.literals[first] != store.literals[again]]]] = False
    return store.keep(keep_clause, keep_literal)


def _rewritten_natively(
    kernel: str, store: ClauseStore, inputs: dict[str, Any], **outputs: np.ndarray
) -> ClauseStore:
    room = (len(store.widths), len(store.literals))
    return ClauseStore.made_natively(
        kernel, store.n_atoms, room, store.arrays() | inputs, **outputs
    )


@dataclass(frozen=True)
class Simplified:
    """What is left of each KB. It has no empty clause, and a refuted KB has no clauses and no
    forced atoms."""

    store: ClauseStore
    forced: np.ndarray  # [kb, atom]: +1 true, −1 false, 0 free
    refuted: np.ndarray


def simplify(store: ClauseStore, propagate: bool, assumed: np.ndarray | None = None) -> Simplified:
    """Substitute the `assumed` values (as in `forced`), propagate unit clauses if asked, and
    refute the KBs that then have an empty clause."""
    shape = (len(store), store.max_atoms)
    forced, refuted = np.zeros(shape, np.int8), np.zeros(len(store), bool)
    if assumed is None and not store.has_clause_under(2 if propagate else 1):
        return Simplified(store, forced, refuted)
    if native.is_present():
        inputs = {
            "assumed": forced[:1].copy() if assumed is None else assumed,
            "propagate": propagate,
        }
        rest = _rewritten_natively("simplify", store, inputs, forced=forced, refuted=refuted)
        return Simplified(rest, forced, refuted)

    codes = store.code_of_literal()
    true = np.zeros(2 * shape[0] * shape[1], bool)
    if assumed is not None:
        true[0::2], true[1::2] = assumed.ravel() > 0, assumed.ravel() < 0
    if propagate:
        true = _implied_literals(store, codes, true)
    not_false = ~true[codes ^ 1]

    def per_clause(flags: np.ndarray) -> np.ndarray:
        return np.diff(starts_of(flags)[store.literal_starts])

    # An atom implied both ways makes the clause that implied either literal false.
    refuted = store.any_clause(per_clause(not_false) == 0)
    still_open = (per_clause(true[codes]) == 0) & ~np.repeat(refuted, store.n_clauses)
    forced = (true[0::2].astype(np.int8) - true[1::2]).reshape(shape) * ~refuted[:, None]
    return Simplified(store.keep(still_open, not_false), forced, refuted)


def _implied_literals(store: ClauseStore, codes: np.ndarray, given: np.ndarray) -> np.ndarray:
    """Unit propagation in waves. Each wave visits only the clauses that it shortens."""
    clauses_by_code = store.clause_of_literal()[np.argsort(codes, kind="stable")]
    occurrences = np.bincount(codes, minlength=len(given))
    first_occurrence = starts_of(occurrences)
    remaining = store.widths.astype(np.int64)
    # When one literal of a clause remains, the sum of the remaining codes is that literal.
    code_sums = np.diff(starts_of(codes)[store.literal_starts])

    true = np.zeros_like(given)
    wave = np.concatenate([np.flatnonzero(given), code_sums[remaining == 1]])
    while len(wave := np.unique(wave[~true[wave]])):
        true[wave] = True
        falsified = wave ^ 1
        shortened = clauses_by_code[ranges(first_occurrence[falsified], occurrences[falsified])]
        np.subtract.at(remaining, shortened, 1)
        np.subtract.at(code_sums, shortened, np.repeat(falsified, occurrences[falsified]))
        wave = code_sums[shortened[remaining[shortened] == 1]]
    return true


@dataclass(frozen=True)
class Compacted:
    """KBs renumbered to the atoms that their clauses use."""

    store: ClauseStore
    used: np.ndarray  # [kb, atom], over the original atoms

    def expand(self, values: np.ndarray, others: np.ndarray) -> np.ndarray:
        """Write [kb, used atom] values over a copy of `others`, which is [kb, original atom].
        The result may share the memory of `values`."""
        if self.used.all():
            return values[:, : self.store.max_atoms].astype(others.dtype, copy=False)
        expanded = others.copy()
        expanded[self.used] = values[:, : self.store.max_atoms][self.store.atom_mask()]
        return expanded

    def shrink(self, values: np.ndarray) -> np.ndarray:
        """The used atoms' entries of [kb, original atom] values, padded with zeros."""
        shrunk = np.zeros((len(values), self.store.max_atoms), values.dtype)
        shrunk[self.store.atom_mask()] = values[self.used]
        return shrunk


def within(limit: Limit, store: ClauseStore, propagate: bool) -> np.ndarray:
    """Per KB: would a method with this limit take it?"""
    if (fits := limit.admits(store.n_atoms, store.n_clauses)).all() or limit.counts == "given":
        return fits
    simplified = simplify(store, propagate)
    store = simplified.store if limit.counts == "all" else compact(simplified.store).store
    return limit.admits(store.n_atoms, store.n_clauses) | simplified.refuted


def compact_for_table(store: ClauseStore) -> Compacted:
    """Drop the unused atoms, unless the truth table is tiny with them too."""
    return Compacted(store, store.atom_mask()) if store.max_atoms <= TINY_TABLE else compact(store)


def compact(store: ClauseStore) -> Compacted:
    if native.is_present():
        return compact_natively(store)
    if 0 < store.max_atoms < 31 and store.n_literals.all():  # a quick look for unused atoms
        starts = starts_of(store.n_literals)[:-1]
        seen = np.bitwise_or.reduceat(np.int32(1) << np.abs(store.literals), starts)
        if (seen == (2 << store.n_atoms) - 2).all():
            return Compacted(store, store.atom_mask())
    cells = store.cell_of_literal()
    used = np.zeros((len(store), store.max_atoms), bool)
    used.reshape(-1)[cells] = True
    n_used = row_sums(used)
    if (n_used == store.n_atoms).all():
        return Compacted(store, used)
    numbers = np.cumsum(used, axis=1, dtype=np.int32).reshape(-1)[cells]
    literals = numbers * np.sign(store.literals)
    return Compacted(replace(store, n_atoms=n_used, literals=literals), used)


def compact_natively(store: ClauseStore, spared: np.ndarray | None = None) -> Compacted:
    """The `spared` KBs keep all their atoms."""
    used = np.zeros((len(store), store.max_atoms), bool)
    native.call("find_used_atoms", store.arrays(), {"used": used})
    if spared is not None:
        used[spared] = store.atom_mask()[spared]
    if np.count_nonzero(used) == store.n_atoms.sum():
        return Compacted(store, used)
    literals = np.zeros_like(store.literals)
    native.call("renumber", store.arrays() | {"used": used}, {"new_literals": literals})
    return Compacted(replace(store, n_atoms=row_sums(used), literals=literals), used)
