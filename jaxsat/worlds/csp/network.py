"""Constraints over domains held as bits, and AC-3."""

from collections import deque
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

Scope = tuple[int, ...]


class Network:
    def __init__(self, sizes: Sequence[int], tables: Mapping[Scope, np.ndarray]) -> None:
        self.sizes, self.tables = sizes, tables
        self.domains = [(1 << size) - 1 for size in sizes]  # after the unary constraints
        self.scopes_of: list[list[Scope]] = [[] for _ in sizes]
        self._supports: dict[tuple[Scope, int], list[int]] = {}
        for scope, table in tables.items():
            if len(scope) == 1:
                self.domains[scope[0]] &= _bits(table)
            else:
                for variable in scope:
                    self.scopes_of[variable].append(scope)

    def supported(self, scope: Scope, variable: int, domains: Sequence[int]) -> int:
        """The variable's values that some choice of the others' values allows."""
        place, table = scope.index(variable), self.tables[scope]
        if len(scope) > 2:
            picks = [
                range(self.sizes[x]) if x == variable else values_in(domains[x]) for x in scope
            ]
            others = tuple(axis for axis in range(len(scope)) if axis != place)
            return domains[variable] & _bits(table[np.ix_(*picks)].any(axis=others))
        if (scope, place) not in self._supports:
            self._supports[scope, place] = [*map(_bits, table if place else table.T)]
        found, supports = 0, self._supports[scope, place]
        for value in values_in(domains[scope[1 - place]]):
            found |= supports[value]
        return domains[variable] & found

    def arcs_from(self, variable: int) -> list[tuple[Scope, int]]:
        """The arcs to revise when this variable loses a value."""
        return [(scope, x) for scope in self.scopes_of[variable] for x in scope if x != variable]

    def revise(
        self, arcs: Iterable[tuple[Scope, int]], domains: list[int], blame: list[int], onward: bool
    ) -> int | None:
        """Prune in place, and return a variable with no value left, if any. With `onward` this is
        AC-3. `blame` has, by variable, the set of choices that its losses rest on."""
        queue = deque(arcs)
        queued = set(queue)
        while queue:
            queued.discard(arc := queue.popleft())
            scope, variable = arc
            if (left := self.supported(scope, variable, domains)) == domains[variable]:
                continue
            domains[variable] = left
            for other in scope:
                blame[variable] |= blame[other]
            if not left:
                return variable
            if onward:
                new = [x for x in self.arcs_from(variable) if x[0] != scope and x not in queued]
                queue += new
                queued.update(new)
        return None

    def arc_consistent(self) -> list[int] | None:
        domains = list(self.domains)
        arcs = [(scope, x) for x, scopes in enumerate(self.scopes_of) for scope in scopes]
        wiped = not all(domains) or self.revise(arcs, domains, [0] * len(domains), True) is not None
        return None if wiped else domains


def values_in(domain: int) -> list[int]:
    return [value for value in range(domain.bit_length()) if domain >> value & 1]


def _bits(flags: np.ndarray | np.bool_) -> int:
    return int.from_bytes(np.packbits(flags, bitorder="little").tobytes(), "little")
