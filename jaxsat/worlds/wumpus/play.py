"""Playing: the world hands percepts to the agents, and they hand back actions."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from jaxsat.core.containers import kind_of
from jaxsat.core.errors import OptionError, unknown_name
from jaxsat.core.progress import check_progress, progress_display
from jaxsat.core.registry import ESTIMATORS
from jaxsat.estimators.base import Estimator
from jaxsat.worlds.wumpus import rules
from jaxsat.worlds.wumpus.boards import Boards, require_boards
from jaxsat.worlds.wumpus.grid import ACTIONS, PERCEPTS, Grid
from jaxsat.worlds.wumpus.hybrid import HybridMind
from jaxsat.worlds.wumpus.minds import BestMind, Mind
from jaxsat.worlds.wumpus.risks import RISKS, PlugIn, Risks

AGENTS = ("best", "hybrid", *RISKS)
_MINDS = {"best": BestMind, "hybrid": HybridMind}
_GAMES_AT_ONCE = {HybridMind: 1, BestMind: 20_000, Mind: 20_000}  # a hybrid's KB is large


class Moment(NamedTuple):
    """One step of a game: what the agent perceived and planned, and what it then did.

    >>> from jaxsat import wumpus
    >>> cave = wumpus.board(wumpus=(3, 3), gold=(2, 1))
    >>> wumpus.replay("exact", cave)[0].place
    (1, 1)
    """

    place: tuple[int, int]
    heading: int
    percepts: tuple[str, ...]
    intention: str
    plan: str
    action: str
    score: int  # after the action
    visited: np.ndarray  # [y − 1, x − 1]
    risk: np.ndarray  # [y − 1, x − 1]: the chance of dying there, as the agent estimates it


def play(
    agent: PlugIn,
    boards: Boards,
    *,
    progress: Callable[[int], None] | bool | None = None,
    **options: Any,
) -> rules.Games:
    """Play every board to its end.

    The paper's agent escapes once it has the gold, kills a Wumpus that it has located, and
    otherwise explores the least risky cell. It leaves without the gold only when every way on is
    certain death. It goes by the name of its source of risk:

    - `exact` is the true posterior, and `monte-carlo` the same from `samples` weighted boards.
    - `heuristic` lets each breeze, and the stench, blame its suspects equally.
    - An estimator gives its probabilities without priors. The centres take up to 8 × 8 cells.

    `best` has the exact risks, shoots into a suspect cell before entering, and picks the cell with
    the most gold in and behind it for its risk. `hybrid` is the lecture's logical agent, which asks
    a `KnowledgeBase` which cells are safe.

    Args:
        agent: a name from `AGENTS`; or an estimator, or a function from a batch of Wumpus KBs to
            their [kb, atom] probabilities, which then gives the paper's agent its risks.
        boards: the caves.
        progress: True for a bar, or a function of the games that are over.
        **options: the estimator's.

    Returns:
        The `Games` at their end.

    >>> from jaxsat import wumpus
    >>> cave = wumpus.board(wumpus=(3, 3), gold=(2, 1))
    >>> wumpus.play("best", cave).dead.tolist()
    [False]
    """
    check_progress(progress)
    if progress is True:
        with progress_display(len(boards), "games", "Playing") as show:
            return play(agent, boards, progress=show, **options)
    kind, risks = _prepare(agent, boards, options)
    parts, size = [rules.start(boards[:0])], _GAMES_AT_ONCE[kind]
    for first in range(0, len(boards), size):
        block = boards[first : first + size]
        for games, *_ in _turns([kind(risks.grid) for _ in range(len(block))], block, risks):
            if progress:
                progress(first + int(games.over.sum()))
        parts.append(games)
    return rules.Games(*map(np.concatenate, zip(*parts, strict=True)))


def replay(agent: PlugIn, board: Boards, **options: Any) -> list[Moment]:
    """Play one game step by step. For `hybrid`, which has no probabilities, the risks are exact.

    Args:
        agent, **options: as in `play`.
        board: `Boards` of one.

    Returns:
        A `Moment` for each action.

    >>> from jaxsat import wumpus
    >>> cave = wumpus.board(wumpus=(3, 3), gold=(2, 1))
    >>> wumpus.replay("exact", cave)[-1].action
    'Climb'
    """
    kind, risks = _prepare(agent, board, options)
    if len(board) != 1:
        raise OptionError("replay takes one board, as in boards[0]")
    mind, before, steps = kind(grid := risks.grid), rules.start(board), list[tuple]()
    for games, actions in _turns([mind], board, risks):
        if actions[0] != rules.WAIT:
            # Beliefs assume that the gold is still to be found, so the last such ones stay.
            escaping = before.has_gold[0] or before.percepts[0, PERCEPTS.index("Glitter")]
            beliefs = steps[-1][1] if escaping else mind.beliefs
            steps.append((before, beliefs, mind.plan, actions[0], games.score[0]))
        before = games
    risks.learn(beliefs for _, beliefs, *_ in steps)

    moments, shape = [], (grid.height, grid.width)
    visited = np.zeros(len(grid.cells), bool)
    for before, beliefs, plan, action, score in steps:
        pit, wumpus, _ = risks.known[beliefs]
        visited = visited | (np.array(grid.cells) == before.cell[0])
        risk = np.minimum(pit + wumpus * before.wumpus_alive[0], 1) * ~visited
        moment = Moment(
            place=grid.place(int(before.cell[0])),
            heading=int(before.heading[0]),
            percepts=tuple(np.array(PERCEPTS)[before.percepts[0]].tolist()),
            intention=plan.intention,
            plan=plan.why,
            action=ACTIONS[action],
            score=int(score),
            visited=visited.reshape(shape),
            risk=risk.reshape(shape),
        )
        moments.append(moment)
    return moments


def checked_agent(name: str) -> str:
    """Check an agent's name, which may also be an installed estimator or `module:Class`."""
    if name not in AGENTS and ":" not in name and name not in ESTIMATORS.installed():
        raise unknown_name("agent", name, AGENTS)
    return name


def _prepare(agent: Any, boards: Boards, options: dict[str, Any]) -> tuple[type[Mind], Risks]:
    require_boards(boards)
    if not (isinstance(agent, str | Estimator) or callable(agent)):
        raise OptionError(f"an agent is a name, an estimator or a function, not {kind_of(agent)}")
    kind = _MINDS.get(checked_agent(agent), Mind) if isinstance(agent, str) else Mind
    grid, plug_in = Grid(boards.width, boards.height), agent if kind is Mind else "exact"
    return kind, Risks.of(plug_in, grid, boards.pit_probability, options)


def _turns(
    minds: list[Mind], boards: Boards, risks: Risks
) -> Iterator[tuple[rules.Games, np.ndarray]]:
    """A game that needs an estimate waits until all do, so that one batch serves them."""
    games = rules.start(boards)
    moved, waiting = list(range(len(minds))), list[int]()
    while moved or waiting:
        for game, percepts in zip(moved, games.percepts[moved].tolist(), strict=True):
            minds[game].perceive(percepts)
        if not moved:
            risks.learn(minds[game].beliefs for game in waiting)
            moved, waiting = waiting, []
        actions = np.full(len(minds), rules.WAIT)
        for game in moved:
            if (action := minds[game].act(risks.known)) is None:
                waiting.append(game)
            else:
                actions[game] = action
        games = rules.step(boards, games, actions)
        moved = np.flatnonzero((actions != rules.WAIT) & ~games.over).tolist()
        yield games, actions
