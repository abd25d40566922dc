"""Many linear programmes over each chopped cube, by a primal-dual interior-point method.

Every objective c follows the central path  Aᵀy = c,  y·slack = μ  from the analytic centre. As
μ → 0 the path ends at the analytic centre of the optimal face. Each step also extrapolates to
μ = 0, which is accurate to μ², and stops when the extrapolated point and dual certify each other.
So μ stays large enough for float32.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float, Int

from jaxsat_kernels.lanes import Lanes, iterate, select
from jaxsat_kernels.linalg import product, solve_positive
from jaxsat_kernels.polytope.matrix_free import MatrixFreePolytope, Progress
from jaxsat_kernels.polytope.region import Polytope, steps_to_zero

_ROUND_LENGTH = 12
_WALL_FRACTION = 0.95
_FIRST_MU = 0.3
_SHRINK = 0.1
# Up to this many atoms a lane holds all of a KB's objectives, and beyond it only a few.
_SMALL, _FEW = 30, 10
_SEVERAL = 50  # without matrices


class Problem(NamedTuple):
    region: Polytope
    start: Float[Array, "kb atom"]  # the analytic centre
    objectives: Float[Array, "kb objective atom"]  # to minimise; a zero row is skipped


class Settings(NamedTuple):
    gap: Float[Array, ""]  # the most by which a value may exceed its optimum
    largest_move: Float[Array, ""]  # of the last centring step, within the optimal face
    max_steps: Int[Array, ""]


class Optima(NamedTuple):
    offset: Float[Array, "kb objective atom"]
    dual: Float[Array, "kb objective wall"]
    mu: Float[Array, "kb objective"]
    steps: Int[Array, "kb objective"]
    converged: Bool[Array, "kb objective"]
    ended: Bool[Array, "kb objective"]

    @property
    def done(self) -> Bool[Array, " kb"]:
        return self.ended.all(axis=1)


class _SharedWalls:
    """A tile's polytopes for values [kb · objective, …], so that objectives share each product."""

    def __init__(self, region: Polytope, n_objectives: int) -> None:
        self.region = region.expanded()
        self.half_width = jnp.repeat(region.half_width, n_objectives)
        self._constants = jnp.repeat(self.region.constants(), n_objectives, axis=0)
        signs = self.region.signs
        self.squares = None
        if signs.shape[2] <= _SMALL:  # half of every clause's ssᵀ makes all Hessians one product
            by_atom, (rows, columns) = signs.swapaxes(1, 2), np.triu_indices(signs.shape[2])
            self.squares = lax.optimization_barrier(
                (by_atom[:, rows] * by_atom[:, columns]).swapaxes(1, 2)
            )

    def constants(self) -> Array:
        return self._constants

    def rates(self, moves: Array) -> Array:
        clauses = product("koa,kac->koc", self._by_kb(moves), jnp.asarray(self.region.transposed))
        return jnp.hstack([clauses.reshape(len(moves), -1), moves, -moves])

    def combine(self, weights: Array) -> Array:
        clauses, lower, upper = self.region.split(weights)
        total = product("koc,kca->koa", self._by_kb(clauses), self.region.signs)
        return total.reshape(lower.shape) + lower - upper

    def solve(self, weights: Array, rights: Array) -> Array:
        """(Aᵀ·diag(weights)·A)⁻¹·right, for each of the [lane, k, atom] rights."""
        clauses, lower, upper = self.region.split(weights)
        count, n_atoms = lower.shape
        if self.squares is None:
            gram = jax.vmap(lambda w: self.region.normal_equations(w)[0], 1, 1)(
                self._by_kb(weights)
            )
            system = jnp.hstack([gram.reshape(count, n_atoms, n_atoms), rights])
            return _solve(system, lower + upper)
        halves = product("koc,kcx->kox", self._by_kb(clauses), self.squares).reshape(count, -1)
        places = np.zeros((n_atoms, n_atoms), np.int32)
        places[np.triu_indices(n_atoms)] = np.arange(halves.shape[1])
        extra = halves.shape[1] + np.arange(rights[0].size).reshape(-1, n_atoms)
        # With the lanes last, where the solver wants them, unpacking copies whole rows.
        packed = lax.optimization_barrier(jnp.hstack([halves, rights.reshape(count, -1)]).T)
        system = packed[np.vstack([np.maximum(places, places.T), extra])]
        return _solve(system.transpose(2, 0, 1), lower + upper)

    def _by_kb(self, values: Array) -> Array:
        return values.reshape(len(self.region.signs), -1, values.shape[-1])


def _solve(system: Array, faces: Array) -> Array:
    """At a degenerate optimum the matrix is singular to working precision. In float32 the failure
    is welcome, since float64 then finds the centre of the optimal face."""
    if system.dtype == jnp.float64:
        faces += 16 * jnp.finfo(system.dtype).eps * (system.diagonal(0, 1, 2) + faces)
    return solve_positive(system, faces)


Walls = _SharedWalls | MatrixFreePolytope


