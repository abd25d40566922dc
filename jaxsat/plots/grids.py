"""Curves and heat maps of a sweep's summary."""

from collections import defaultdict
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from jaxsat.errors import InputError, OptionError, unknown_name
from jaxsat.experiments.sweeps.stored import Sweep
from jaxsat.experiments.sweeps.summary import SHARES
from jaxsat.plots import style

Row = dict[str, Any]
_MOST_LINES, _MOST_PANELS = 24, 12
_TIME = "time"
_NAMES = {
    "xi": "ξ",
    "delta": "Δ",
    "mu": "μ",
    "epsilon": "ε",
    "ratio": "clauses per atom",
    "solved": "satisfiable KBs solved",
    "refuted": "unsatisfiable KBs refuted",
    "error": "mean error",
    _TIME: "µs per KB",
}


class Grid:
    """The settings that have rows, narrowed by `where`, and one measure of them."""

    def __init__(self, sweep: Sweep, value: str | None, where: Mapping[str, Any]) -> None:
        rows = [row for row in sweep.summary() if row["count"]]
        if not rows:
            raise InputError(f"{sweep.folder}: the sweep has no rows yet")
        keys = list(rows[0])
        self.labels = keys[1 : keys.index("count")]
        for key, wanted in where.items():
            self.require_label(key)
            if not any(_matches(row[key], wanted) for row in rows):
                raise unknown_name(f"value of {key}", wanted, {str(row[key]) for row in rows})
            rows = [row for row in rows if row[key] is None or _matches(row[key], wanted)]
        measures = [key for key in keys if f"{key}_low" in keys]
        self.value = value or next(
            key for key in ("solved", "error", "answered") if key in measures
        )
        if self.value not in (*measures, _TIME):
            raise unknown_name("measure", value, [*measures, _TIME])
        self.rows = [row | {_TIME: row["seconds"] / row["count"] * 1e6} for row in rows]
        self.scale = 100 if self.value in SHARES else 1
        self.value_name = _name(self.value) + ", %" * (self.value in SHARES)
        varying = [key for key in self.labels if len(self.values_of(key)) > 1]
        # Numbers make better axes than words, and long axes better than short ones.
        self.axes = sorted(varying, key=lambda k: (not self.is_numeric(k), -len(self.values_of(k))))

    def require_label(self, key: str) -> str:
        if key not in self.labels:
            raise unknown_name("setting", key, self.labels)
        return key

    def values_of(self, key: str) -> list[Any]:
        values = list(dict.fromkeys(row[key] for row in self.rows if row[key] is not None))
        return sorted(values) if all(isinstance(value, Real) for value in values) else values

    def is_numeric(self, key: str) -> bool:
        return all(type(value) in (int, float) for value in self.values_of(key))

    def groups(self, apart_from: tuple[str, ...], most: int) -> dict[str, list[Row]]:
        """The rows that have the measure, by their other settings."""
        others = [key for key in self.labels if key in self.axes and key not in apart_from]
        others.sort(key=lambda key: key != "method")
        groups = defaultdict(list)
        for row in (row for row in self.rows if row[self.value] is not None):
            parts = (
                str(row[key]) if key == "method" else f"{_name(key)} = {row[key]}"
                for key in others
                if row[key] is not None
            )
            groups[style.label(", ".join(parts))].append(row)
        if not groups:
            raise OptionError(f"none of these settings has {self.value}")
        if len(groups) > most:
            raise OptionError(
                f"{len(groups):,} combinations are too many to draw; fix one of "
                f"{', '.join(others)}, as in --where {others[0]}={self.values_of(others[0])[0]}"
            )
        return groups

    def measure(self, rows: list[Row], end: str = "") -> np.ndarray:
        return self.scale * np.array([row.get(self.value + end) for row in rows], float)


