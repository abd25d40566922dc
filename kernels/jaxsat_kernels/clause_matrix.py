"""One KB's clause × atom matrix, applied to many vectors at once: dense, or by its literals.

Vectors are columns. A dense product is the faster for a few dozen atoms, but only the other
form's cost is linear in the literals.
"""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float, Int

from jaxsat_kernels.linalg import product
from jaxsat_kernels.literals import signs

IN_BOUNDS: dict[str, Any] = {"mode": "promise_in_bounds", "wrap_negative_indices": False}
UNROLLED_WIDTH = 12


class Dense(NamedTuple):
    entries: Float[Array, "clause atom"]
    transposed: Float[Array, "atom clause"]  # the layout in which the CPU sums clauses fastest

    @classmethod
    def of(cls, signs: Float[Array, "clause atom"]) -> "Dense":
        return cls(signs, signs.T)

    def widths(self) -> Float[Array, "clause 1"]:
        return jnp.abs(self.entries).sum(axis=1, keepdims=True)

    def scaled(self, factors: Float[Array, "clause 1"]) -> "Dense":
        return Dense.of(self.entries * factors)

    def squared(self) -> "Dense":
        return Dense(self.entries**2, self.transposed**2)

    def project(self, vectors: Float[Array, "atom column"]) -> Float[Array, "clause column"]:
        return product("ca,ad->cd", self.entries, vectors)

    def combine(self, weights: Float[Array, "clause column"], n_atoms: int) -> Array:
        return product("ac,cd->ad", self.transposed, weights)


class Sparse(NamedTuple):
    atoms: Int[Array, "place clause"]
    entries: Float[Array, "place clause #column"]  # 0 for padding

    @classmethod
    def of(cls, literals: Int[Array, "*kb place clause"], dtype: Any) -> "Sparse":
        return cls(
            jnp.maximum(jnp.abs(literals) - 1, 0), jnp.sign(literals).astype(dtype)[..., None]
        )

    def widths(self) -> Float[Array, "clause #column"]:
        return jnp.abs(self.entries).sum(axis=-3)

    def scaled(self, factors: Float[Array, "clause 1"]) -> "Sparse":
        return Sparse(self.atoms, self.entries * factors)

    def squared(self) -> "Sparse":
        return Sparse(self.atoms, self.entries**2)

    def terms(self, vectors: Float[Array, "atom column"]) -> Float[Array, "place clause column"]:
        return self.entries * vectors.at[self.atoms].get(**IN_BOUNDS)

    def project(self, vectors: Float[Array, "atom column"]) -> Float[Array, "clause column"]:
        if len(terms := self.terms(vectors)) > UNROLLED_WIDTH:
            return terms.sum(axis=0)
        first, *rest = terms
        return sum(rest, first)

    def combine(self, weights: Float[Array, "clause column"], n_atoms: int) -> Array:
        totals = jnp.zeros((n_atoms, weights.shape[-1]), weights.dtype)
        return totals.at[self.atoms].add(self.entries * weights, **IN_BOUNDS)


class Mixed(NamedTuple):
    """For a GPU. A gather fuses into whatever reads it, so its result never travels to memory and
    back, while a product sums in a fixed order, which a scatter does not."""

    sparse: Sparse
    dense: Dense

    @classmethod
    def of(cls, literals: Int[Array, "place clause"], n_atoms: int, dtype: Any) -> "Mixed":
        return cls(Sparse.of(literals, dtype), Dense.of(signs(literals.T, n_atoms, dtype)))

    def widths(self) -> Float[Array, "clause 1"]:
        return self.sparse.widths()

    def scaled(self, factors: Float[Array, "clause 1"]) -> "Mixed":
        return Mixed(self.sparse.scaled(factors), self.dense.scaled(factors))

    def squared(self) -> "Mixed":
        return Mixed(self.sparse.squared(), self.dense.squared())

    def project(self, vectors: Float[Array, "atom column"]) -> Float[Array, "clause column"]:
        places = zip(*self.sparse, strict=True)
        first, *rest = (x * vectors.at[atoms].get(**IN_BOUNDS) for atoms, x in places)
        return sum(rest, first)

    def combine(self, weights: Float[Array, "clause column"], n_atoms: int) -> Array:
        transposed, whole = self.dense.transposed, self.sparse.entries.dtype
        return product("ac,cd->ad", transposed, weights.astype(transposed.dtype), into=whole)


ClauseMatrix = Dense | Sparse | Mixed


def narrowed(matrix: ClauseMatrix, weights: Array) -> tuple[ClauseMatrix, Array]:
    """For the sums Σ weight·ssᵀ of a search direction, in half the bytes on a GPU. Each term keeps
    its direction and the sums keep their type, so this only changes each weight by under 1%."""
    if not isinstance(matrix, Mixed) or weights.dtype != jnp.float32:
        return matrix, weights
    dense = Dense._make(x.astype(jnp.bfloat16) for x in matrix.dense)
    # Without the barrier, XLA would keep the wide weights as well.
    return matrix._replace(dense=dense), lax.optimization_barrier(weights.astype(jnp.bfloat16))
