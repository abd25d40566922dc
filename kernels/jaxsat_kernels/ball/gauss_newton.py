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
from jaxsat_kernels.ball.walls import PerDirection, PerWall, Points, dot, each
from jaxsat_kernels.clause_matrix import narrowed


@jax.tree_util.register_static
@dataclass(frozen=True)
class GaussNewton:
    iterations: int = 3  # two end fewer directions at a corner
    careful_iterations: int = 6  # four find fewer models at 50 atoms, and eight hardly more
    wall_fraction: float = 0.7

    def initial_memory(self, points: Points) -> Any:
        return ()

    def propose(
        self, landscape: Landscape, points: Points, levels: PerWall, memory: Any
    ) -> Proposal:
        walls = landscape.walls
        stiffness = walls.weighted(each(lambda level: 4 / (level * level), levels))
        faces = stiffness.lower + stiffness.upper
        axes, of_clauses = narrowed(walls.axes, stiffness.clauses)
        stretch = 2 / (1 - dot(points, points))

        def to_ball(vectors: Points) -> Points:
            """The inverse of the Klein map's Jacobian, up to scale. It is symmetric."""
            if not walls.curved.faces:
                return vectors
            return vectors + points * (stretch * dot(points, vectors))

        def to_clause_chart(vectors: Points) -> Points:
            return vectors if walls.curved.clauses else to_ball(vectors)

        def hessian_times(vectors: Points) -> tuple[Points, PerDirection]:
            """Also gives the curvature, for which the last iteration needs no sum by atom."""
            along = axes.project(to_clause_chart(vectors))
            pushes, on_faces = of_clauses * along, faces * vectors
            image = to_clause_chart(axes.combine(pushes, len(points))) + on_faces
            return image, dot(pushes, along) + dot(on_faces, vectors)

        force = to_ball(landscape.force(points, levels))
        diagonal = axes.squared().combine(of_clauses, len(points)) + faces
        extra = 0 if landscape.is_careful is False else self.careful_iterations - self.iterations
        counted = [True] * self.iterations + [landscape.is_careful] * extra
        moves = _conjugate_gradient(hessian_times, 1 / diagonal, force, counted)
        # Up to one wall per atom presses on the point, each adding about 1 to the decrement.
        return Proposal(to_ball(moves), dot(force, moves) < walls.n_atoms, memory)


def _conjugate_gradient(
    matrix_times: Callable[[Points], tuple[Points, PerDirection]],
    preconditioner: Points,
    right: Points,
    counted: list[Any],
) -> Points:
    """A system per column, and a flag for each iteration. Unrolled, so that XLA fuses the updates
    between the products."""
    tiny = jnp.finfo(right.dtype).tiny
    solution, residual = jnp.zeros_like(right), right
    search = preconditioner * residual
    size = dot(residual, search)
    for counts in counted:
        image, curvature = matrix_times(search)
        length = counts * size / jnp.maximum(curvature, tiny)
        solution += length * search
        residual -= length * image
        size, previous_size = dot(residual, preconditioner * residual), size
        search = preconditioner * residual + size / jnp.maximum(previous_size, tiny) * search
    return solution
