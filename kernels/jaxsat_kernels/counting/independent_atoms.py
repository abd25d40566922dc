"""Probabilities for independent atoms that give each clause a stated probability.

Projected Adam on the squared residuals of  1 − Π(1 − literal value) = q,  from several starts.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import optax
from jax import lax
from jaxtyping import Array, Float, Int

from jaxsat_kernels.lanes import Lanes, map_tiles

_STEPS = 3000
# A long stretch at a useful rate, then a decay that settles the last digits.
_RATE = optax.exponential_decay(0.03, _STEPS // 3, 1e-6, transition_begin=2 * _STEPS // 3)
# The first start that fits this well wins, so that an open choice does not hang on rounding.
_GOOD_FIT = 1e-7


class Problem(NamedTuple):
    literals: Int[Array, "kb place clause"]  # signed atom numbers; 0 is padding
    targets: Float[Array, "kb clause"]  # 0 for padding, which is never true
    starts: Float[Array, "kb atom start"]


class Fit(NamedTuple):
    probabilities: Float[Array, "kb atom"]
    residual: Float[Array, " kb"]  # the largest miss of any clause


def fit_independent(problem: Problem, settings: None, lanes: Lanes) -> Fit:
    return map_tiles(jax.vmap(_fit_one), problem, lanes)


def _fit_one(problem: Problem) -> Fit:
    literals = problem.literals[..., None]
    atoms = jnp.maximum(jnp.abs(problem.literals) - 1, 0)

    def misses(probabilities: Array) -> Float[Array, "clause start"]:
        values = probabilities[atoms]
        false = jnp.where(literals > 0, 1 - values, jnp.where(literals < 0, values, 1))
        return 1 - false.prod(axis=0) - problem.targets[:, None]

    # Adam acts on each entry alone, so the starts share one state without mixing. Its short
    # memory of gradient sizes lets it keep moving where the residuals flatten near a face.
    optimiser = optax.adam(_RATE, b2=0.99, eps=1e-16)

    def step(_: Array, carry: tuple[Array, optax.OptState]) -> tuple[Array, optax.OptState]:
        probabilities, state = carry
        gradient = jax.grad(lambda point: (misses(point) ** 2).sum())(probabilities)
        updates, state = optimiser.update(gradient, state)
        return optax.projections.projection_box(probabilities + updates, 0, 1), state

    ends = lax.fori_loop(0, _STEPS, step, (problem.starts, optimiser.init(problem.starts)))[0]
    missed = misses(ends)
    best = jnp.maximum(jnp.linalg.norm(missed, axis=0), _GOOD_FIT).argmin()
    return Fit(ends[:, best], jnp.abs(missed[:, best]).max())