def minimise(
    problem: Problem, settings: Settings, lanes: Lanes, *, matrix_free: bool = False
) -> Optima:
    """With `matrix_free`, the region's `signs` are literals."""
    count, n_objectives, n_atoms = problem.objectives.shape
    group = (
        n_objectives
        if n_atoms <= _SMALL
        else math.gcd(n_objectives, _SEVERAL if matrix_free else _FEW)
    )
    owners = jnp.repeat(jnp.arange(count), n_objectives // group)
    objectives = problem.objectives.reshape(-1, group, n_atoms)

    def walls_of(region: Polytope, n_columns: int) -> Walls:
        if matrix_free:
            return MatrixFreePolytope(region, n_atoms, lanes.fixed_rounds, n_columns)
        return _SharedWalls(region, n_columns)

    def stepper(tile: tuple[Array, Array]) -> Callable[[Optima], Optima]:
        walls = walls_of(jax.tree.map(lambda part: part[tile[0]], problem.region), group)

        def step(state: Optima) -> Optima:
            flat = jax.tree.map(lambda part: part.reshape(-1, *part.shape[2:]), state)
            moved = _path_step(walls, tile[1].reshape(-1, n_atoms), flat, settings)
            return _regroup(select(flat.ended, flat, moved), state.ended.shape, 1)

        return step

    def per_objective(values: Array) -> Array:
        return jnp.repeat(values[owners, None], group, axis=1)

    skipped, alone = ~objectives.any(axis=2), walls_of(problem.region, 1)
    state = Optima(
        offset=per_objective(problem.start),
        dual=per_objective(_FIRST_MU / (alone.constants() + alone.rates(problem.start))),
        mu=jnp.full(skipped.shape, _FIRST_MU * _SHRINK, objectives.dtype),
        steps=jnp.zeros(skipped.shape, jnp.int32),
        converged=jnp.zeros_like(skipped),
        ended=skipped,
    )
    groups = lanes._replace(used=lanes.used[owners])
    state = iterate(stepper, (owners, objectives), state, groups, _ROUND_LENGTH)
    return _regroup(state, (count, n_objectives), 2)


def _regroup(state: Optima, shape: tuple[int, ...], old_axes: int) -> Optima:
    return jax.tree.map(lambda part: part.reshape(*shape, *part.shape[old_axes:]), state)


def _path_step(region: Walls, objective: Array, state: Optima, settings: Settings) -> Optima:
    slack, dual, mu = region.constants() + region.rates(state.offset), state.dual, state.mu[:, None]
    weights = dual / slack
    right = jnp.stack([-objective, region.combine(mu / slack) - objective], axis=1)
    to_end, to_path = _newton_moves(region, weights, right, state.ended, settings).swapaxes(0, 1)

    end_rates = region.rates(to_end)
    end = state.offset + jnp.minimum(1, steps_to_zero(slack, end_rates))[:, None] * to_end
    # Where the extrapolated dual is negative, clipping it usually loses least. Between the close
    # walls of a thin region, stopping short does.
    end_move = -dual - weights * end_rates
    clipped = jnp.maximum(dual + end_move, 0)
    short = dual + jnp.minimum(1, steps_to_zero(dual, end_move))[:, None] * end_move
    bounds = [_dual_bound(region, objective, candidate) for candidate in (clipped, short)]
    end_dual = select(bounds[0] > bounds[1], clipped, jnp.maximum(short, 0))
    certified = (objective * end).sum(axis=1) - jnp.maximum(*bounds) < settings.gap

    rates = region.rates(to_path)
    dual_move = mu / slack - dual - weights * rates
    length = jnp.minimum(1, _WALL_FRACTION * steps_to_zero(slack, rates))
    dual_length = jnp.minimum(1, _WALL_FRACTION * steps_to_zero(dual, dual_move))
    healthy = (slack.min(axis=1) > 0) & jnp.isfinite(dual_move).all(axis=1)
    centred = jnp.abs(to_path).max(axis=1) < settings.largest_move
    converged = healthy & certified & centred & (jnp.abs(rates / slack).max(axis=1) < 0.1)
    # μ waits while the point is centred in its face, or while steps are cut short.
    shrink = ~certified & (jnp.minimum(length, dual_length) > 0.5)

    moved = (state.offset + length[:, None] * to_path, dual + dual_length[:, None] * dual_move)
    return Optima(
        *select(converged, (end, end_dual), moved),
        mu=jnp.where(shrink, _SHRINK * state.mu, state.mu),
        steps=state.steps + 1,
        converged=converged,
        ended=converged | ~healthy | (state.steps + 1 >= settings.max_steps),
    )


def _newton_moves(
    region: Walls, weights: Array, rights: Array, ended: Array, settings: Settings
) -> Array:
    if isinstance(region, _SharedWalls):
        return region.solve(weights, rights)

    def is_enough(now: Progress) -> Array:
        allowed = jnp.maximum(settings.gap, 0.1 * now.farthest)
        return (now.reduction < 1e-3) & (now.unsolved < allowed)

    return region.solve(weights, jnp.where(ended[:, None, None], 0, rights), is_enough)[0]


def _dual_bound(region: Walls, objective: Array, dual: Array) -> Float[Array, " lane"]:
    """Any y ≥ 0 bounds the optimum from below, with the cube's width paying for Aᵀy − c."""
    tilt = jnp.abs(region.combine(dual) - objective).sum(axis=1)
    return -(dual * region.constants()).sum(axis=1) - region.half_width * tilt
