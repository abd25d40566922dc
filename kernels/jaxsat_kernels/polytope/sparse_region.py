"""What Newton's method needs of a polytope, at a cost that follows its literals."""

from itertools import combinations_with_replacement

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float

from jaxsat_kernels.clause_matrix import IN_BOUNDS
from jaxsat_kernels.polytope.region import Polytope


class SparsePolytope:
    """For a `Polytope` whose `signs` are [kb, place, clause] literals.

    Each place has flat arrays of its own, since XLA's CPU code gathers and scatters those without
    any arithmetic on indices.
    """

    def __init__(self, region: Polytope, n_atoms: int) -> None:
        self._region, self._n_atoms = region, n_atoms
        count, width, n_clauses = region.signs.shape
        literals = region.signs.swapaxes(0, 1).reshape(width, -1)
        lanes = jnp.repeat(jnp.arange(count, dtype=literals.dtype), n_clauses)
        signs = jnp.sign(literals).astype(region.clearance.dtype)
        atoms = jnp.maximum(jnp.abs(literals) - 1, 0)

        def cells(row: Array | int, column: Array) -> Array:
            return (row * n_atoms + column) * count + lanes

        # Only half of the matrix is summed, with half its diagonal, and then mirrored.
        pairs = [
            (cells(atoms[a], atoms[b]), signs[a] * signs[b] / (1 + (a == b)))
            for a, b in combinations_with_replacement(range(width), 2)
        ]
        places = [
            (lanes * n_atoms + a, cells(n_atoms, a), s) for a, s in zip(atoms, signs, strict=True)
        ]
        self._pairs, self._places = lax.optimization_barrier((pairs, places))

    def slack(self, offset: Float[Array, "kb atom"]) -> Float[Array, "kb wall"]:
        faces = jnp.broadcast_to(self._region.half_width[:, None], (len(offset), 2 * self._n_atoms))
        return jnp.hstack([self._region.clearance, faces]) + self.rates(offset)

    def rates(self, move: Float[Array, "kb atom"]) -> Float[Array, "kb wall"]:
        terms = (sign * move.ravel().at[atom].get(**IN_BOUNDS) for atom, _, sign in self._places)
        return jnp.hstack([jnp.reshape(sum(terms), (len(move), -1)), move, -move])

    def normal_equations(self, weights: Array, right: Array) -> tuple[Array, Array]:
        count, n_atoms = len(weights), self._n_atoms
        splits = [weights.shape[1] - 2 * n_atoms, weights.shape[1] - n_atoms]
        clauses, lower, upper = jnp.split(weights, splits, axis=1)
        on_clauses, on_lower, on_upper = jnp.split(right, splits, axis=1)
        clauses, on_clauses = lax.optimization_barrier((clauses.ravel(), on_clauses.ravel()))
        sums = jnp.zeros((n_atoms + 1) * n_atoms * count, weights.dtype)
        for cells, factors in self._pairs:
            sums = sums.at[cells].add(factors * clauses, **IN_BOUNDS)
        for _, cells, signs in self._places:
            sums = sums.at[cells].add(signs * on_clauses, **IN_BOUNDS)
        half, last = jnp.split(sums.reshape(n_atoms + 1, n_atoms, count), [n_atoms])
        system = jnp.vstack([half + half.swapaxes(0, 1), last + (on_lower - on_upper).T])
        return system.transpose(2, 0, 1), lower + upper
