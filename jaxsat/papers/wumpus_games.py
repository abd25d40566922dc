"""Wins of one agent with four sources of risk."""

from typing import Any

import numpy as np

from jaxsat.analysis.matches import compare_games
from jaxsat.papers import Reproduction, Table
from jaxsat.plots import style
from jaxsat.worlds.wumpus.boards import random_boards
from jaxsat.worlds.wumpus.play import play

_PAPER = {"heuristic": 585, "analytic": 598, "chop-mean": 608, "monte-carlo": 613.3}


def reproduce(seed: int, quick: bool, **where: Any) -> Reproduction:
    boards = random_boards(20, (3, 1), seed=seed) if quick else random_boards(1000, seed=seed)
    agents = (*_PAPER, "exact", "best")
    results = compare_games({x: play(x, boards, seed=seed, **where) for x in agents})

    def per_thousand(row: dict[str, Any], key: str) -> str | None:
        ends = (row[f"{key}_low"], row[f"{key}_high"])
        return None if None in ends else f"{1000 * ends[0]:.0f} to {1000 * ends[1]:.0f}"

    rows = [
        {
            "agent": row["agent"],
            "paper": _PAPER.get(row["agent"]),
            "ours": 1000 * row["win_rate"],
            "95% interval": per_thousand(row, "win_rate"),
            "paired gain over heuristic": per_thousand(row, "win_gain"),
        }
        for row in results
    ]

    def draw() -> Any:
        figure, (axes,) = style.panels(1, size=(4.8, 3.0))
        ours, low, high = (
            1000 * np.array([row[f"win_rate{x}"] for row in results]) for x in ("", "_low", "_high")
        )
        axes.errorbar(
            [row["agent"] for row in rows],
            ours,
            [ours - low, high - ours],
            fmt="o",
            label="ours, with 95% interval",
        )
        axes.plot(
            list(_PAPER),
            list(_PAPER.values()),
            "x",
            color=style.ORANGE,
            markersize=7,
            label="paper",
        )
        axes.set_ylabel("Wins in 1,000 games")
        axes.legend(loc="upper left")
        return figure

    assumed = [
        f"{len(boards):,} boards; the gold and the Wumpus are uniform over the pit-free cells",
        "heuristic is our rule of thumb, since the paper's hand-written one is not published",
        "ξ = 0.9, unit propagation, and no priors for the centres; 1,024 boards for monte-carlo",
        "as in the paper, only a located Wumpus is shot, except by best",
    ]
    return Reproduction(
        "Agents paper, Table 1", assumed, [Table("Wins in 1,000 games", rows)], draw
    )
