"""The cave's cells, sets of them as bits, and routes between them."""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

FORWARD, TURN_LEFT, TURN_RIGHT, GRAB, SHOOT, CLIMB = range(6)
ACTIONS = ("Forward", "TurnLeft", "TurnRight", "Grab", "Shoot", "Climb")
PERCEPTS = ("Stench", "Breeze", "Glitter", "Bump", "Scream")
HEADINGS = ("East", "North", "West", "South")  # each a left turn from the last
START = 0


class Pose(NamedTuple):
    cell: int = START
    heading: int = 0


@dataclass(frozen=True)
class Grid:
    """Cell (x, y), counted from (1, 1), has the number (y − 1)·width + x − 1."""

    width: int
    height: int

    @property
    def cells(self) -> range:
        return range(self.width * self.height)

    @property
    def everywhere(self) -> int:
        return (1 << len(self.cells)) - 1

    def place(self, cell: int) -> tuple[int, int]:
        return cell % self.width + 1, cell // self.width + 1

    def name(self, cell: int) -> str:
        return "{},{}".format(*self.place(cell))

    def ray(self, pose: Pose) -> list[int]:
        """The cells ahead, up to the wall."""
        x, y = self.place(pose.cell)
        room = (self.width - x, self.height - y, x - 1, y - 1)[pose.heading]
        stride = (1, self.width, -1, -self.width)[pose.heading]
        return [pose.cell + stride * distance for distance in range(1, room + 1)]

    @cached_property
    def ahead(self) -> list[list[int]]:
        """[cell][heading]: where a step leads. Into a wall, that is the same cell."""
        return [[(*self.ray(Pose(cell, way)), cell)[0] for way in range(4)] for cell in self.cells]

    @cached_property
    def neighbours(self) -> list[int]:
        return [as_bits(set(self.ahead[cell]) - {cell}) for cell in self.cells]

    def around(self, cells: int) -> int:
        found = 0
        for cell in members(cells):
            found |= self.neighbours[cell]
        return found

    def after(self, pose: Pose, action: int) -> Pose:
        if action == FORWARD:
            return Pose(self.ahead[pose.cell][pose.heading], pose.heading)
        return Pose(pose.cell, (pose.heading + (action == TURN_LEFT) - (action == TURN_RIGHT)) % 4)

    def poses_in(self, cells: int) -> frozenset[Pose]:
        return frozenset(Pose(cell, way) for cell in members(cells) for way in range(4))

    def poses_facing(self, targets: int, stands: int) -> frozenset[Pose]:
        """The poses among the `stands` from which an arrow would pass through a target."""
        return frozenset(
            pose for pose in self.poses_in(stands) if as_bits(self.ray(pose)) & targets
        )


def members(cells: int) -> Iterator[int]:
    while cells:
        yield (cells & -cells).bit_length() - 1
        cells &= cells - 1


def as_bits(cells: set[int] | list[int]) -> int:
    return sum(1 << cell for cell in cells)


@lru_cache(1 << 16)
def route(grid: Grid, start: Pose, goals: frozenset[Pose], allowed: int) -> tuple[int, ...] | None:
    """A* to the nearest goal. Only the last cell may lie outside `allowed`."""
    targets = {grid.place(goal.cell) for goal in goals}

    def least_left(pose: Pose) -> int:
        x, y = grid.place(pose.cell)
        return min((abs(x - u) + abs(y - v) for u, v in targets), default=0)

    fringe: list[tuple[int, tuple[int, ...], Pose]] = [(0, (), start)]
    closed = set()
    while fringe:
        _, actions, pose = heapq.heappop(fringe)
        if pose in goals:
            return actions
        if pose not in closed and allowed >> pose.cell & 1:
            closed.add(pose)
            for action in (FORWARD, TURN_LEFT, TURN_RIGHT):
                new = grid.after(pose, action)
                heapq.heappush(
                    fringe, (len(actions) + 1 + least_left(new), (*actions, action), new)
                )
    return None
