"""The descent's steps and final distance from a model, over t and ε."""

from itertools import product
from typing import Any

import numpy as np

from jaxsat.kb.gathering import from_clauses
from jaxsat.papers import Reproduction, Table
from jaxsat.plots import style
from jaxsat.plots.heatmaps import add_cells
from jaxsat.solvers.api import solve

_CNFS = {
    "one corner chopped": [[1, 2, 3]],
    "one edge chopped": [[1, 2]],
    "one corner left": [[a, 2 * b, 3 * c] for a, b, c in product((1, -1), repeat=3)][:-1],
}


def reproduce(seed: int, quick: bool, **where: Any) -> Reproduction:
    strengths, powers = (
        ([10, 60, 100], [-8, -3]) if quick else ([*range(10, 101, 10)], [*range(-8, -2)])
    )
    kbs = from_clauses(_CNFS.values(), n_atoms=3)
    steps, distances = np.zeros((2, len(kbs), len(powers), len(strengths)))
    dtype = "float32" if quick else "float64"
    for (row, power), (column, t) in product(enumerate(powers), enumerate(strengths)):
        result = solve(
            kbs,
            "poincare",
            t=t,
            epsilon=10.0**power,
            converge=True,
            nearest=True,
            dtype=dtype,
            **where,
        )
        steps[:, row, column] = result.diagnostics["steps"]
        distances[:, row, column] = result.diagnostics["corner_distance"]

    def claim(thesis: str, compared: str, first: np.ndarray, second: np.ndarray) -> dict[str, Any]:
        return {
            "thesis": thesis,
            "compared": compared,
            "first": first.mean(),
            "second": second.mean(),
        }

    at_60 = np.array(strengths) == 60
    rows = [
        claim("steps fall as t rises", "t = 10, 100", steps[..., 0], steps[..., -1]),
        claim(
            "only a large ε saves steps",
            f"ε = 1e-8, 1e{powers[len(powers) // 2]}",
            steps[:, 0],
            steps[:, len(powers) // 2],
        ),
        claim("distance falls with ε", "ε = 1e-3, 1e-8", distances[:, -1], distances[:, 0]),
        claim("t barely moves the distance", "t = 10, 100", distances[..., 0], distances[..., -1]),
        claim(
            "the distance dips at t = 60",
            "t = 60, the rest",
            distances[..., at_60],
            distances[..., ~at_60],
        ),
    ]

    def draw() -> Any:
        figure, grid = style.panels(3, 2, (2.6, 2.3), legend=0.8, sharex=True, sharey=True)
        for panels, values, name in (
            (grid[:3], steps, "Steps"),
            (grid[3:], np.log10(distances), "log₁₀ distance to a model"),
        ):
            for axes, cells in zip(panels, values, strict=True):
                image = add_cells(axes, cells, strengths, powers, (values.min(), values.max()))
            figure.colorbar(image, ax=panels, label=name)
            panels[0].set_ylabel("log₁₀ ε")
        for top, bottom, name in zip(grid[:3], grid[3:], _CNFS, strict=True):
            top.set_title(name.capitalize())
            bottom.set_xlabel("t")
        return figure

    assumed = [
        f"three atoms; the thesis does not list its CNFs, so ours are: {'; '.join(_CNFS)}",
        f"Gauss-Newton steps in {dtype}, μ = 1.5, Δ = 0.9",
    ]
    table = Table("The thesis gives only pictures; its findings beside our means", rows)
    return Reproduction("Thesis, Figures 4.1-4.3", assumed, [table], draw)
