"""The centres of any clauses that a user may trace: it tidies them, and finds a point inside where
that is needed. It stays in one float type, so a region too thin for that ends unconverged."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from jaxsat_kernels import literals as clauses
from jaxsat_kernels.lanes import Lanes, select
from jaxsat_kernels.polytope import analytic_centre as newton
from jaxsat_kernels.polytope.ellipsoid import inscribed_ellipsoid
from jaxsat_kernels.polytope.interior import find_interior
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


def any_centre(problem: Problem, settings: Settings, lanes: Lanes) -> Centre:
    return _analytic(problem, settings, lanes)[1]


def any_ellipsoid(problem: Problem, settings: Settings, lanes: Lanes) -> Centre:
    region, centre = _analytic(problem, settings, lanes)
    own = newton.Problem(region, centre.offset)
    is_wide = centre.converged & (centre.by_wall.min(axis=1) > settings.thinnest)
    state = inscribed_ellipsoid(own, settings.ellipsoid, lanes._replace(used=is_wide))
    return Centre(state.offset, is_wide & state.converged, state.weights)


def _analytic(problem: Problem, settings: Settings, lanes: Lanes) -> tuple[Polytope, Centre]:
    dtype, n_atoms = problem.depth.dtype, problem.face_weights.shape[1] // 2
    literals, fits = clauses.tidy(problem.literals, n_atoms)
    widths = clauses.widths(literals, dtype)
    clearance = jnp.where(widths > 0, widths / 2 - problem.depth, 1)
    half_width = jnp.full(len(literals), 0.5, dtype)
    region = Polytope(clauses.signs(literals, n_atoms, dtype), clearance, half_width)

    is_cramped = lanes.used & (clearance.min(axis=1) < settings.comfortable)
    resolution = jnp.asarray(settings.resolution, dtype)
    found = find_interior(region, resolution, lanes._replace(used=is_cramped)).offset
    start = select(is_cramped, found, jnp.zeros_like(found))
    is_inside = lanes.used & fits & (region.slack(start).min(axis=1) > resolution)

    weights = jnp.hstack(
        [jnp.broadcast_to(problem.clause_weights, widths.shape), problem.face_weights]
    )
    own, used = newton.Problem(region, start, weights), lanes._replace(used=is_inside)
    state = newton.run_newton(own, settings.centre, used, sparse=False)
    return region, Centre(state.offset, is_inside & state.converged, state.slack)
