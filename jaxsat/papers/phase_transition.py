"""Random 3-SAT turns from satisfiable to unsatisfiable, and every method works hardest there."""

from typing import Any

import numpy as np

from jaxsat.families.api import random_kbs
from jaxsat.papers import Reproduction, Table
from jaxsat.plots import style
from jaxsat.solvers.api import solve

_CRITICAL_RATIO = 4.3  # the lecture's
_RATIOS = [1, 2, 3, 3.5, 3.8, 4, 4.2, 4.3, 4.4, 4.6, 4.8, 5, 5.5, 6, 7, 8]
_WORK = {"dpll": "decisions", "walksat": "flips", "poincare": "steps", "reweighted": "steps"}
_FEWEST_FOR_A_MEDIAN = 10


def reproduce(seed: int, quick: bool, **where: Any) -> Reproduction:
    n, count, ratios = (20, 30, [3, 4, 4.8]) if quick else (50, 500, _RATIOS)
    rows = []
    for ratio in ratios:
        kbs = random_kbs(count, n, round(ratio * n), 3, seed)
        complete = solve(kbs, "dpll", **where)
        satisfiable = complete.status == "sat"
        row: dict[str, Any] = {"clauses per atom": ratio, "satisfiable": float(satisfiable.mean())}
        row["dpll, all"] = float(np.median(complete.diagnostics["decisions"]))
        for method, work in _WORK.items():
            row[method] = None
            if satisfiable.sum() >= _FEWEST_FOR_A_MEDIAN:
                result = solve(kbs[satisfiable], method, seed=seed, **where)
                # A KB that was never solved took longer than any that was.
                spent = np.where(result.status == "sat", result.diagnostics[work], np.inf)
                row[method] = float(np.median(spent)) if np.median(spent) < np.inf else None
        rows.append(row)

    def column(name: str) -> np.ndarray:
        return np.array([row[name] for row in rows], float)

    crossing = np.interp(
        -0.5, np.maximum.accumulate(-column("satisfiable")), ratios, np.nan, np.nan
    )
    peaks = [("half are satisfiable", float(crossing))]
    peaks += [
        (f"{name}: most work", ratios[np.nanargmax(column(name))]) for name in ("dpll, all", *_WORK)
    ]
    summary = [{"where": name, "lecture": _CRITICAL_RATIO, "ours": ratio} for name, ratio in peaks]

    def draw() -> Any:
        figure, (shares, costs) = style.panels(2, size=(3.5, 3.0), legend=1.6)
        shares.plot(ratios, 100 * column("satisfiable"), "o-", color=style.INK)
        costs.plot(
            ratios, column("dpll, all") + 1, ":", color=style.BLUE, label="dpll decisions, all KBs"
        )
        for (method, work), colour, marker in zip(
            _WORK.items(), style.COLOURS, style.MARKERS, strict=False
        ):
            costs.plot(
                ratios, column(method) + 1, marker=marker, color=colour, label=f"{method} {work}"
            )
        style.log_axis(costs.yaxis)
        for axes, name in (
            (shares, "Satisfiable, %"),
            (costs, "1 + median work on satisfiable KBs"),
        ):
            axes.axvline(_CRITICAL_RATIO, color=style.GREY, linestyle="--", linewidth=0.8)
            axes.set(xlabel="Clauses per atom", ylabel=name)
        figure.legend(loc="outside right center")
        return figure

    assumed = [
        f"{count} KBs of {n} atoms at each ratio; work is the median over the satisfiable ones, "
        f"where there are {_FEWEST_FOR_A_MEDIAN} or more",
        "work is decisions for dpll, flips for walksat, steps summed over the 2n directions for "
        "poincare, and steps of 16 directions at once for reweighted",
    ]
    tables = [Table("Clauses per atom", summary), Table("Median work", rows)]
    return Reproduction("Lecture, on hard satisfiability problems", assumed, tables, draw)
