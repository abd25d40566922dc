"""The centres of any clauses that a user may trace: it tidies them, and finds a point inside where
that is needed. It stays in one float type, so a region too thin for that ends unconverged."""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from jaxsat_kernels import literals as clauses
from jaxsat_kernels.lanes import Lanes, select
from jaxsat_kernels.polytope import analytic_centre as newton
from jaxsat_kernels.polytope.ellipsoid import inscribed_ellipsoid
from jaxsat_kernels.polytope.interior import find_interior
from jaxsat_kernels.polytope.matrix_free import MatrixFreePolytope
from jaxsat_kernels.polytope.region import Polytope


class Problem(NamedTuple):
    literals: Int[Array, "kb clause place"]
    depth: Float[Array, "kb #clause"]
    clause_weights: Float[Array, "kb #clause"]
    face_weights: Float[Array, "kb face"]  # lower, and then upper


class Settings(NamedTuple):
    comfortable: float  # with this much slack on every wall, the cube's centre is the start
    resolution: float  # the least slack that a start may have
    thinnest: float  # and a centre from which the ellipsoid starts
    centre: newton.Settings
    ellipsoid: newton.Settings


class Centre(NamedTuple):
    offset: Float[Array, "kb atom"]
    converged: Bool[Array, " kb"]
    by_wall: Float[Array, "kb wall"]  # the slacks, or the ellipsoid's weights


def any_centre(
    problem: Problem, settings: Settings, lanes: Lanes, matrix_free: tuple[bool, ...] = (False,)
) -> Centre:
    """Each entry of `matrix_free` is an attempt, on the KBs that are still left."""
    centre = _analytic(problem, settings, lanes, matrix_free[0])[1]
    for flag in matrix_free[1:]:
        left = lanes._replace(used=lanes.used & ~centre.converged)
        centre = select(centre.converged, centre, _analytic(problem, settings, left, flag)[1])
    return centre


def normals_of(literals: Array, n_atoms: int, dtype: Any, matrix_free: bool) -> Array:
    """A `Polytope`'s `signs`, from tidy literals."""
    return literals.swapaxes(1, 2) if matrix_free else clauses.signs(literals, n_atoms, dtype)


def any_ellipsoid(problem: Problem, settings: Settings, lanes: Lanes) -> Centre:
    region, centre = _analytic(problem, settings, lanes, False)
    own = newton.Problem(region, centre.offset)
    is_wide = centre.converged & (centre.by_wall.min(axis=1) > settings.thinnest)
    state = inscribed_ellipsoid(own, settings.ellipsoid, lanes._replace(used=is_wide))
    return Centre(state.offset, is_wide & state.converged, state.weights)


def _analytic(
    problem: Problem, settings: Settings, lanes: Lanes, matrix_free: bool
) -> tuple[Polytope, Centre]:
    dtype, n_atoms = problem.depth.dtype, problem.face_weights.shape[1] // 2
    literals, fits = clauses.tidy(problem.literals, n_atoms)
    widths = clauses.widths(literals, dtype)
    clearance = jnp.where(widths > 0, widths / 2 - problem.depth, 1)
    half_width = jnp.full(len(literals), 0.5, dtype)
    region = Polytope(normals_of(literals, n_atoms, dtype, matrix_free), clearance, half_width)
    walls = MatrixFreePolytope(region, n_atoms, lanes.fixed_rounds) if matrix_free else region

    is_cramped = lanes.used & (clearance.min(axis=1) < settings.comfortable)
    resolution = jnp.asarray(settings.resolution, dtype)
    cramped, size = lanes._replace(used=is_cramped), n_atoms if matrix_free else None
    found = find_interior(region, resolution, cramped, n_atoms=size).offset
    start = select(is_cramped, found, jnp.zeros_like(found))
    is_inside = lanes.used & fits & (walls.slack(start).min(axis=1) > resolution)

    weights = jnp.hstack(
        [jnp.broadcast_to(problem.clause_weights, widths.shape), problem.face_weights]
    )
    own, used = newton.Problem(region, start, weights), lanes._replace(used=is_inside)
    state = newton.run_newton(own, settings.centre, used, matrix_free=matrix_free)
    return region, Centre(state.offset, is_inside & state.converged, state.slack)
