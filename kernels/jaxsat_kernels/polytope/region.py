"""The chopped cube, in the offsets q = p − ½ from the cube's centre.

A clause with sign vector s and k literals, chopped at depth ξ, keeps s·q + k/2 − ξ ≥ 0. The
faces keep |qᵢ| ≤ `half_width`; they enter as diagonal terms, not as rows.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Float, Int8

from jaxsat_kernels.linalg import add_diagonal, product


class Polytope(NamedTuple):
    """Values per wall are ordered: clauses, lower faces, upper faces."""

    signs: Int8[Array, "kb clause atom"] | Float[Array, "kb clause atom"]
    clearance: Float[Array, "kb clause"]  # k/2 − ξ; any positive value for padding
    half_width: Float[Array, " kb"]
    # XLA's CPU products are fastest when the left factor's rows are what they sum over.
    transposed: Float[Array, "kb atom clause"] | None = None

    def expanded(self) -> "Polytope":
        """With the signs as floats. They travel as bytes, a quarter of the memory traffic."""
        signs = self.signs.astype(self.clearance.dtype)
        return self._replace(signs=signs, transposed=signs.swapaxes(1, 2))

    def constants(self) -> Float[Array, "kb wall"]:
        """Every wall's slack at the cube's centre."""
        count, _, n_atoms = self.signs.shape
        faces = jnp.broadcast_to(self.half_width[:, None], (count, 2 * n_atoms))
        return jnp.concatenate([self.clearance, faces], axis=1)

    def slack(self, offset: Float[Array, "kb atom"]) -> Float[Array, "kb wall"]:
        return self.constants() + self.rates(offset)

    def rates(self, move: Float[Array, "kb atom"]) -> Float[Array, "kb wall"]:
        """A·move: how much each slack gains along `move`."""
        return jnp.concatenate([product("kca,ka->kc", self.signs, move), move, -move], axis=1)

    def combine(self, weights: Float[Array, "kb wall"]) -> Float[Array, "kb atom"]:
        """Aᵀ·weights: the weighted sum of the walls' inward normals."""
        clauses, lower, upper = self.split(weights)
        return product("kca,kc->ka", self.signs, clauses) + lower - upper

    def gram(self, weights: Float[Array, "kb wall"]) -> Float[Array, "kb atom atom"]:
        """Aᵀ·diag(weights)·A."""
        return add_diagonal(*self.normal_equations(weights))

    def normal_equations(
        self, weights: Float[Array, "kb wall"], *rights: Array
    ) -> tuple[Array, Array]:
        """The clauses' part of `gram` with each `combine(right)` below it, all from one product,
        and the faces' part, which is a diagonal."""
        clauses, lower, upper = self.split(weights)
        assert self.transposed is not None, "call expanded() first"
        n_atoms, weighted = self.signs.shape[2], self.transposed * clauses[:, None]
        if not rights:
            return product("kac,kcb->kab", weighted, self.signs), lower + upper
        on_clauses, on_lower, on_upper = self.split(jnp.stack(rights, axis=1))
        system = product("kac,kcb->kab", jnp.hstack([weighted, on_clauses]), self.signs)
        return system.at[:, n_atoms:].add(on_lower - on_upper), lower + upper

    def split(self, values: Float[Array, "kb wall"]) -> list[Array]:
        _, n_clauses, n_atoms = self.signs.shape
        return jnp.split(values, [n_clauses, n_clauses + n_atoms], axis=-1)


def steps_to_zero(
    values: Float[Array, "*kb wall"], changes: Float[Array, "*kb wall"], axis: int = -1
) -> Array:
    """The multiple of `changes` at which the first positive value reaches zero; maybe inf."""
    return 1 / jnp.abs(jnp.max(-changes / values, axis, initial=0.0))
