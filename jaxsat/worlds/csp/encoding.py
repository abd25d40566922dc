"""The direct encoding: an atom for each value, or one atom for a variable with two."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from jaxsat.core.errors import InputError
from jaxsat.core.limits import MAX_GENERATED_LITERALS
from jaxsat.kb.batch import KBBatch, Source
from jaxsat.kb.store import ClauseStore

Tables = Mapping[tuple[int, ...], np.ndarray]


class Encoding:
    def __init__(self, variables: Sequence[Any], domains: Sequence[tuple]) -> None:
        self._domains, self.names = domains, dict[int, str]()
        self.literals: list[np.ndarray] = []  # by variable and value
        for variable, values in zip(variables, domains, strict=True):
            first, shown = len(self.names) + 1, values[1:] if len(values) == 2 else values
            self.names |= {first + i: _word(f"{variable}={x}") for i, x in enumerate(shown)}
            atoms = [-first, first] if len(values) == 2 else range(first, first + len(values))
            self.literals.append(np.array(atoms, np.int32))
        self.n_atoms = len(self.names)

    def per_value(self, per_atom: np.ndarray) -> list[np.ndarray]:
        if per_atom.ndim != 1 or len(per_atom) < self.n_atoms:
            raise InputError(
                f"expected one row of {self.n_atoms} atoms, not the shape {per_atom.shape}"
            )
        chances = (per_atom[np.abs(literals) - 1].astype(float) for literals in self.literals)
        return [
            np.where(x > 0, chance, 1 - chance)
            for x, chance in zip(self.literals, chances, strict=True)
        ]

    def encode(self, tables: Tables, all_different: Sequence[list[int]]) -> KBBatch:
        if sum(len(values) ** 2 for values in self._domains) > MAX_GENERATED_LITERALS:
            raise InputError(
                f"the CNF would be over the limit of {MAX_GENERATED_LITERALS:,} literals"
            )
        blocks = []  # each holds clauses of one width as rows
        for literals in (x for x in self.literals if len(x) != 2):
            pairs = np.column_stack(np.triu_indices(len(literals), 1))
            blocks += [literals[None], -literals[pairs]]
        for scope, table in tables.items():
            blocks += self._forbid(scope, table)
        for group in all_different:
            blocks += self._every_value_is_taken(group)
        widths = np.repeat([x.shape[1] for x in blocks], [len(x) for x in blocks]).astype(np.int64)
        literals = np.concatenate([np.zeros(0, np.int32), *(x.ravel() for x in blocks)])
        store = ClauseStore(np.array([self.n_atoms]), np.array([len(widths)]), widths, literals)
        return KBBatch(store, np.zeros(1, np.int64), [Source("csp", len(widths), self.names)])

    def _forbid(self, scope: tuple[int, ...], table: np.ndarray) -> Iterator[np.ndarray]:
        if len(scope) <= 2:
            pairs = zip(scope, np.nonzero(~table), strict=True)
            yield -np.column_stack([self.literals[x][p] for x, p in pairs])
            return
        # A clause leaves out each variable that cannot save the tuple, and so propagates sooner.
        clauses: dict[tuple[int, ...], None] = {}
        forbidden: list[list[Any]] = np.argwhere(~table).tolist()
        for picks in forbidden:
            for place, pick in enumerate(picks):
                picks[place] = slice(None)
                if table[tuple(picks)].any():
                    picks[place] = pick
            kept = zip(scope, picks, strict=True)
            clauses[tuple(-self.literals[x][p] for x, p in kept if isinstance(p, int))] = None
        yield from (np.array([clause], np.int32) for clause in clauses)

    def _every_value_is_taken(self, scope: list[int]) -> Iterator[np.ndarray]:
        """Implied when there are no more values than variables, but not by unit propagation."""
        takers: dict[Any, list[int]] = {}
        for variable in scope:
            for value, literal in zip(
                self._domains[variable], self.literals[variable], strict=True
            ):
                takers.setdefault(value, []).append(literal)
        if len(takers) == len(scope):
            yield from (np.array([literals], np.int32) for literals in takers.values())
        elif len(takers) < len(scope):
            yield np.zeros((1, 0), np.int32)


def _word(name: str) -> str:
    """DIMACS keeps a name only if it is one word."""
    return "".join(name.replace(", ", ",").replace(" ", "_").split())
