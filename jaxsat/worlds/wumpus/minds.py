"""One game's agent, from percepts to actions: the paper's, and our best."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jaxsat.worlds.wumpus.beliefs import Beliefs
from jaxsat.worlds.wumpus.grid import CLIMB, GRAB, SHOOT, START, Grid, Pose, as_bits, members, route
from jaxsat.worlds.wumpus.posterior import Chances

ESCAPE, KILL, EXPLORE = "escape", "kill", "explore"
_CERTAIN, _TIE = 0.999, 1e-4
_BEYOND = 0.5  # what the gold behind a cell counts for, against the gold in it


class Plan(NamedTuple):
    intention: str
    why: str
    actions: tuple[int, ...]


class Mind:
    """Belief, desire, intention: escape with the gold, kill a located Wumpus, or else explore."""

    def __init__(self, grid: Grid) -> None:
        self.grid, self.pose, self.plan = grid, Pose(), Plan(EXPLORE, "about to start", ())
        self.beliefs = Beliefs(0, 0, 0, grid.everywhere)
        self.has_arrow = self.wumpus_alive = True
        self._last_action, self._done = -1, 0

    def perceive(self, percepts: Sequence[bool]) -> None:
        stench, breeze, glitter, _, scream = percepts
        grid, beliefs = self.grid, self.beliefs
        if self._last_action == SHOOT:
            beliefs = beliefs.after_shot(as_bits(grid.ray(self.pose)), scream)
            self.has_arrow, self.wumpus_alive = False, not scream
        if not beliefs.visited >> self.pose.cell & 1:
            beliefs = beliefs.entering(grid, self.pose.cell, stench, breeze, self.wumpus_alive)
        if beliefs != self.beliefs:
            self.beliefs = beliefs.settled(grid)
        if glitter:
            self._adopt(self._escape("found the gold", GRAB))

    def act(self, estimates: dict[Beliefs, Chances]) -> int | None:
        """The next action, or None if the agent must first have an estimate for its beliefs."""
        if self._done == len(self.plan.actions):
            if (plan := self._deliberate(estimates.get(self.beliefs))) is None:
                return None
            self._adopt(plan)
        action = self._last_action = self.plan.actions[self._done]
        self.pose, self._done = self.grid.after(self.pose, action), self._done + 1
        return action

    def _adopt(self, plan: Plan) -> None:
        self.plan, self._done = plan, 0

    def _deliberate(self, chances: Chances | None) -> Plan | None:
        grid, beliefs = self.grid, self.beliefs
        located = beliefs.wumpus.bit_count() == 1
        if located and (shot := self._shot_at(beliefs.wumpus, "located the Wumpus")):
            return shot
        frontier = grid.around(beliefs.visited) & ~beliefs.visited
        # What the percepts prove needs no estimate, and every plug-in would give it the risk 0.
        if safe := frontier & beliefs.pit_free(grid) & ~(beliefs.wumpus * self.wumpus_alive):
            return self._visit(safe, "which is safe")
        return (
            None if chances is None else self._gamble(frontier & ~beliefs.sure_pits(grid), chances)
        )

    def _gamble(self, cells: int, chances: Chances) -> Plan:
        risks = chances.pit + chances.wumpus * self.wumpus_alive
        # A rough estimate can add up to more than 1 without either danger being certain.
        if not (
            options := [cell for cell in members(cells) if abs(risks[cell] - 1) > 1 - _CERTAIN]
        ):
            return self._escape("every way on is deadly")
        least = risks[options].min()
        safest = as_bits([cell for cell in options if risks[cell] < least + _TIE])
        return self._visit(safest, f"at a risk of {least:.2f}")

    def _visit(self, cells: int, why: str) -> Plan:
        actions = self._route(self.grid.poses_in(cells)) or ()
        pose = self.pose
        for action in actions:
            pose = self.grid.after(pose, action)
        return Plan(EXPLORE, f"going to ({self.grid.name(pose.cell)}), {why}", actions)

    def _shot_at(self, cell: int, why: str) -> Plan | None:
        """`cell` is a set of one."""
        if not self.has_arrow:
            return None
        actions = self._route(self.grid.poses_facing(cell, self.beliefs.visited))
        target = self.grid.name(cell.bit_length() - 1)
        return None if actions is None else Plan(KILL, f"{why} at ({target})", (*actions, SHOOT))

    def _escape(self, why: str, *first: int) -> Plan:
        home = self._route(self.grid.poses_in(1 << START)) or ()
        return Plan(ESCAPE, why, (*first, *home, CLIMB))

    def _route(self, goals: frozenset[Pose]) -> tuple[int, ...] | None:
        return route(self.grid, self.pose, goals, self.beliefs.visited)


class BestMind(Mind):
    """Shoots into a suspect cell before entering it, and weighs what a risk may win."""

    def _gamble(self, cells: int, chances: Chances) -> Plan:
        grid, gold = self.grid, np.asarray(chances.gold)
        unseen = grid.everywhere & ~self.beliefs.visited & ~cells
        risks = chances.pit + chances.wumpus * (self.wumpus_alive and not self.has_arrow)

        def worth(cell: int) -> float:
            """The gold in the cell and behind it, for each unit of risk."""
            behind = sum(gold[other] for other in members(grid.neighbours[cell] & unseen))
            prize = gold[cell] + _BEYOND * (1 - risks[cell]) * behind
            return prize / (risks[cell] + 1e-9)

        options = [cell for cell in members(cells) if risks[cell] < _CERTAIN]
        if not options:
            return self._escape("every way on is deadly")
        cell = max(options, key=worth)
        if chances.wumpus[cell] > 0 and (shot := self._shot_at(1 << cell, "suspects the Wumpus")):
            return shot
        return self._visit(1 << cell, f"at a risk of {risks[cell]:.2f}")
