"""A Wumpus game: the true board with the agent's path, and its risk map at each decision."""

from textwrap import fill
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from jaxsat.plots import style
from jaxsat.worlds.wumpus.boards import Boards
from jaxsat.worlds.wumpus.grid import Grid
from jaxsat.worlds.wumpus.play import Moment

_MOST_MAPS, _COLUMNS = 7, 4


def draw_replay(agent: str, board: Boards, moments: list[Moment]) -> Figure:
    changes = [t for t, now in enumerate(moments) if not t or now.plan != moments[t - 1].plan]
    shown = [
        changes[i]
        for i in np.unique(np.linspace(0, len(changes) - 1, _MOST_MAPS).round().astype(int))
    ]
    columns = min(len(shown) + 1, _COLUMNS)
    figure, panels = style.panels(columns, -(-(len(shown) + 1) // columns), (2.1, 2.45), legend=0.7)
    _draw_board(panels[0], board, moments)
    panels[0].set_title(f"The cave, and the path of {agent}\nscore {moments[-1].score}", size=8)
    for axes, step in zip(panels[1:], shown, strict=False):
        moment = moments[step]
        risk = np.ma.masked_array(moment.risk, moment.visited)
        image = axes.pcolormesh(
            *(np.arange(side + 1) + 0.5 for side in (board.width, board.height)),
            risk,
            vmin=0,
            vmax=1,
            cmap="OrRd",
        )
        for (y, x), value in np.ndenumerate(moment.risk):
            if not moment.visited[y, x] and max(risk.shape) <= 6:
                colour = "white" if value > 0.6 else style.INK
                axes.text(
                    x + 1, y + 1, f"{value:.2f}", color=colour, size=7, ha="center", va="center"
                )
        axes.plot(*moment.place, ">^<v"[moment.heading], color=style.BLUE, markersize=9)
        axes.set_title(fill(f"Step {step}, {moment.intention}: {moment.plan}", 32), size=8)
    for axes in panels[: len(shown) + 1]:
        axes.set(xlim=(0.5, board.width + 0.5), ylim=(0.5, board.height + 0.5), aspect="equal")
        axes.set(xticks=np.arange(board.width + 1) + 0.5, yticks=np.arange(board.height + 1) + 0.5)
        axes.tick_params(length=0, labelbottom=False, labelleft=False)
        axes.grid(color=style.GREY, linewidth=0.5)
        axes.spines[:].set(visible=True, color=style.GREY)
    for axes in panels[len(shown) + 1 :]:
        axes.set_axis_off()
    figure.colorbar(image, ax=panels, label="Chance of death", shrink=0.7)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return figure


def _draw_board(axes: Any, board: Boards, moments: list[Moment]) -> None:
    grid, last = Grid(board.width, board.height), moments[-1]
    path = [moment.place for moment in moments]
    if last.action == "Forward":  # its last step, into a pit or the Wumpus
        path.append(
            grid.place(
                grid.ahead[(last.place[1] - 1) * grid.width + last.place[0] - 1][last.heading]
            )
        )
    size = min(12, 48 / max(board.width, board.height))
    for name, cells, marker, colour in (
        ("pit", np.flatnonzero(board.pits[0]), "o", style.INK),
        ("Wumpus", board.wumpus, "X", style.ORANGE),
        ("gold", board.gold, "*", style.AMBER),
    ):
        places = np.reshape([grid.place(cell) for cell in cells.tolist()], (-1, 2))
        axes.plot(*places.T, marker, color=colour, markersize=size, label=name)
    axes.plot(*np.transpose(path), ".-", color=style.BLUE, label="path")
