"""How the analytic centre responds to its walls.

The centre q and the dual y = w/slack satisfy Aᵀy = 0. With the stiffness D = w/slack², their
derivatives solve the symmetric system

    dy/D + A·dq = shifts,      Aᵀ·dy = forces.

Forwards, `shifts` is dξ + slack·dw/w and there are no `forces`. Backwards, `forces` is the gradient
that reaches the centre.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxsat_kernels.linalg import solve_positive
from jaxsat_kernels.polytope.matrix_free import MatrixFreePolytope, Progress
from jaxsat_kernels.polytope.region import Polytope


class Response(NamedTuple):
    dual: Float[Array, "kb wall"]
    offset: Float[Array, "kb atom"]


def respond(
    region: Polytope | MatrixFreePolytope,
    stiffness: Float[Array, "kb wall"],
    shifts: Float[Array, "kb wall"],
    forces: Float[Array, "kb atom"],
) -> Response:
    if isinstance(region, Polytope):
        system, diagonal = region.expanded().normal_equations(stiffness, stiffness * shifts)
        offset = solve_positive(system.at[:, -1].add(-forces), diagonal)[:, 0]
    else:
        right = region.combine(stiffness * shifts) - forces
        offset = region.solve(stiffness, right[:, None], _is_exact)[0][:, 0]
    return Response(stiffness * (shifts - region.rates(offset)), offset)


def _is_exact(now: Progress) -> Array:
    error = 1e-6 if now.farthest.dtype == jnp.float32 else 1e-12
    return (now.reduction < error**2) & (now.unsolved <= error * now.farthest)
