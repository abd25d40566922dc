"""The walls of one KB in the ball chart, seen from many points at once.

A wall with unit axis u keeps its level  g(x) = κ‖x‖² − 2u·x + b  positive. With κ = b = cos θ it
is a sphere orthogonal to the ball's boundary; with κ = 0 it is a plane. Points are columns, so
that the products of all directions with the clauses are one operation. Faces have the axes
±eᵢ and need no product.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from jaxsat_kernels.clause_matrix import ClauseMatrix
from jaxsat_kernels.linalg import product

Points = Float[Array, "atom direction"]
PerDirection = Float[Array, " direction"]


class Curved(NamedTuple):
    """Which walls are spheres. The others are planes."""

    clauses: bool
    faces: bool


class PerWall(NamedTuple):
    """A value for each wall and direction. Kept apart because joining them costs a copy."""

    clauses: Float[Array, "clause direction"]
    lower: Points
    upper: Points


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Walls:
    """Padding has the constant level 1, and exerts no force."""

    axes: ClauseMatrix
    curvature: PerWall  # κ
    constant: PerWall  # b
    model_limit: Float[Array, "clause 1"]  # u·corner exceeds it if the corner breaks the clause
    n_atoms: Float[Array, ""]
    curved: Curved = field(metadata={"static": True})
    weights: PerWall | None = None  # of each wall's term in the barrier; all 1 if absent

    def weighing(self, weights: Float[Array, " wall"]) -> "Walls":
        n_atoms = len(self.constant.lower)
        ends = [len(weights) - 2 * n_atoms, len(weights) - n_atoms]
        return replace(self, weights=PerWall(*jnp.split(weights[:, None], ends)))

    def weighted(self, values: PerWall) -> PerWall:
        return values if self.weights is None else each(jnp.multiply, self.weights, values)

    def project(self, vectors: Points) -> PerWall:
        """u·v for every wall."""
        return PerWall(self.axes.project(vectors), -vectors, vectors)

    def combine(self, weights: PerWall) -> Points:
        """Σ weight·u."""
        return (
            self.axes.combine(weights.clauses, len(weights.upper)) + weights.upper - weights.lower
        )

    def levels(self, points: Points) -> PerWall:
        square = dot(points, points)
        return each(
            lambda kappa, b, along: kappa * square + b - 2 * along,
            self.curvature,
            self.constant,
            self.project(points),
        )

    def distances(self, levels: PerWall) -> PerWall:
        """Signed Euclidean distances, free of cancellation and right for κ ≤ 0 too."""

        def distance(kappa: Array, b: Array, level: Array) -> Array:
            radial = _radial(kappa, b)
            return level / (jnp.sqrt(kappa * level + radial) + jnp.sqrt(radial))

        return each(distance, self.curvature, self.constant, levels)

    def repulsion(self, points: Points, levels: PerWall) -> Points:
        """The gradient of Σ w·log distance, with ∇d = (κx − u)/‖κx − u‖."""

        def strength(kappa: Array, b: Array, level: Array) -> Array:
            radial = _radial(kappa, b)
            return (1 + jnp.sqrt(radial / (kappa * level + radial))) / level

        strengths = self.weighted(each(strength, self.curvature, self.constant, levels))
        bend = each(
            lambda kappa, weight: product("wo,wd->d", kappa, weight), self.curvature, strengths
        )
        return points * (bend.clauses + bend.lower + bend.upper) - self.combine(strengths)

    def reach(self, points: Points, levels: PerWall, moves: Points) -> PerDirection:
        """The multiple of each move at which it first meets a wall or the ball's boundary."""
        outward, square = dot(points, moves), dot(moves, moves)

        def nearness(kappa: Array | int, level: Array, along: Array | int) -> Array:
            # The reciprocal of the first positive root of g + 2·slope·α + κ‖v‖²α².
            slope = kappa * outward - along
            discriminant = slope * slope - kappa * square * level
            root = (jnp.sqrt(jnp.maximum(discriminant, 0)) - slope) / level
            return jnp.where(discriminant > 0, root, 0)

        near = each(nearness, self.curvature, levels, self.project(moves))
        return 1 / jnp.maximum(largest(near), nearness(-1, 1 - dot(points, points), 0))

    def is_model(self, points: Points) -> Bool[Array, " direction"]:
        """Does the nearest corner satisfy every clause? Zero counts as false."""
        corners = jnp.where(points > 0, 1, -1).astype(points.dtype)
        return (self.project(corners).clauses - self.model_limit).max(axis=0) <= 0


def build_walls(
    signs: ClauseMatrix,
    clearance: Float[Array, " clause"],
    in_use: Bool[Array, " atom"],
    curved: Curved,
) -> Walls:
    """The walls of a chopped cube. As spheres they are its image under the inverse Klein map;
    as planes, the cube itself, shrunk until its corners touch the ball's boundary."""
    widths = signs.widths()
    root_widths = jnp.sqrt(jnp.maximum(widths, 1))
    n_atoms = in_use.sum(dtype=clearance.dtype)
    root_atoms = jnp.sqrt(n_atoms)

    def coefficients(cosine: Array, real: Array, is_sphere: bool) -> tuple[Array, Array]:
        kappa, b = (cosine, cosine) if is_sphere else (jnp.zeros_like(cosine), 2 * cosine)
        return jnp.where(real, kappa, 0), jnp.where(real, b, 1)

    cosines = 2 * clearance[:, None] / (root_widths * root_atoms)
    clause = coefficients(cosines, widths > 0, curved.clauses)
    face = coefficients(1 / root_atoms, in_use[:, None], curved.faces)
    return Walls(
        axes=signs.scaled(-1 / root_widths),
        curvature=PerWall(clause[0], face[0], face[0]),
        constant=PerWall(clause[1], face[1], face[1]),
        # A corner that breaks the clause has u·corner = √k, and any other at least 2/√k less.
        model_limit=root_widths - 1 / root_widths,
        n_atoms=n_atoms,
        curved=curved,
    )


def each(function: Callable[..., Array], *values: PerWall) -> PerWall:
    return jax.tree.map(function, *values)


def largest(values: PerWall) -> PerDirection:
    faces = jnp.maximum(values.lower, values.upper)
    return jnp.maximum(values.clauses.max(axis=0), faces.max(axis=0))


def dot(a: Points, b: Points) -> PerDirection:
    return (a * b).sum(axis=0)


def _radial(kappa: Array, b: Array) -> Array:
    """(κ·radius)², so that ‖κx − u‖² = κg + radial. Rounding must not make it negative."""
    return jnp.maximum(1 - kappa * b, 0)
