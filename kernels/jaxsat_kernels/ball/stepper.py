"""What the descent's driver and its steppers agree on."""

from typing import Any, NamedTuple, Protocol

import jax.numpy as jnp
from jaxtyping import Array, Bool

from jaxsat_kernels.ball.walls import PerDirection, PerWall, Points, Walls, dot, each


class Landscape(NamedTuple):
    """The objective −t·f·x − t_b·‖x‖ − Σ wᵢ·log dᵢ(x) of one KB, for each forcing direction f."""

    walls: Walls
    forcing_directions: Points
    t: PerDirection
    outward: PerDirection  # t_b
    is_careful: Any = (
        False  # whether a better move is worth more time; a plain False is compiled in
    )

    def value(self, points: Points) -> PerDirection:
        logs = self.walls.weighted(each(jnp.log, self.walls.distances(self.walls.levels(points))))
        pull = self.t * dot(self.forcing_directions, points) + self.outward * _norm(points)
        return -pull - logs.clauses.sum(0) - logs.lower.sum(0) - logs.upper.sum(0)

    def force(self, points: Points, levels: PerWall) -> Points:
        """Minus the objective's gradient."""
        pull = self.t * self.forcing_directions + self.outward * points / _norm(points)
        return pull + self.walls.repulsion(points, levels)


class Proposal(NamedTuple):
    moves: Points
    settled: Bool[Array, " direction"]  # close enough to equilibrium to raise t
    memory: Any  # a pytree with the direction as every leaf's first axis


class Stepper(Protocol):
    """Chooses moves. A stepper is a pytree: its numbers are traced, and the rest is compiled in."""

    @property
    def wall_fraction(self) -> float:
        """The driver cuts each move to this share of the way to the nearest wall."""

    def initial_memory(self, points: Points) -> Any: ...

    def propose(
        self, landscape: Landscape, points: Points, levels: PerWall, memory: Any
    ) -> Proposal: ...


def _norm(points: Points) -> PerDirection:
    # The offset gives the origin a zero outward force in place of 0/0.
    return jnp.sqrt(dot(points, points) + 1e-20)
