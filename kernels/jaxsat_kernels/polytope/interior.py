"""A point inside the chopped cube, or the dual vector that shows there is none.

Primal-dual path following on the LP: maximise the margin τ with every slack at least τ. A
positive optimum means an interior, zero a flat region, and a negative one an empty region.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from jaxsat_kernels.lanes import Lanes, iterate
from jaxsat_kernels.linalg import solve_positive
from jaxsat_kernels.polytope.region import Polytope, steps_to_zero

_ROUND_LENGTH = 6
_MAX_STEPS = 80
_CENTRING = 0.2
_WALL_FRACTION = 0.95


class Interior(NamedTuple):
    offset: Float[Array, "kb atom"]
    slack: Float[Array, "kb wall"]  # beyond the margin
    dual: Float[Array, "kb wall"]
    steps: Int[Array, " kb"]
    done: Bool[Array, " kb"]


def find_interior(region: Polytope, resolution: Float[Array, ""], lanes: Lanes) -> Interior:
    """Stop once the optimum's sign is plain, or it is known to within `resolution`.

    The caller draws the conclusion, in float64, from `offset` and `dual`.
    """

    def stepper(region: Polytope) -> Callable[[Interior], Interior]:
        region = region.expanded()
        return lambda state: _path_step(region, state, resolution)

    count, _, n_atoms = region.signs.shape
    constants = region.constants()
    slack = constants - constants.min(axis=1, keepdims=True) + 1
    state = Interior(
        offset=jnp.zeros((count, n_atoms), slack.dtype),
        slack=slack,
        dual=1 / slack / (1 / slack).sum(axis=1, keepdims=True),
        steps=jnp.zeros(count, jnp.int32),
        done=jnp.zeros(count, bool),
    )
    return iterate(stepper, region, state, lanes, _ROUND_LENGTH)


def _path_step(region: Polytope, state: Interior, resolution: Array) -> Interior:
    slack, dual = state.slack, state.dual
    pull = _CENTRING * (slack * dual).mean(axis=1, keepdims=True) / slack
    weights = dual / slack

    # The normal equations in (offset, τ); τ's column of the constraints is all −1.
    border = -region.combine(weights)
    last_row = jnp.concatenate([border, weights.sum(axis=1, keepdims=True)], axis=1)
    matrix = jnp.concatenate([region.gram(weights), border[..., None]], axis=2)
    matrix = jnp.concatenate([matrix, last_row[:, None]], axis=1)
    # A degenerate optimum makes the matrix singular to working precision.
    ridge = 16 * jnp.finfo(slack.dtype).eps * matrix.diagonal(0, 1, 2)
    right = jnp.concatenate([region.combine(pull), 1 - pull.sum(axis=1, keepdims=True)], axis=1)
    move = solve_positive(jnp.hstack([matrix, right[:, None]]), ridge)[:, 0]

    slack_move = region.rates(move[:, :-1]) - move[:, -1:]
    dual_move = pull - dual - weights * slack_move
    primal_length = jnp.minimum(1, _WALL_FRACTION * steps_to_zero(slack, slack_move))[:, None]
    dual_length = jnp.minimum(1, _WALL_FRACTION * steps_to_zero(dual, dual_move))[:, None]
    healthy = jnp.isfinite(dual_move).all(axis=1, keepdims=True)
    offset = jnp.where(healthy, state.offset + primal_length * move[:, :-1], state.offset)
    dual = jnp.where(healthy, dual + dual_length * dual_move, dual)

    least = region.slack(offset).min(axis=1)
    most = (dual * region.constants()).sum(axis=1)
    most += region.half_width * jnp.abs(region.combine(dual)).sum(axis=1)
    most /= dual.sum(axis=1)
    decided = (least > jnp.maximum(resolution, most / 2)) | (most < -resolution)
    steps = state.steps + 1
    done = decided | (most - least < resolution / 2) | ~healthy[:, 0] | (steps >= _MAX_STEPS)
    return Interior(offset, slack + primal_length * slack_move, dual, steps, done)
