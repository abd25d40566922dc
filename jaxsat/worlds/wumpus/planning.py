"""SATPlan: a shortest plan for a board that is known in full."""

from jaxsat.core.checks import Range, check_flag, check_value
from jaxsat.core.errors import OptionError
from jaxsat.logic.knowledge import KnowledgeBase
from jaxsat.worlds.wumpus import axioms
from jaxsat.worlds.wumpus.boards import Boards
from jaxsat.worlds.wumpus.grid import ACTIONS, START, Grid, Pose, as_bits, route


def satplan(
    board: Boards, *, simultaneous: bool = False, max_steps: int | None = None
) -> list[tuple[str, ...]] | None:
    """Plan a shortest way out with the gold, seeing the whole cave.

    The textbook's Figure 7.2 takes 12 steps, or the 11 that it speaks of with `simultaneous`.

    Args:
        board: `Boards` of one.
        simultaneous: let only actions that interfere exclude each other, so that it can grab and
            turn in one step.
        max_steps: the longest plan to look for.

    Returns:
        The actions of each step, or None if there is no plan.

    >>> from jaxsat import wumpus
    >>> cave = wumpus.board(wumpus=(3, 3), gold=(2, 1))
    >>> len(wumpus.satplan(cave))
    6
    """
    if not isinstance(board, Boards) or len(board) != 1:
        raise OptionError("satplan takes one board, as in boards[0]")
    simultaneous = check_flag("simultaneous", simultaneous)
    grid, gold = Grid(board.width, board.height), int(board.gold[0])
    limit = (
        8 * len(grid.cells)
        if max_steps is None
        else check_value("max_steps", max_steps, int, Range(0))
    )
    # Refuting every length in turn would be a slow way to learn that pits wall the gold in.
    free = as_bits([cell for cell in grid.cells if not board.pits[0, cell]])
    if route(grid, Pose(START), grid.poses_in(1 << gold), free) is None:
        return None

    layout = [f"{'~' * (free >> cell & 1)}P{grid.name(cell)}" for cell in grid.cells]
    kb = KnowledgeBase(axioms.atemporal(grid), axioms.initial_state(grid), *layout)
    kb.tell(f"W{grid.name(int(board.wumpus[0]))}")
    for t in range(limit + 1):
        kb.tell(axioms.at_time(grid, t))
        # A counter-model to "the goal is not reached" is a plan.
        if model := kb.ask(f"~(HaveGold_{t} & ClimbedOut_{t})").counter_model:
            return [tuple(x for x in ACTIONS if model[f"{x}_{step}"]) for step in range(t)]
        kb.tell(f"Glitter_{t} <=> L{grid.name(gold)}_{t} & ~HaveGold_{t}")
        kb.tell(axioms.successor_state(grid, t))
        kb.tell(axioms.preconditions(grid, t))
        kb.tell(axioms.exclusions(t, simultaneous))
    return None
