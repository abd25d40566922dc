"""How far the descent gets, and in how many steps, with a model and without one."""

from typing import Any

import numpy as np

from jaxsat.families.api import random_kbs
from jaxsat.papers import Reproduction, Table
from jaxsat.plots import style
from jaxsat.solvers.api import solve

# The thesis's figures for n = 3 to 10.
_SAT_NORM = (0.985, 0.984, 0.983, 0.981, 0.975, 0.971, 0.972, 0.974)
_UNSAT_NORM = (0.149, 0.195, 0.311, 0.394, 0.368, 0.443, 0.381, 0.320)
_LARGEST_UNSAT_NORM = (0.282, 0.425, 0.482, 0.523, 0.552, 0.445, 0.603, 0.581)
_UNSAT_STEPS = (6327, 7618, 8744, 9754, 11497, 12875, 14529, 16446)
_SAT_STEPS = (4508, 5901, 7398, 8776, 10337, 11858, 13489, 15176)


def reproduce(seed: int, quick: bool, **where: Any) -> Reproduction:
    sizes, count, density = ((3, 4), 10, 3) if quick else ((*range(3, 11), 20, 50, 100), 100, 4)

    def descend(n: int, satisfiable: bool) -> dict[str, Any]:
        kbs = random_kbs(count, n, (1, density * n), (2, 3), seed, satisfiable=satisfiable, **where)
        result = solve(kbs, "poincare", converge=True, propagate=False, **where)
        return result.diagnostics | {"found": result.status == "sat"}

    sat, unsat = ([descend(n, satisfiable) for n in sizes] for satisfiable in (True, False))

    def table(title: str, thesis: tuple, **ours: list) -> Table:
        printed = dict(enumerate(thesis, 3))
        rows = [{"n": n, "thesis": printed.get(n)} for n in sizes]
        return Table(
            title, [row | {k: v[i] for k, v in ours.items()} for i, row in enumerate(rows)]
        )

    def over(runs: list[dict[str, Any]], name: str, statistic: Any = np.nanmean) -> list[float]:
        return [float(statistic(run[name])) for run in runs]

    bounds = over(unsat, "bound", np.max)
    tables = [
        table(
            "Table 4.1: mean norm, satisfiable",
            _SAT_NORM,
            ours=over(sat, "norm"),
            found=over(sat, "found", np.sum),
        ),
        table("Table 4.2: mean norm, unsatisfiable", _UNSAT_NORM, ours=over(unsat, "norm")),
        table(
            "Table 4.3: largest norm, unsatisfiable",
            _LARGEST_UNSAT_NORM,
            ours=over(unsat, "norm", np.nanmax),
            bound=bounds,
        ),
        table("Table 4.4: mean steps, unsatisfiable", _UNSAT_STEPS, ours=over(unsat, "steps")),
        table("Table 4.5: mean steps, satisfiable", _SAT_STEPS, ours=over(sat, "steps")),
    ]
    assumed = [
        f"{count} KBs of each kind and size, with 1 to {density}n clauses of 2 or 3 literals",
        "non-chopped neighbour spheres at Δ = 0.9, no unit propagation, no outward force",
        "Gauss-Newton steps from the analytic centre; the thesis does not give its step rule",
        "true opposite directions, in place of the printed set",
    ]
    return Reproduction("Thesis, Tables 4.1-4.5", assumed, tables, lambda: _draw(tables))


def _draw(tables: list[Table]) -> Any:
    figure, (norms, steps) = style.panels(2, size=(3.7, 3.1))
    sizes = [row["n"] for row in tables[0].rows]
    names = (
        "satisfiable, mean",
        "unsatisfiable, mean",
        "unsatisfiable, largest",
        "unsatisfiable",
        "satisfiable",
    )
    colours = (style.BLUE, style.ORANGE, style.PINK, style.ORANGE, style.BLUE)
    for table, axes, name, colour in zip(
        tables, [norms] * 3 + [steps] * 2, names, colours, strict=True
    ):
        ours, thesis = (
            np.array([row[key] for row in table.rows], float) for key in ("ours", "thesis")
        )
        axes.plot(sizes, ours, "o-", color=colour, label=name)
        axes.plot(sizes, thesis, "x", color=colour, markersize=5)
    norms.plot(
        sizes, [row["bound"] for row in tables[2].rows], "--", color=style.INK, label="proven bound"
    )
    for axes, name in ((norms, "Norm in the ball"), (steps, "Mean steps over all directions")):
        axes.plot([], [], "x", color=style.INK, label="thesis")
        style.log_axis(axes.xaxis)
        axes.set(
            xlabel="Atoms",
            ylabel=name,
            xticks=[n for n in sizes if n in (3, 4, 5, 10, 20, 50, 100)],
        )
        axes.legend(loc="lower right", fontsize=8)
    norms.set_ylim(0, 1.03)
    style.log_axis(steps.yaxis)
    return figure
