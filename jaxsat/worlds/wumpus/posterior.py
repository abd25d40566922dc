"""The true probabilities of pits, Wumpus and gold under the boards' generator.

With k pits among the N cells besides the start, the Wumpus and the gold each have N − k places.
So a layout of pits and Wumpus weighs pᵏ(1 − p)^(N − k)/(N − k)² for each place left to the gold.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from jaxsat.core.randomness import derive, uniform
from jaxsat.worlds.wumpus.beliefs import Beliefs
from jaxsat.worlds.wumpus.grid import Grid, members


class Chances(NamedTuple):
    """By cell."""

    pit: np.ndarray
    wumpus: np.ndarray
    gold: np.ndarray | None = None


def exact_chances(grid: Grid, chance: float, beliefs: Beliefs) -> Chances:
    """Sum over all boards, in one pass over the cells and one back. A state is the set of breezes
    that still lack a pit; its weights are by [Wumpus placed, pits so far]."""
    free, suspects = beliefs.pit_free(grid), set(beliefs.pit_suspects(grid))
    unvisited = grid.everywhere & ~beliefs.visited
    cells = list(members(unvisited | beliefs.wumpus))
    pits = np.arange(unvisited.bit_count() + 2)
    # The second channel leaves out the sum over the gold's places, to give each place's share.
    each_place = 1 / np.maximum(len(grid.cells) - 1 - pits, 1) ** 2
    ending = np.zeros((2, 2, len(pits)))
    ending[:, 1] = np.maximum(unvisited.bit_count() - pits, 0) * each_place, each_place

    def moves(cell: int, lacking: frozenset[int]) -> list[tuple[bool, float, frozenset[int]]]:
        """Whether the cell is a pit, with that choice's weight and the next state."""
        if free >> cell & 1:
            return [(False, 1, lacking)]
        pit = (True, chance, frozenset(group for group in lacking if not group >> cell & 1))
        last_hope = any(group >> cell == 1 for group in lacking)
        return [pit] if last_hope else [pit, (False, 1 - chance, lacking)]

    first = np.zeros((2, len(pits)))
    first[0, 0] = 1
    layers = [{frozenset(suspects): first}]
    for cell in cells:
        layer: defaultdict[frozenset[int], np.ndarray] = defaultdict(lambda: np.zeros_like(first))
        for lacking, weights in layers[-1].items():
            for is_pit, weight, after in moves(cell, lacking):
                layer[after] += weight * (np.roll(weights, 1, axis=1) if is_pit else weights)
                if not is_pit and beliefs.wumpus >> cell & 1:
                    layer[after][1] += weight * weights[0]
        layers.append(layer)

    pit, wumpus, gold = np.zeros((3, len(grid.cells)))
    future = dict.fromkeys(layers.pop(), ending)
    for cell, before in zip(cells[::-1], layers[::-1], strict=True):
        ahead, future = future, {lacking: np.zeros_like(ending) for lacking in before}
        for lacking, weights in before.items():
            for is_pit, weight, after in moves(cell, lacking):
                rest = weight * (np.roll(ahead[after], -1, axis=2) if is_pit else ahead[after])
                if is_pit:
                    pit[cell] += np.vdot(weights, rest[0])
                else:
                    if beliefs.wumpus >> cell & 1:
                        wumpus[cell] += weights[0] @ rest[0, 1]
                        rest[:, 0] += rest[:, 1]
                    gold[cell] += np.vdot(weights, rest[1]) * (unvisited >> cell & 1)
                future[lacking] += rest
    total = wumpus.sum()
    return Chances(pit / total, wumpus / total, gold / total)


def sampled_chances(
    grid: Grid, chance: float, beliefs: Beliefs, samples: int, seed: int
) -> Chances:
    """Average over sample boards that agree with the percepts. Hardly any board drawn blindly
    would, so pits next to a breeze are drawn more often than they occur, and each board is weighted
    to make up for it."""

    def flags(cells: int) -> np.ndarray:
        return np.array([cells >> cell & 1 for cell in grid.cells], bool)

    groups = np.array([*map(flags, beliefs.pit_suspects(grid))]).reshape(-1, len(grid.cells))
    unknown, sure = ~flags(beliefs.pit_free(grid)), flags(beliefs.sure_pits(grid))
    lairs, unvisited = flags(beliefs.wumpus), ~flags(beliefs.visited)
    key = derive(
        seed,
        *(
            part >> shift & 0xFFFFFFFF
            for part in beliefs
            for shift in range(0, len(grid.cells), 32)
        ),
    )
    pit, wumpus = np.zeros((2, len(grid.cells)))
    kept, attempt = 0, 0
    while kept < samples:
        proposal = np.where(groups.any(axis=0), 0.5 if attempt < 8 else 0.75, min(chance, 0.5))
        proposal = np.where(sure, 1, proposal * unknown)
        draws = derive(key, attempt, np.arange(samples)[:, None], np.array(grid.cells))
        pits = uniform(draws) < proposal
        pits = pits[(pits @ groups.T).all(axis=1) & (lairs & ~pits).any(axis=1)]
        ratios = np.where(pits, chance, 1 - chance) / np.where(pits, proposal, 1 - proposal)
        weights = ratios[:, unknown].prod(axis=1) * (unvisited & ~pits).sum(axis=1)
        weights /= (len(grid.cells) - 1 - pits.sum(axis=1)) ** 2
        pit += (weights * (lairs & ~pits).sum(axis=1)) @ pits
        wumpus += weights @ (lairs & ~pits)
        kept, attempt = kept + int(np.count_nonzero(weights)), attempt + 1
    return Chances(pit / wumpus.sum(), wumpus / wumpus.sum())
