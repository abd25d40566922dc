"""The lecture's agent: logic says what is safe, and A* finds the way."""

from collections.abc import Sequence

from jaxsat.logic.knowledge import KnowledgeBase
from jaxsat.worlds.wumpus import axioms
from jaxsat.worlds.wumpus.beliefs import Beliefs
from jaxsat.worlds.wumpus.grid import ACTIONS, PERCEPTS, SHOOT, Grid, as_bits, members, route
from jaxsat.worlds.wumpus.minds import KILL, Mind, Plan
from jaxsat.worlds.wumpus.posterior import Chances


class HybridMind(Mind):
    """An agent that asks its KB what is safe. Grabbing the gold and the way home are inherited."""

    def __init__(self, grid: Grid) -> None:
        super().__init__(grid)
        self.kb = KnowledgeBase(axioms.atemporal(grid), axioms.initial_state(grid))
        self.time, self.safe = 0, 0

    def perceive(self, percepts: Sequence[bool]) -> None:
        self.kb.tell(axioms.at_time(self.grid, self.time))
        self.kb.tell(axioms.facts(PERCEPTS, list(percepts), self.time))
        super().perceive(percepts)

    def act(self, estimates: dict[Beliefs, Chances]) -> int | None:
        action = super().act(estimates)
        self.kb.tell(axioms.facts(ACTIONS, [action == x for x in range(len(ACTIONS))], self.time))
        self.kb.tell(axioms.successor_state(self.grid, self.time))
        self.time += 1
        return action

    def _deliberate(self, chances: Chances | None) -> Plan:
        grid, t = self.grid, self.time
        unvisited = grid.everywhere & ~self.beliefs.visited
        frontier = grid.around(self.beliefs.visited) & unvisited
        self.safe |= self.beliefs.visited | self._proven(f"OK{{}}_{t}", frontier & ~self.safe)
        if self.safe & unvisited:
            return self._visit(self.safe & unvisited, "which is proven safe")
        if self.kb.ask(f"HaveArrow_{t}"):
            lairs = frontier & ~self._proven("~W{}", frontier)
            actions = route(grid, self.pose, grid.poses_facing(lairs, self.safe), self.safe)
            if actions is not None:
                return Plan(KILL, "shooting where the Wumpus may be", (*actions, SHOOT))
        if not_unsafe := frontier & ~self._proven(f"~OK{{}}_{t}", frontier):
            return self._visit(not_unsafe, "which is not proven unsafe")
        return self._escape("every way on is proven deadly")

    def _proven(self, pattern: str, cells: int) -> int:
        return as_bits(
            [c for c in members(cells) if self.kb.ask(pattern.format(self.grid.name(c)))]
        )
