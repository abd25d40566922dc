"""The Wumpus World, its agents and its planner.

- The agent starts in (1,1), facing east. It senses the `PERCEPTS`, and takes one of the `ACTIONS`.
- An action costs 1, the arrow 10 more, and death 1,000. Climbing out with the gold wins 1,000.
- As in the papers' KB, and unlike in the textbook, the Wumpus's own cell has no stench. A `W` atom
  says where the Wumpus is, alive or dead.
"""

from jaxsat.io.files import assemble
from jaxsat.kb.batch import KBBatch
from jaxsat.worlds.wumpus.beliefs import physics
from jaxsat.worlds.wumpus.boards import Boards, Size, board, make_grid, random_boards
from jaxsat.worlds.wumpus.grid import ACTIONS, PERCEPTS
from jaxsat.worlds.wumpus.planning import satplan
from jaxsat.worlds.wumpus.play import AGENTS, Moment, play, replay
from jaxsat.worlds.wumpus.rules import Games, start, step

__all__ = [
    "ACTIONS",
    "AGENTS",
    "PERCEPTS",
    "Boards",
    "Games",
    "Moment",
    "board",
    "play",
    "random_boards",
    "replay",
    "satplan",
    "start",
    "step",
    "world_kb",
]


def world_kb(size: Size = 4) -> KBBatch:
    """The papers' KB before any percept, with atoms such as `P1,2`.

    Args:
        size: a side, or (width, height).

    Returns:
        A batch of one.

    >>> from jaxsat.wumpus import world_kb
    >>> world_kb(4)
    <KBBatch of 1: up to 80 atoms, 402 clauses>
    """
    return assemble([physics(make_grid(size))])
