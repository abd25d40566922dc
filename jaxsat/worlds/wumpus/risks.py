"""The plug-ins that turn beliefs into each cell's chance of a pit and of the Wumpus."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from jaxsat.core import status
from jaxsat.core.errors import InputError, OptionError, warn
from jaxsat.estimators.api import marginals_with
from jaxsat.kb.batch import KBBatch
from jaxsat.methods import ESTIMATORS
from jaxsat.options import Options
from jaxsat.worlds.wumpus.beliefs import KINDS, Beliefs, as_kbs
from jaxsat.worlds.wumpus.grid import Grid, members
from jaxsat.worlds.wumpus.posterior import Chances, exact_chances, sampled_chances

Estimator = Callable[[KBBatch], np.ndarray]
RISKS = ("exact", "monte-carlo", "heuristic", *(name for name in ESTIMATORS if name != "exact"))
_LITERALS_AT_ONCE = 1 << 23


@dataclass
class Risks:
    """Estimates many states at once, and each only once."""

    plug_in: str | Estimator
    grid: Grid
    pit_probability: float
    options: Options
    known: dict[Beliefs, Chances] = field(default_factory=dict)

    def learn(self, states: Iterable[Beliefs]) -> None:
        new = [beliefs for beliefs in dict.fromkeys(states) if beliefs not in self.known]
        step = max(1, _LITERALS_AT_ONCE // (2 * len(self.grid.cells) ** 2))
        for block in (new[start : start + step] for start in range(0, len(new), step)):
            self.known.update(zip(block, self._estimate(block), strict=True))

    def _estimate(self, states: Sequence[Beliefs]) -> list[Chances]:
        grid, chance, options = self.grid, self.pit_probability, self.options
        if self.plug_in == "exact":
            return [exact_chances(grid, chance, beliefs) for beliefs in states]
        if self.plug_in == "monte-carlo":
            return [sampled_chances(grid, chance, x, options.samples, options.seed) for x in states]
        if self.plug_in == "heuristic":
            return [rule_of_thumb(grid, chance, beliefs) for beliefs in states]

        blocks = self._probabilities(as_kbs(grid, states)).reshape(len(states), len(KINDS), -1)
        if (failed := np.isnan(blocks).any(axis=(1, 2))).any():
            warn(f"no estimate for {failed.sum()} states of knowledge; the heuristic stands in")
        pit, wumpus = KINDS.index("P"), KINDS.index("W")
        return [
            rule_of_thumb(grid, chance, beliefs) if lost else Chances(block[pit], block[wumpus])
            for beliefs, block, lost in zip(states, blocks, failed, strict=True)
        ]

    def _probabilities(self, kbs: KBBatch) -> np.ndarray:
        if callable(self.plug_in):
            values = np.asarray(self.plug_in(kbs), float)
            if values.shape != (shape := kbs.atom_mask().shape):
                raise OptionError(
                    f"the estimator must return the shape {shape}, not {values.shape}"
                )
            return values
        result = marginals_with(kbs, self.plug_in, self.options)
        if status.TOO_LARGE in result.status:
            cause = ESTIMATORS[self.plug_in].limit.text
            raise InputError(
                f"the cave is too large for {self.plug_in}: {cause}; use exact or best"
            )
        return result.probabilities


def rule_of_thumb(grid: Grid, chance: float, beliefs: Beliefs) -> Chances:
    """Each breeze blames its suspects equally, and so does the stench. A breeze that a sure pit
    explains blames no other cell."""
    spared, wumpus = np.ones(len(grid.cells)), np.zeros(len(grid.cells))
    sure = beliefs.sure_pits(grid)
    spared[list(members(grid.everywhere & ~beliefs.pit_free(grid)))] = 1 - chance
    spared[list(members(sure))] = 0
    for suspects in (group for group in beliefs.pit_suspects(grid) if not group & sure):
        spared[list(members(suspects))] *= 1 - 1 / suspects.bit_count()
    wumpus[list(members(beliefs.wumpus))] = 1 / beliefs.wumpus.bit_count()
    return Chances(1 - spared, wumpus)
