"""The plug-ins that turn beliefs into each cell's chance of a pit and of the Wumpus."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from jaxsat.core import status
from jaxsat.core.context import AUTO, Context
from jaxsat.core.errors import InputError, OptionError, warn
from jaxsat.core.method import Method, Sampling
from jaxsat.core.registry import ESTIMATORS
from jaxsat.engine.configuration import configure
from jaxsat.estimators.api import marginals_with
from jaxsat.estimators.base import Estimator
from jaxsat.kb.batch import KBBatch
from jaxsat.worlds.wumpus.beliefs import KINDS, Beliefs, as_kbs
from jaxsat.worlds.wumpus.grid import Grid, members
from jaxsat.worlds.wumpus.posterior import Chances, exact_chances, sampled_chances

PlugIn = str | Estimator | Callable[[KBBatch], np.ndarray]
_WITHOUT_A_KB = ("exact", "monte-carlo", "heuristic")
RISKS = (*_WITHOUT_A_KB, *(x for x in ESTIMATORS.built_in if x not in (AUTO, *_WITHOUT_A_KB)))
_LITERALS_AT_ONCE = 1 << 23


class _Sampler(Method, Sampling):
    name = "the agent"


@dataclass
class Risks:
    """Estimates many states at once, and each only once."""

    plug_in: Any
    grid: Grid
    pit_probability: float
    samples: int
    context: Context
    known: dict[Beliefs, Chances] = field(default_factory=dict)

    @classmethod
    def of(cls, plug_in: Any, grid: Grid, chance: float, options: dict[str, Any]) -> "Risks":
        """Agents are compared under one set of options, so an ignored one gets no warning."""
        is_function = callable(plug_in) and not isinstance(plug_in, type)
        estimators = [] if is_function or plug_in in _WITHOUT_A_KB else [ESTIMATORS.get(plug_in)]
        (sampler, *estimators), context = configure([_Sampler(), *estimators], options, warns=False)
        return cls(estimators[0] if estimators else plug_in, grid, chance, sampler.samples, context)

    def learn(self, states: Iterable[Beliefs]) -> None:
        new = [beliefs for beliefs in dict.fromkeys(states) if beliefs not in self.known]
        step = max(1, _LITERALS_AT_ONCE // (2 * len(self.grid.cells) ** 2))
        for block in (new[start : start + step] for start in range(0, len(new), step)):
            self.known.update(zip(block, self._estimate(block), strict=True))

    def _estimate(self, states: Sequence[Beliefs]) -> list[Chances]:
        grid, chance, seed = self.grid, self.pit_probability, self.context.seed
        if self.plug_in == "exact":
            return [exact_chances(grid, chance, beliefs) for beliefs in states]
        if self.plug_in == "monte-carlo":
            return [sampled_chances(grid, chance, x, self.samples, seed) for x in states]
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
        if not isinstance(self.plug_in, Estimator):
            values = np.asarray(self.plug_in(kbs), float)
            if values.shape != (shape := kbs.atom_mask().shape):
                raise OptionError(
                    f"the estimator must return the shape {shape}, not {values.shape}"
                )
            return values
        result = marginals_with(kbs, self.plug_in, self.context)
        if status.TOO_LARGE in result.status:
            name, cause = self.plug_in.name, self.plug_in.size_limit
            raise InputError(f"the cave is too large for {name}: {cause}; use exact or best")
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
