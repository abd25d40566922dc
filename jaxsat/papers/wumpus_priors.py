"""The atoms' probabilities from the rules of the game alone, against sampled boards."""

from typing import Any

import numpy as np

from jaxsat.estimators.api import marginals
from jaxsat.io.files import assemble
from jaxsat.papers import Reproduction, Table
from jaxsat.plots import style
from jaxsat.worlds.wumpus.beliefs import physics
from jaxsat.worlds.wumpus.boards import make_grid, random_boards

_KINDS = ("breeze", "gold", "pit", "stench", "Wumpus")
_METHODS = ("chop-mean", "analytic", "count")


def reproduce(seed: int, quick: bool, **where: Any) -> Reproduction:
    size, count = ((3, 1), 1000) if quick else ((4, 4), 200_000)
    grid, boards = make_grid(size), random_boards(count, size, seed=seed)
    cells = np.array(grid.cells)
    beside = np.array([[near >> cell & 1 for cell in grid.cells] for near in grid.neighbours], bool)
    wumpus, gold = boards.wumpus[:, None] == cells, boards.gold[:, None] == cells
    sampled = np.hstack([boards.pits @ beside, gold, boards.pits, wumpus @ beside, wumpus]).mean(0)
    kb, start = assemble([physics(grid)]), ["-P1,1", "-W1,1", "-G1,1"]
    estimates = {
        name: marginals(kb, name, given=start, **where).probabilities[0] for name in _METHODS
    }

    columns = {"Monte Carlo": sampled} | estimates
    means = [
        {"atoms": kind}
        | {name: x.reshape(len(_KINDS), -1)[row].mean() for name, x in columns.items()}
        for row, kind in enumerate(_KINDS)
    ]
    fits = [
        {
            "method": name,
            "mean error": np.abs(x - sampled).mean(),
            "correlation": np.corrcoef(x, sampled)[0, 1],
        }
        for name, x in estimates.items()
    ]

    def draw() -> Any:
        figure, (axes,) = style.panels(1, size=(6.4, 2.8), legend=1.2)
        axes.bar(np.arange(len(sampled)), sampled, width=1, color="#D5D5D5", label="Monte Carlo")
        for (name, values), marker in zip(estimates.items(), style.MARKERS, strict=False):
            axes.plot(values, marker, markersize=2.5, label=name)
        axes.set_xticks((np.arange(len(_KINDS)) + 0.5) * len(cells) - 0.5, _KINDS)
        axes.set(xlabel="Atoms, cell by cell", ylabel="Probability", ylim=(0, 1.02))
        figure.legend(loc="outside right center")
        return figure

    assumed = [
        f"{count:,} boards; the start holds no pit, Wumpus or gold; ξ = 0.9",
        "the paper gives only a picture, and calls the chop mean a very good qualitative match",
        "count is exact for equally likely models; the KB does not say that pits are rare",
    ]
    tables = [Table("Mean probability", means), Table("Against Monte Carlo, over all atoms", fits)]
    return Reproduction("Position paper, Figure 4", assumed, tables, draw)
