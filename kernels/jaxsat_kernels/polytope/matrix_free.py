"""A polytope of any size: its normal equations are solved by conjugate gradients.

Time and memory are linear in the literals. A KB may have several *columns*, such as objectives,
which share its walls. Values are then [kb · column, …].
"""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from jaxsat_kernels.clause_matrix import Sparse
from jaxsat_kernels.lanes import repeat
from jaxsat_kernels.polytope.region import Polytope

# float32 gives up early, since float64 is still to come.
MOST_PRODUCTS = {"float32": 300, "float64": 3000}
_ROUND_LENGTH = 4


class Progress(NamedTuple):
    """By system."""

    reduction: Array  # of the residual's square, in the preconditioner's norm
    farthest: Array  # the solution's largest entry
    # The largest error that may be left in an entry: how far the residual would move an atom that
    # only its faces held.
    unsolved: Array


class _Search(NamedTuple):
    solution: Float[Array, "kb atom system"]
    residual: Float[Array, "kb atom system"]
    direction: Float[Array, "kb atom system"]
    size: Float[Array, "kb 1 system"]
    is_solved: Bool[Array, "kb 1 system"]
    products: Int[Array, ""]


class MatrixFreePolytope:
    """For a `Polytope` whose `signs` are [kb, place, clause] literals.

    The KBs' atoms are numbered through, since XLA gathers and scatters fastest by one flat index.
    """

    def __init__(
        self, region: Polytope, n_atoms: int, fixed_rounds: bool, n_columns: int = 1
    ) -> None:
        self._count, width, self._n_clauses = region.signs.shape
        self._n_atoms, self._fixed_rounds = n_atoms, fixed_rounds
        atoms, entries = Sparse.of(region.signs.swapaxes(0, 1), region.clearance.dtype)
        atoms += n_atoms * jnp.arange(self._count, dtype=atoms.dtype)[:, None]
        self._clauses = Sparse(atoms.reshape(width, -1), entries.reshape(width, -1, 1))
        self.half_width = jnp.repeat(region.half_width, n_columns)
        self._clearance = jnp.repeat(region.clearance, n_columns, axis=0)

    def constants(self) -> Float[Array, "lane wall"]:
        shape = (len(self.half_width), 2 * self._n_atoms)
        return jnp.hstack([self._clearance, jnp.broadcast_to(self.half_width[:, None], shape)])

    def slack(self, offset: Float[Array, "lane atom"]) -> Float[Array, "lane wall"]:
        return self.constants() + self.rates(offset)

    def rates(self, move: Float[Array, "lane atom"]) -> Float[Array, "lane wall"]:
        return jnp.hstack([_to_lanes(self._project(self._to_columns(move))), move, -move])

    def combine(self, weights: Float[Array, "lane wall"]) -> Float[Array, "lane atom"]:
        clauses, lower, upper = self._split(weights)
        return _to_lanes(self._gather(self._clauses, self._to_columns(clauses))) + lower - upper

    def solve(
        self,
        weights: Float[Array, "lane wall"],
        rights: Float[Array, "lane k atom"],
        is_enough: Callable[[Progress], Array],
    ) -> tuple[Float[Array, "lane k atom"], Float[Array, "lane k"]]:
        """(Aᵀ·diag(weights)·A)⁻¹·right, and what is `unsolved` of it. A system stops once its
        progress `is_enough`, and gets NaNs if it never is."""
        clauses, lower, upper = map(self._to_columns, self._split(weights))
        diagonal = self._gather(self._clauses.squared(), clauses) + lower + upper
        stiffness, faces, scale = (
            jnp.repeat(x, rights.shape[1], axis=2) for x in (clauses, lower + upper, 1 / diagonal)
        )
        right = self._to_columns(rights.reshape(-1, self._n_atoms))
        tiny, first_size = jnp.finfo(right.dtype).tiny, _dot(right, scale * right)

        def step(now: _Search) -> _Search:
            image = self._gather(self._clauses, stiffness * self._project(now.direction))
            image += faces * now.direction
            length = now.size / jnp.maximum(_dot(now.direction, image), tiny)
            length = jnp.where(now.is_solved, 0, length)
            solution = now.solution + length * now.direction
            residual = now.residual - length * image
            size = _dot(residual, scale * residual)
            progress = Progress(size / first_size, _largest(solution), _largest(residual / faces))
            is_solved = now.is_solved | is_enough(progress) | ~(size > tiny)
            direction = scale * residual + jnp.where(is_solved, 0, size / now.size) * now.direction
            return _Search(solution, residual, direction, size, is_solved, now.products + 1)

        def more(now: _Search) -> Array:
            return ~now.is_solved.all() & (now.products < MOST_PRODUCTS[right.dtype.name])

        is_zero = ~(first_size > tiny)
        start = _Search(0 * right, right, scale * right, first_size, is_zero, jnp.int32(0))
        end = repeat(more, step, start, _ROUND_LENGTH, self._fixed_rounds)
        solution = _to_lanes(jnp.where(end.is_solved, end.solution, jnp.nan))
        unsolved = _largest(end.residual / faces)
        return solution.reshape(rights.shape), unsolved.reshape(rights.shape[:2])

    def _split(self, values: Float[Array, "lane wall"]) -> list[Array]:
        return jnp.split(values, [self._n_clauses, self._n_clauses + self._n_atoms], axis=1)

    def _to_columns(self, values: Float[Array, "lane n"]) -> Float[Array, "kb n column"]:
        return values.reshape(self._count, -1, values.shape[1]).swapaxes(1, 2)

    def _project(self, by_atom: Float[Array, "kb atom column"]) -> Array:
        flat = self._clauses.project(by_atom.reshape(-1, by_atom.shape[2]))
        return flat.reshape(self._count, self._n_clauses, -1)

    def _gather(self, clauses: Sparse, by_clause: Float[Array, "kb clause column"]) -> Array:
        flat = by_clause.reshape(-1, by_clause.shape[2])
        totals = clauses.combine(flat, self._count * self._n_atoms)
        return totals.reshape(self._count, self._n_atoms, -1)


def _to_lanes(values: Float[Array, "kb n column"]) -> Float[Array, "lane n"]:
    return values.swapaxes(1, 2).reshape(-1, values.shape[1])


def _dot(a: Array, b: Array) -> Float[Array, "kb 1 system"]:
    return (a * b).sum(axis=1, keepdims=True)


def _largest(values: Array) -> Float[Array, "kb 1 system"]:
    return jnp.abs(values).max(axis=1, keepdims=True)
