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
from jaxsat_kernels.polytope.matrix_free import MatrixFreePolytope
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


def find_interior(
    region: Polytope, resolution: Float[Array, ""], lanes: Lanes, *, n_atoms: int | None = None
) -> Interior:
    """Stop once the optimum's sign is plain, or it is known to within `resolution`.

    The caller draws the conclusion, in float64, from `offset` and `dual`. With `n_atoms`, the
    region's `signs` are literals, and no matrix is formed.
    """

    def walls_of(region: Polytope) -> Polytope | MatrixFreePolytope:
        if n_atoms:
            return MatrixFreePolytope(region, n_atoms, lanes.fixed_rounds)
        return region.expanded()

    def stepper(region: Polytope) -> Callable[[Interior], Interior]:
        walls = walls_of(region)
        return lambda state: _path_step(walls, state, resolution)

    constants = walls_of(region).constants()
    count, size = len(constants), n_atoms or region.signs.shape[2]
    slack = constants - constants.min(axis=1, keepdims=True) + 1
    state = Interior(
        offset=jnp.zeros((count, size), slack.dtype),
        slack=slack,
        dual=1 / slack / (1 / slack).sum(axis=1, keepdims=True),
        steps=jnp.zeros(count, jnp.int32),
        done=jnp.zeros(count, bool),
    )
    return iterate(stepper, region, state, lanes, _ROUND_LENGTH)


def _path_step(
    region: Polytope | MatrixFreePolytope, state: Interior, resolution: Array
) -> Interior:
    slack, dual = state.slack, state.dual
    pull = _CENTRING * (slack * dual).mean(axis=1, keepdims=True) / slack
    weights = dual / slack
    move = _newton_move(region, weights, pull, state.done)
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


def _newton_move(
    region: Polytope | MatrixFreePolytope, weights: Array, pull: Array, done: Array
) -> Float[Array, "kb atom+1"]:
    """By the normal equations in (offset, τ). τ's column of the constraints is all −1."""
    border, corner = -region.combine(weights), weights.sum(axis=1, keepdims=True)
    right, last = region.combine(pull), 1 - pull.sum(axis=1, keepdims=True)
    # A degenerate optimum makes the matrix singular to working precision.
    ridge = 16 * float(jnp.finfo(weights.dtype).eps)
    if isinstance(region, Polytope):
        matrix = jnp.concatenate([region.gram(weights), border[..., None]], axis=2)
        matrix = jnp.hstack([matrix, jnp.hstack([border, corner])[:, None]])
        system = jnp.hstack([matrix, jnp.hstack([right, last])[:, None]])
        return solve_positive(system, ridge * matrix.diagonal(0, 1, 2))[:, 0]

    # Eliminating τ cancels digits, so both systems are solved as far as rounding allows.
    rights = jnp.where(done[:, None, None], 0, jnp.stack([right, border], axis=1))
    solutions = region.solve(weights, rights, lambda now: now.reduction < ridge**1.5)[0]
    along, bent = jnp.split((solutions * border[:, None]).sum(axis=2), 2, axis=1)
    margin_move = (last - along) / ((1 + ridge) * corner - bent)
    return jnp.hstack([solutions[:, 0] - margin_move * solutions[:, 1], margin_move])