def draw_curves(grid: Grid, x: str | None, y: str | None) -> Figure:
    if y is not None:
        raise OptionError("curves take no y; choose what is drawn upward with value")
    x = grid.require_label(x or next(iter(grid.axes), "method"))
    groups, ticks, numeric = grid.groups((x,), _MOST_LINES), grid.values_of(x), grid.is_numeric(x)
    legend = 0.5 + 0.07 * max(map(len, groups)) if len(groups) > 1 else 0
    figure, (axes,) = style.panels(1, size=(4.2, max(3.1, 0.19 * len(groups))), legend=legend)
    for number, (name, rows) in enumerate(groups.items()):
        look = {"color": style.COLOURS[number % 8], "linestyle": ("-", "--", ":")[number // 8]}
        if rows[0][x] is None:  # this method does not have the setting
            axes.axhline(grid.measure(rows)[0], color=look["color"], linestyle="-.", label=name)
            continue
        rows.sort(key=lambda row: ticks.index(row[x]))
        places = [
            row[x] if numeric else ticks.index(row[x]) + 0.04 * (number - (len(groups) - 1) / 2)
            for row in rows
        ]
        middle, low, high = (grid.measure(rows, end) for end in ("", "_low", "_high"))
        look |= {"marker": style.MARKERS[number % 8]} | ({} if numeric else {"linestyle": "none"})
        axes.plot(places, middle, **look, label=name)
        axes.vlines(places, low, high, color=look["color"], linewidth=0.8)
    if not numeric:
        axes.set_xticks(range(len(ticks)), map(style.label, ticks), rotation=20, ha="right")
        axes.set_xlim(-0.5, len(ticks) - 0.5)
    elif ticks and ticks[0] > 0 and ticks[-1] >= 100 * ticks[0]:
        style.log_axis(axes.xaxis)
    drawn = grid.measure([row for rows in groups.values() for row in rows])
    if grid.scale == 1 and 0 < 100 * drawn.min() <= drawn.max():
        style.log_axis(axes.yaxis)
    axes.set(xlabel=_name(x), ylabel=grid.value_name)
    axes.grid(color="#EEEEEE")
    if legend:
        figure.legend(loc="outside right center")
    return figure


def draw_heatmap(grid: Grid, x: str | None, y: str | None) -> Figure:
    free = (key for key in grid.axes if key not in (x, y))
    x, y = x or next(free, None), y or next(free, None)
    if x is None or y is None or x == y:
        raise OptionError("a heat map needs two settings that vary; draw curves instead")
    across, up = (grid.values_of(grid.require_label(key)) for key in (x, y))
    groups = grid.groups((x, y), _MOST_PANELS)
    columns = min(len(groups), 3)
    figure, panels = style.panels(columns, -(-len(groups) // columns), (3.1, 2.8), legend=0.8)
    drawn = grid.measure([row for rows in groups.values() for row in rows])
    for axes, (name, rows) in zip(panels, groups.items(), strict=False):
        cells = np.full((len(up), len(across)), np.nan)
        for row, value in zip(rows, grid.measure(rows), strict=True):
            # A method without one of the two settings has the same value all along it.
            cells[
                np.ix_(*([row[k] in (None, v) for v in vs] for k, vs in ((y, up), (x, across))))
            ] = value
        image = add_cells(axes, cells, across, up, (drawn.min(), drawn.max()))
        axes.set(xlabel=_name(x), ylabel=_name(y), title=name)
    for axes in panels[len(groups) :]:
        axes.set_axis_off()
    figure.colorbar(image, ax=panels, label=grid.value_name)
    return figure


def add_cells(
    axes: Any, cells: np.ndarray, across: list, up: list, span: tuple[float, float]
) -> Any:
    image = axes.pcolormesh(cells, vmin=span[0], vmax=span[1], cmap="viridis")
    for axis, values in ((axes.xaxis, across), (axes.yaxis, up)):
        step = -(-len(values) // (6 if axis is axes.xaxis else 12))
        names = [
            f"{value:g}" if isinstance(value, float) else style.label(value) for value in values
        ]
        axis.set_ticks(np.arange(len(values))[::step] + 0.5, names[::step])
    if max(cells.shape) <= 6:
        for (row, column), value in np.ndenumerate(np.ma.masked_invalid(cells).filled(np.nan)):
            colour = "black" if image.norm(value) > 0.6 else "white"
            text = "" if np.isnan(value) else f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
            axes.text(column + 0.5, row + 0.5, text, color=colour, size=7, ha="center", va="center")
    return image


def _name(key: str) -> str:
    return _NAMES.get(key, key.replace("_", " "))


def _matches(label: Any, wanted: Any) -> bool:
    try:
        return float(label) == float(wanted)
    except (TypeError, ValueError):
        return str(label).lower() == str(wanted).lower()
