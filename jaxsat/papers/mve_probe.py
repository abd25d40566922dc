"""Does a chord along one of the ellipsoid's axes pass √(n − 2)/2, and does that mean a model?"""

from itertools import product
from typing import Any

import numpy as np

from jaxsat.families.api import random_kbs
from jaxsat.papers import Reproduction, Table
from jaxsat.plots import style
from jaxsat.solvers.api import solve


def reproduce(seed: int, quick: bool, **where: Any) -> Reproduction:
    count, n, threshold, moved = (30, 5, (12, 2), 1) if quick else (1000, 20, (91, 3), 10)
    batches = {
        "easy": random_kbs(count, n, (1, 2 * n), (1, 3), seed),
        "threshold": random_kbs(count, n, *threshold, seed),
    }
    radius, samples = np.sqrt(n - 2) / 2, []
    rows = [_row("paper", "not stated", 1000, 1000, None, None, None)]
    for (name, kbs), margin in product(batches.items(), (0, moved)):
        satisfiable = solve(kbs, **where).status == "sat"
        result = solve(kbs, "mve", face_margin=margin, propagate=False, **where)
        chords = result.diagnostics["chord_distance"]
        beyond, found = chords > radius, result.status == "sat"
        counts = (satisfiable, beyond & satisfiable, found, ~satisfiable, beyond & ~satisfiable)
        rows.append(_row(name, margin, *(int(flags.sum()) for flags in counts)))
        samples.append((f"{name}, faces moved by {margin}", chords, satisfiable))

    def draw() -> Any:
        figure, grid = style.panels(2, 2, (3.3, 2.3))
        for axes, (title, chords, satisfiable) in zip(grid, samples, strict=True):
            known = ~np.isnan(chords)
            groups = [chords[known & satisfiable], chords[known & ~satisfiable]]
            span = (0, 1.05 * max(radius, chords[known].max(initial=0)))
            axes.hist(groups, 40, span, stacked=True, label=["satisfiable", "unsatisfiable"])
            axes.axvline(radius, color=style.INK, linestyle="--", linewidth=1, label="√(n − 2)/2")
            axes.set(title=title.capitalize(), xlabel="Farthest end of a chord", ylabel="KBs")
        figure.legend(*grid[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
        return figure

    assumed = [
        f"{count:,} KBs of {n} atoms. Easy: 1 to {2 * n} clauses of 1 to 3 literals, the density "
        f"of the paper's other study. Threshold: {threshold[0]} clauses of {threshold[1]}",
        f"ξ = 0.9, no unit propagation; faces on the cube, or moved by {moved}",
        "an unused atom counts as at a corner",
        "checked models also come from linear programmes along the same axes",
    ]
    table = Table("KBs in which a chord's end passes the paper's radius", rows)
    return Reproduction("Agents paper, §3", assumed, [table], draw)


def _row(*values: Any) -> dict[str, Any]:
    names = ("KBs", "faces moved", "satisfiable", "of them pass", "checked models")
    return dict(zip((*names, "unsatisfiable", "pass wrongly"), values, strict=True))
