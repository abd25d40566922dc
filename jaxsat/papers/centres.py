"""The four centres' errors, and how the chops' depth and the faces' place change their order."""

from itertools import product
from typing import Any

import numpy as np

from jaxsat.estimators.api import marginals
from jaxsat.families.api import random_kbs
from jaxsat.papers import Reproduction, Table
from jaxsat.plots import style

_PAPER = {"analytic": 0.25, "p-center": 0.52, "chop-mean": 0.57, "mve": 1.07}


def reproduce(seed: int, quick: bool, **where: Any) -> Reproduction:
    count, depths, margins = (
        (30, (0.5, 0.9), (0, 1))
        if quick
        else (1000, (0.1, 0.3, 0.5, 0.7, 0.9, 0.99), (0, 0.5, 1, 10))
    )
    kbs = random_kbs(count, 5, (1, 10), (1, 3), seed, satisfiable=True, **where)
    exact = marginals(kbs, "exact", **where).probabilities

    def error(name: str, xi: float, margin: float) -> float:
        result = marginals(kbs, name, xi=xi, face_margin=margin, propagate=False, **where)
        centres = result.diagnostics.get("centre", result.probabilities)
        return float(np.linalg.norm(centres - exact, axis=1)[result.answered].mean())

    def row(xi: Any, margin: Any, errors: dict[str, float]) -> dict[str, Any]:
        order = " < ".join(sorted(errors, key=errors.__getitem__))
        return {"faces moved": margin, "ξ": xi, **errors, "order": order}

    rows = [
        row(xi, margin, {name: error(name, xi, margin) for name in _PAPER})
        for margin, xi in product(margins, depths)
    ]

    def draw() -> Any:
        figure, grid = style.panels(len(margins), size=(2.1, 3.0), legend=1.2, sharey=True)
        for axes, margin in zip(grid, margins, strict=True):
            at_margin = [row for row in rows if row["faces moved"] == margin]
            for (name, printed), colour, marker in zip(
                _PAPER.items(), style.COLOURS, style.MARKERS, strict=False
            ):
                axes.plot(
                    depths,
                    [row[name] for row in at_margin],
                    marker=marker,
                    color=colour,
                    label=name,
                )
                axes.axhline(printed, color=colour, linestyle=":", linewidth=1)
            axes.plot([], [], ":", color=style.INK, linewidth=1, label="the paper's")
            axes.set(
                xlabel="ξ", title=f"Faces moved by {margin}" if margin else "Faces on the cube"
            )
        style.log_axis(grid[0].yaxis)
        grid[0].set(ylabel="Mean error", yticks=[0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10])
        figure.legend(*grid[0].get_legend_handles_labels(), loc="outside right center")
        return figure

    assumed = [
        f"{count:,} satisfiable KBs of 5 atoms, with 1 to 10 clauses of 1 to 3 literals",
        "no unit propagation; a centre outside the cube is not clipped",
        "the paper states neither ξ nor where its faces stood, so both are varied",
    ]
    table = Table("Mean distance from the exact probabilities", [row(None, "paper", _PAPER), *rows])
    return Reproduction("Agents paper, §4.1", assumed, [table], draw)
