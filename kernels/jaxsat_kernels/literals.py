"""Clauses as users trace them: [clause, place] signed atom numbers, with zeros for padding."""

from typing import Any

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

Literals = Int[Array, "*kb clause place"]
_PAIRWISE_WIDTH = 8  # up to here, comparing all pairs is faster than sorting


def tidy(literals: Literals, n_atoms: int) -> tuple[Literals, Bool[Array, "*kb"]]:
    """With zeros for repeated literals and tautologies; and whether all literals are of these
    atoms. A KB in which they are not is left without clauses."""
    fits = ((literals >= -n_atoms) & (literals <= n_atoms)).all(axis=(-2, -1))
    if (width := literals.shape[-1]) > _PAIRWISE_WIDTH:
        codes = jnp.sort(2 * jnp.abs(literals) + (literals < 0), axis=-1)
        literals = (codes >> 1) * (1 - 2 * (codes & 1))
    is_repeat = is_opposite = jnp.zeros(literals.shape, bool)
    for gap in range(1, 2 if width > _PAIRWISE_WIDTH else width):
        before = jnp.pad(literals[..., :-gap], [*[(0, 0)] * (literals.ndim - 1), (gap, 0)])
        is_repeat |= literals == before
        is_opposite |= (literals == -before) & (literals != 0)
    is_dropped = is_repeat | is_opposite.any(axis=-1, keepdims=True) | ~fits[..., None, None]
    return jnp.where(is_dropped, 0, literals), fits


def widths(literals: Literals, dtype: Any) -> Float[Array, "*kb clause"]:
    return (literals != 0).sum(axis=-1, dtype=dtype)


def signs(literals: Literals, n_atoms: int, dtype: Any) -> Float[Array, "*kb clause atom"]:
    """Of tidy literals."""
    is_atom = jnp.abs(literals)[..., None] == jnp.arange(1, n_atoms + 1)
    return jnp.where(is_atom, jnp.sign(literals)[..., None], 0).sum(axis=-2, dtype=dtype)


def of_atoms(values: Array, literals: Literals) -> Array:
    """Each literal's entry of [*kb, atom] values. Padding gets the first atom's."""
    atoms = jnp.maximum(jnp.abs(literals) - 1, 0)
    flat = atoms.reshape(*literals.shape[:-2], -1)
    return jnp.take_along_axis(values, flat, -1, mode="promise_in_bounds").reshape(atoms.shape)


def is_model(literals: Literals, true_atoms: Bool[Array, "*kb atom"]) -> Bool[Array, "*kb"]:
    holds = (of_atoms(true_atoms, literals) == (literals > 0)) & (literals != 0)
    return (holds.any(axis=-1) | ~literals.any(axis=-1)).all(axis=-1)
