"""Throughput against the batch size."""

from itertools import cycle
from pathlib import Path

from jaxsat.cli.bench.comparison import Results, by_contestant
from jaxsat.core.errors import InputError
from jaxsat.plots import style

_MOST_PANELS = 100


def draw(results: Results, path: Path) -> None:
    """A panel for each work and size, and a line for each contestant's right answers."""
    contestants = by_contestant(results)
    panels = {(x["work"], x["atoms"]): None for own in contestants.values() for x in own}
    if len(panels) > _MOST_PANELS:
        raise InputError(f"{path}: {len(panels):,} panels are over the limit of {_MOST_PANELS}")
    with style.styled():
        figure, grid = style.packed_panels(len(panels), (2.6, 2.1), legend=2, sharex=True)
        looks = zip(contestants.items(), style.colours(len(contestants)), cycle(style.MARKERS))
        for (title, records), colour, marker in looks:
            for axes, panel in zip(grid, panels, strict=True):
                own = [x for x in records if (x["work"], x["atoms"]) == panel and x["ok"]]
                own.sort(key=lambda x: x["kbs"])
                counts = [x["kbs"] for x in own]
                rates = [[x[f"kbs_per_second{end}"] for x in own] for end in ("", "_low", "_high")]
                axes.plot(counts, rates[0], color=colour, marker=marker, label=style.wrapped(title))
                axes.fill_between(counts, *rates[1:], color=colour, alpha=0.2, linewidth=0)
        for axes, (work, n_atoms) in zip(grid, panels, strict=True):
            axes.set_title(style.wrapped(f"{work}, {n_atoms:,} atoms"))
            axes.tick_params(labelbottom=True)
            style.log_axis(axes.xaxis)
            style.log_axis(axes.yaxis)
        figure.supxlabel("KBs in the batch", size="medium")
        figure.supylabel("KBs a second", size="medium")
        figure.legend(*grid[0].get_legend_handles_labels(), loc="outside right center")
        style.save(figure, path)
