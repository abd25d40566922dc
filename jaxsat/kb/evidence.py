"""What is known besides the clauses: each literal's weight, and literals given as true."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from jaxsat.core.checks import Range, check_value, refuse_traced
from jaxsat.core.errors import InputError, OptionError
from jaxsat.kb.batch import KBBatch
from jaxsat.kb.literals import Literal, resolve_literal
from jaxsat.kb.store import ClauseStore
from jaxsat.kb.weights import Pair

Priors = Mapping[Any, Any] | ArrayLike


@dataclass(frozen=True)
class Evidence:
    weights: np.ndarray  # [kb, atom, 2]: of being true, and false; equal for padding
    assumed: np.ndarray  # [kb, atom]: +1 true, −1 false, 0 open

    @classmethod
    def none(cls, store: ClauseStore, weight: float = 0.5) -> "Evidence":
        shape = (len(store), store.max_atoms)
        return cls(np.full((*shape, 2), weight, float), np.zeros(shape, np.int8))

    @property
    def weighted(self) -> np.ndarray:
        """Per KB: has any atom a prior other than ½?"""
        return (self.weights[..., 0] != self.weights[..., 1]).any(axis=1)

    @property
    def assumed_if_any(self) -> np.ndarray | None:
        return self.assumed if self.assumed.any() else None

    def take(self, rows: np.ndarray | slice, n_atoms: int) -> "Evidence":
        return Evidence(self.weights[rows, :n_atoms], self.assumed[rows, :n_atoms])


@dataclass(frozen=True)
class WrittenPrior:
    """A prior that was read from text, and so has 1 − P without rounding."""

    pair: Pair


def require_sound_weights(kbs: KBBatch, priors: Priors | None) -> None:
    """Refuse a file's faulty weights, unless the `priors` replace them all."""
    replaced = priors is not None and not isinstance(priors, Mapping)
    for source in () if replaced else kbs.sources or ():
        if source.weight_fault:
            raise InputError(source.weight_fault)


def gather_evidence(
    kbs: KBBatch, priors: Priors | None, given: Iterable[Literal], plain_weight: float = 0.5
) -> Evidence | None:
    """Combine weights, priors and what is given; None if there are none. A file's faulty weights
    are left out."""
    nothing_given = priors is None and isinstance(given, tuple | list) and not given
    if nothing_given and not any(source.weights for source in kbs.sources or ()):
        return None
    evidence = Evidence.none(kbs.store, plain_weight)
    for row, source in enumerate(kbs.sources or ()):
        if source.weights and not source.weight_fault:
            evidence.weights[row, np.fromiter(source.weights, int) - 1] = [*source.weights.values()]

    if isinstance(priors, Mapping):
        for literal, value in priors.items():
            pair = value.pair if isinstance(value, WrittenPrior) else _pair_of(literal, value)
            for rows, number in _resolve(kbs, literal):
                evidence.weights[rows, abs(number) - 1] = pair if number > 0 else pair[::-1]
    elif priors is not None:
        table = _prior_table(atoms := kbs.atom_mask(), priors)
        for side, values in enumerate((table, 1 - table)):
            np.copyto(evidence.weights[:, : atoms.shape[1], side], values, where=atoms)

    if isinstance(given, str) or not isinstance(given, Iterable):
        raise OptionError(f"given is a list of literals, such as [{given!r}]")
    for literal in given:
        for rows, number in _resolve(kbs, literal):
            if np.any(evidence.assumed[rows, abs(number) - 1] == -np.sign(number)):
                raise OptionError(f"{literal!r} is given as both true and false")
            evidence.assumed[rows, abs(number) - 1] = np.sign(number)
    return evidence


def _pair_of(literal: Literal, value: Any) -> Pair:
    prior = check_value(f"the prior of {literal}", value, float, Range(0, 1))
    return prior, 1 - prior


def _resolve(kbs: KBBatch, literal: Literal) -> Iterator[tuple[int | slice, int]]:
    """Rows, and the literal's number in them. A name may mean another atom in each KB."""
    rows = range(len(kbs))
    if not isinstance(literal, str) and len(kbs):  # a number that fits the smallest KB fits all
        rows = range(smallest := int(kbs.n_atoms.argmin()), smallest + 1)
    for row in rows:
        source = kbs.source(row)
        number = resolve_literal(literal, kbs.n_atoms_of(row), source.atom_names, source.name)
        yield (row if isinstance(literal, str) else slice(None)), number


def _prior_table(atoms: np.ndarray, priors: ArrayLike) -> np.ndarray:
    shape = atoms.shape
    try:
        table = np.broadcast_to(np.asarray(priors, float), shape)
    except (TypeError, ValueError):
        refuse_traced("priors", priors)
        raise OptionError(f"priors must be numbers of the shape {shape[1:]} or {shape}") from None
    if len(bad := np.argwhere(atoms & ~((table >= 0) & (table <= 1)))):
        row, atom = bad[0]
        raise OptionError(
            f"KB {row}, atom {atom + 1}: the prior {table[row, atom]} is not in [0, 1]"
        )
    return table
