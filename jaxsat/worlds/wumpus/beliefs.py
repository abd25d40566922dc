"""What an agent has learnt from its percepts, and the same as a KB."""

from collections.abc import Sequence
from functools import cache
from itertools import combinations
from typing import NamedTuple

import numpy as np

from jaxsat.kb.batch import KBBatch, Source
from jaxsat.kb.store import ClauseStore
from jaxsat.logic.theory import store_of
from jaxsat.worlds.wumpus.grid import Grid, members

# A block of atoms for each: breeze, gold, pit, stench, Wumpus. The Wumpus's atoms say where it
# is, alive or not, so its death contradicts nothing.
KINDS = "BGPSW"


class Beliefs(NamedTuple):
    """Sets of cells. No gold has been seen. Equal beliefs have equal probabilities."""

    visited: int
    breezy: int
    smelly: int
    wumpus: int  # where it may be

    def entering(self, grid: Grid, cell: int, stench: bool, breeze: bool, alive: bool) -> "Beliefs":
        here, beside = 1 << cell, grid.neighbours[cell]
        wumpus = self.wumpus & (beside if stench else ~beside) & ~(here * alive)
        return Beliefs(
            self.visited | here, self.breezy | here * breeze, self.smelly | here * stench, wumpus
        )

    def after_shot(self, passed: int, scream: bool) -> "Beliefs":
        return self._replace(wumpus=self.wumpus & (passed if scream else ~passed))

    def pit_free(self, grid: Grid) -> int:
        located = self.wumpus if self.wumpus.bit_count() == 1 else 0
        return self.visited | grid.around(self.visited & ~self.breezy) | located

    def pit_suspects(self, grid: Grid) -> list[int]:
        """For each breeze, the cells of which one must be a pit."""
        free = self.pit_free(grid)
        return [grid.neighbours[cell] & ~free for cell in members(self.breezy)]

    def sure_pits(self, grid: Grid) -> int:
        return sum({cells for cells in self.pit_suspects(grid) if cells.bit_count() == 1})

    def settled(self, grid: Grid) -> "Beliefs":
        """The Wumpus is in no pit."""
        return self._replace(wumpus=self.wumpus & ~self.sure_pits(grid))


def atom_of(grid: Grid, kind: str, cell: int) -> int:
    return KINDS.index(kind) * len(grid.cells) + cell + 1


@cache
def physics(grid: Grid) -> tuple[ClauseStore, Source]:
    """The papers' KB: 80 atoms and 402 clauses at 4 × 4."""
    clauses: list[tuple[int, ...]] = []
    for sign, cause in ("BP", "SW"):
        for cell in grid.cells:
            sensed = atom_of(grid, sign, cell)
            causes = [atom_of(grid, cause, other) for other in members(grid.neighbours[cell])]
            clauses += [(-sensed, *causes), *((sensed, -atom) for atom in causes)]
    for kind in "WG":
        atoms = [atom_of(grid, kind, cell) for cell in grid.cells]
        clauses += [tuple(atoms), *((-a, -b) for a, b in combinations(atoms, 2))]
        clauses += [(-atoms[cell], -atom_of(grid, "P", cell)) for cell in grid.cells]
    names = {atom_of(grid, k, cell): k + grid.name(cell) for k in KINDS for cell in grid.cells}
    return store_of(clauses, len(names)), Source("wumpus", len(clauses), names)


def as_kbs(grid: Grid, states: Sequence[Beliefs]) -> KBBatch:
    rules, source = physics(grid)
    stores = []
    for beliefs in states:
        facts = [-atom_of(grid, "W", cell) for cell in members(grid.everywhere & ~beliefs.wumpus)]
        for cell in members(beliefs.visited):
            for kind, cells in zip("BGPS", (beliefs.breezy, 0, 0, beliefs.smelly), strict=True):
                facts.append(atom_of(grid, kind, cell) * (1 if cells >> cell & 1 else -1))
        widths = np.append(rules.widths, np.ones(len(facts), np.int64))
        literals = np.append(rules.literals, np.array(facts, np.int32))
        stores.append(ClauseStore(rules.n_atoms, rules.n_clauses + len(facts), widths, literals))
    sources = [Source(source.name, len(store.widths), source.atom_names) for store in stores]
    # One id for all, so that a sampled estimate depends on the beliefs and the seed alone.
    return KBBatch(ClauseStore.join(stores), np.zeros(len(states), np.int64), sources)
