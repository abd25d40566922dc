"""The default stepper: a Gauss-Newton move from a few conjugate-gradient iterations.

The system is solved in the cube's coordinates. There the faces are diagonal, so a Jacobi
preconditioner stays good all the way into a corner, where the region in the ball is a thin cusp.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp

from jaxsat_kernels.ball.stepper import Landscape, Proposal
from jaxsat_kernels.ball.walls import PerWall, Points, dot, each


@jax.tree_util.register_static
@dataclass(frozen=True)
class GaussNewton:
    iterations: int = 6  # four find fewer models at 50 atoms; eight cost more than they find
    wall_fraction: float = 0.7

    def initial_memory(self, points: Points) -> Any:
        return ()

    def propose(
        self, landscape: Landscape, points: Points, levels: PerWall, memory: Any
    ) -> Proposal:
        walls = landscape.walls
        stiffness = walls.weighted(each(lambda level: 4 / (level * level), levels))
        faces = stiffness.lower + stiffness.upper
        stretch = 2 / (1 - dot(points, points))

        def to_ball(vectors: Points) -> Points:
            """The inverse of the Klein map's Jacobian, up to scale. It is symmetric."""
            if not walls.curved.faces:
                return vectors
            return vectors + points * (stretch * dot(points, vectors))

        def to_clause_chart(vectors: Points) -> Points:
            return vectors if walls.curved.clauses else to_ball(vectors)

        def hessian_times(vectors: Points) -> Points:
            along = stiffness.clauses * walls.project(to_clause_chart(vectors)).clauses
            return to_clause_chart(walls.axes.combine(along, len(points))) + faces * vectors

        force = to_ball(landscape.force(points, levels))
        diagonal = walls.axes.squared().combine(stiffness.clauses, len(points)) + faces
        moves = _conjugate_gradient(hessian_times, 1 / diagonal, force, self.iterations)
        # Up to one wall per atom presses on the point, each adding about 1 to the decrement.
        return Proposal(to_ball(moves), dot(force, moves) < walls.n_atoms, memory)


def _conjugate_gradient(
    matrix_times: Callable[[Points], Points], preconditioner: Points, right: Points, iterations: int
) -> Points:
    """A system per column. Unrolled, so that XLA fuses the updates between the products."""
    tiny = jnp.finfo(right.dtype).tiny
    solution, residual = jnp.zeros_like(right), right
    search = preconditioner * residual
    size = dot(residual, search)
    for _ in range(iterations):
        image = matrix_times(search)
        length = size / jnp.maximum(dot(search, image), tiny)
        solution += length * search
        residual -= length * image
        size, previous_size = dot(residual, preconditioner * residual), size
        search = preconditioner * residual + size / jnp.maximum(previous_size, tiny) * search
    return solution
