"""The analytic centre with its derivatives, and the largest inscribed ellipsoid."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike

from jaxsat.core.context import AUTO
from jaxsat.core.limits import GEOMETRY, LINEAR, fits_geometry
from jaxsat.core.method import Chopping
from jaxsat.core.options import range_of
from jaxsat.engine.jax_settings import lenient
from jaxsat.ops.arguments import POSITIVE, SHARE, Formula, Numbers, read_formula, split_weights
from jaxsat.ops.primitive import Backend, Operation, one_tile, result_type
from jaxsat.regions.centres import MAX_STEPS, THINNEST, TOLERANCES
from jaxsat.regions.layouts import products_are_faster
from jaxsat.regions.polytopes import COMFORTABLE, RESOLUTION
from jaxsat.regions.refinements import ELLIPSOID_TOLERANCES
from jaxsat_kernels import literals as clauses
from jaxsat_kernels.lanes import select
from jaxsat_kernels.linalg import per_kb
from jaxsat_kernels.polytope.analytic_centre import Settings as NewtonSettings
from jaxsat_kernels.polytope.any_centre import (
    Problem,
    Settings,
    any_centre,
    any_ellipsoid,
    normals_of,
)
from jaxsat_kernels.polytope.matrix_free import MatrixFreePolytope
from jaxsat_kernels.polytope.region import Polytope
from jaxsat_kernels.polytope.response import respond

# In float64 it takes one more step than `marginals`, so that finite differences are smooth.
_TOLERANCES = TOLERANCES | {"float64": (1e-4, 1e-12)}
# In a thinner region, float32 gives the gradient an error of several percent.
_RESOLUTION = RESOLUTION | {"float32": 3e-4}
_RAREST = 1e-6  # a prior nearer to 0 or 1 counts as this
_PLAIN_CUBE = {"face_margin": 0, "thickness": 0}


@result_type
class Centre(NamedTuple):
    """`probabilities` is [atom], and ½ throughout unless it has `converged`.

    >>> from jaxsat import ops
    >>> bool(ops.analytic_centre([[1], [-1]], 1).converged)
    False
    """

    probabilities: Array
    converged: Array


@result_type
class Ellipsoid(NamedTuple):
    """`axes` are unit rows, the longest first. Unless it has `converged`, the `radii` are 0.

    >>> from jaxsat import ops
    >>> ops.mve([[1, 2]], 2, xi=1).axes.shape
    (2, 2)
    """

    probabilities: Array
    converged: Array
    axes: Array
    radii: Array


@lenient()
def analytic_centre(
    literals: Any,
    n_atoms: int,
    xi: ArrayLike = Chopping.xi,
    priors: ArrayLike | None = None,
    *,
    weights: ArrayLike | None = None,
    backend: str = AUTO,
) -> Centre:
    """The point that maximises Σ weight·log slack over the clauses and the faces.

    It is differentiable in `xi`, `priors` and `weights`, by one more solve of its Newton system.
    Forward mode and second derivatives work too. A prior counts as at least 10⁻⁶ from 0 and 1.

    Args:
        literals: one KB as [clause, place], padded with 0.
        n_atoms: a fixed number.
        xi: one depth, or one per clause.
        priors: one for each atom.
        weights: per clause, or per wall in the order of `hyperplanes`.
        backend: `native` or `jax`. By default native on a CPU.

    Returns:
        The `Centre`.

    >>> import jax
    >>> from jaxsat.ops import analytic_centre
    >>> def first_atom(xi):
    ...     return analytic_centre([[1, 2]], 2, xi).probabilities[0]
    >>> print("%.2f %.2f" % jax.value_and_grad(first_atom)(0.9))
    0.70 0.18
    """
    (formula, n_atoms), numbers = read_formula(literals, n_atoms, LINEAR), Numbers()
    n_clauses = len(formula.literals)
    xi = numbers.one_or_each("xi", xi, range_of(Chopping, "xi"), clauses=n_clauses)
    priors = numbers.one_or_each("priors", 0.5 if priors is None else priors, SHARE, atoms=n_atoms)
    weights = read_weights(numbers, 1.0 if weights is None else weights, n_clauses, n_atoms)
    operation = FindCentre(Backend.named(backend), n_atoms, numbers.dtype)
    return _analytic_centre(operation, formula, xi, priors, weights, numbers.is_sound)


@lenient()
def mve(
    literals: Any, n_atoms: int, xi: ArrayLike = Chopping.xi, *, backend: str = AUTO
) -> Ellipsoid:
    """The inscribed ellipsoid of largest volume, by the method of Zhang and Gao (2003).

    Args:
        literals: one KB as [clause, place], padded with 0.
        n_atoms: a fixed number.
        xi: one depth, or one per clause.
        backend: `native` or `jax`. By default native on a CPU.

    Returns:
        The `Ellipsoid`.

    >>> from jaxsat.ops import mve
    >>> print("%.2f %.2f" % tuple(mve([[1, 2]], 2, xi=1).radii))
    0.41 0.24
    """
    (formula, n_atoms), numbers = read_formula(literals, n_atoms, GEOMETRY), Numbers()
    xi = numbers.one_or_each("xi", xi, range_of(Chopping, "xi"), clauses=len(formula.literals))
    operation = _FindEllipsoid(Backend.named(backend), n_atoms, numbers.dtype)
    return _mve(operation, formula, xi, numbers.is_sound)


def read_weights(numbers: Numbers, weights: ArrayLike, n_clauses: int, n_atoms: int) -> Any:
    walls = n_clauses + 2 * n_atoms
    return numbers.one_or_each("weights", weights, POSITIVE, clauses=n_clauses, walls=walls)


@dataclass(frozen=True)
class FindCentre(Operation):
    with_slack: bool = False

    def results(self, problem: Problem) -> Any:
        n_walls = len(problem.literals) + 2 * self.n_atoms
        return self.reals(self.n_atoms), self.flags(), self.reals(n_walls * self.with_slack)

    def in_jax(self, problem: Problem) -> Any:
        kernel = partial(any_centre, matrix_free=_attempts(problem.literals, self.n_atoms))
        offset, converged, slack = self._run_in_jax(kernel, problem)
        return offset, converged, slack if self.with_slack else slack[:, :0]

    def natively(self, problem: Problem) -> Any:
        return self._run_natively("any_centre", problem)

    def _run_in_jax(self, kernel: Any, problem: Problem) -> Any:
        name = self.dtype.name
        newton = (
            NewtonSettings(*np.array(table[name], self.dtype), np.int32(MAX_STEPS["float64"]))  # type: ignore[call-arg]
            for table in (_TOLERANCES, ELLIPSOID_TOLERANCES)
        )
        settings = Settings(COMFORTABLE, _RESOLUTION[name], THINNEST[name], *newton)
        return kernel(problem, settings, one_tile(jnp.ones(len(problem.literals), bool)))

    def _run_natively(self, kernel: str, problem: Problem) -> Any:
        name = self.dtype.name
        shared = {
            "comfortable": COMFORTABLE,
            "resolution": RESOLUTION["float64"],
            "thinnest": THINNEST["float32"],
            "steps_by_type": (MAX_STEPS["float32"] * (name == "float32"), MAX_STEPS["float64"]),
            "centre_tolerances": _TOLERANCES[name],
            "ellipsoid_tolerances": ELLIPSOID_TOLERANCES[name],
        }
        by_kb = problem._asdict()
        return self.call_native(kernel, by_kb, shared | _PLAIN_CUBE, with_duals=self.with_slack)


@dataclass(frozen=True)
class _FindEllipsoid(FindCentre):
    underivable = "ops.mve has no derivative"

    def results(self, problem: Problem) -> Any:
        size = self.n_atoms
        return Ellipsoid(self.reals(size), self.flags(), self.reals(size, size), self.reals(size))  # type: ignore[arg-type]

    def in_jax(self, problem: Problem) -> Ellipsoid:
        return self._with_axes(problem, *self._run_in_jax(any_ellipsoid, problem))

    def natively(self, problem: Problem) -> Ellipsoid:
        return self._with_axes(problem, *self._run_natively("any_ellipsoid", problem))

    def _with_axes(self, problem: Problem, offset: Array, converged: Array, y: Array) -> Ellipsoid:
        """The ellipsoid is {v : ‖√y·A·v‖ ≤ 1}. Its Gram matrix would lose twice the digits."""
        region = _region(problem.literals, self.n_atoms, self.dtype)
        on_clauses, lower, upper = region.split(jnp.where(converged[:, None], y, 1))
        faces = jnp.sqrt(lower + upper)[..., None] * jnp.eye(self.n_atoms, dtype=self.dtype)
        rows = jnp.hstack([jnp.sqrt(on_clauses)[..., None] * region.signs, faces])
        _, values, axes = per_kb(lambda matrix: jnp.linalg.svd(jnp.linalg.qr(matrix, mode="r")))(
            rows
        )
        largest = jnp.take_along_axis(axes, jnp.abs(axes).argmax(axis=2)[..., None], axis=2)
        return Ellipsoid(
            0.5 + offset, converged, (axes * jnp.sign(largest))[:, ::-1], 1 / values[:, ::-1]
        )


@dataclass(frozen=True)
class _Respond(Operation):
    def results(self, literals: Array, stiffness: Array, *_: Array) -> Any:
        return self.reals(len(stiffness)), self.reals(self.n_atoms)

    def in_jax(self, literals: Array, stiffness: Array, shifts: Array, forces: Array) -> Any:
        def attempt(matrix_free: bool) -> Any:
            region = _region(literals, self.n_atoms, self.dtype, matrix_free)
            return respond(region, stiffness, shifts, forces)

        first, *rest = _attempts(literals, self.n_atoms)
        found = attempt(first)
        if not rest:
            return found
        is_solved = jnp.isfinite(found.offset).all(axis=1)
        return lax.cond(
            is_solved.all(), lambda: found, lambda: select(is_solved, found, attempt(*rest))
        )

    def natively(self, literals: Array, stiffness: Array, shifts: Array, forces: Array) -> Any:
        by_kb = {"stiffness": stiffness, "shifts": shifts, "forces": forces}
        by_kb["literals"] = clauses.tidy(literals, self.n_atoms)[0]
        return self.call_native("respond", by_kb, {"depth": 0} | _PLAIN_CUBE)


def _attempts(literals: Array, n_atoms: int) -> tuple[bool, ...]:
    """For each attempt of the JAX form, whether it does without matrices."""
    _, n_clauses, width = literals.shape
    if not fits_geometry(n_atoms, n_clauses):
        return (True,)
    return (True, False) if products_are_faster(n_atoms, width, on_cpu=False) else (False,)


def _region(literals: Array, n_atoms: int, dtype: Any, matrix_free: bool = False) -> Any:
    """A polytope with the clauses' normals. Its constants are placeholders."""
    signs = normals_of(clauses.tidy(literals, n_atoms)[0], n_atoms, dtype, matrix_free)
    region = Polytope(signs, jnp.ones(literals.shape[:2], dtype), jnp.ones(len(signs), dtype))
    return MatrixFreePolytope(region, n_atoms, fixed_rounds=True) if matrix_free else region


@partial(jax.jit, static_argnums=0)
def _analytic_centre(
    operation: FindCentre,
    formula: Formula,
    xi: Array,
    priors: Array,
    weights: Array,
    is_sound: Array,
) -> Centre:
    dtype, n_atoms = operation.dtype, operation.n_atoms
    on_clauses, on_faces = split_weights(weights, len(formula.literals), n_atoms, dtype)
    # An atom's faces weigh π : 1 − π, which centres it at π, and the lighter weighs 1.
    priors = jnp.broadcast_to(priors, n_atoms).astype(dtype)
    true, false = jnp.maximum(priors, _RAREST), jnp.maximum(1 - priors, _RAREST)
    on_faces *= jnp.concatenate([x / jnp.minimum(true, false) for x in (true, false)])
    problem = Problem(formula.literals, jnp.atleast_1d(xi).astype(dtype), on_clauses, on_faces)
    offset, converged, _ = _centre(operation, problem)
    converged = (converged > 0) & is_sound & ~formula.has_empty_clause
    return Centre(0.5 + jnp.where(converged, offset, 0), converged)


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def _centre(operation: FindCentre, problem: Problem) -> Any:
    """The flag is a number here, since `shard_map` refuses the tangent of a bool."""
    offset, converged, slack = operation(problem)
    return offset, converged.astype(offset.dtype), slack


@_centre.defjvp
@lenient()
def _centre_jvp(operation: FindCentre, primals: tuple[Problem], tangents: tuple[Problem]) -> Any:
    """By the implicit function theorem; jaxsat_kernels/polytope/response.py has the equations."""
    (problem,), (change,) = primals, tangents
    literals, n_atoms = problem.literals, operation.n_atoms

    def by_wall(on_clauses: Array, on_faces: Array) -> Array:
        return jnp.concatenate([jnp.broadcast_to(on_clauses, len(literals)), on_faces])

    offset, converged, slack = _centre(replace(operation, with_slack=True), problem)
    slack = jnp.where(converged > 0, slack, 1)
    weights = by_wall(problem.clause_weights, problem.face_weights)
    stiffness, n_walls = weights / slack**2, len(weights)
    widening = slack / weights * by_wall(change.clause_weights, change.face_weights)
    shifts = widening + jnp.pad(jnp.broadcast_to(change.depth, len(literals)), (0, 2 * n_atoms))

    def times_system(vector: Array) -> Array:
        """JAX runs this only for higher derivatives."""
        region = _region(literals[None], n_atoms, operation.dtype, matrix_free=True)
        dual, move = jnp.split(vector[None], [n_walls], axis=1)
        return jnp.hstack([dual / stiffness + region.rates(move), region.combine(dual)])[0]

    def solve(_: Any, right: Array) -> Array:
        solver = _Respond(operation.backend, n_atoms, operation.dtype)
        return jnp.concatenate(solver(literals, stiffness, right[:n_walls], right[n_walls:]))

    right = jnp.pad(jnp.where(converged > 0, shifts, 0), (0, n_atoms))
    dual, move = jnp.split(
        lax.custom_linear_solve(times_system, right, solve, symmetric=True), [n_walls]
    )
    kept = slice(n_walls * operation.with_slack)
    no_change = jnp.zeros_like(converged)
    return (offset, converged, slack[kept]), (move, no_change, (widening - dual / stiffness)[kept])


@partial(jax.jit, static_argnums=0)
def _mve(operation: _FindEllipsoid, formula: Formula, xi: Array, is_sound: Array) -> Ellipsoid:
    dtype, n_atoms = operation.dtype, operation.n_atoms
    weights = split_weights(1, len(formula.literals), n_atoms, dtype)
    found = operation(Problem(formula.literals, jnp.atleast_1d(xi).astype(dtype), *weights))
    converged = found.converged & is_sound & ~formula.has_empty_clause
    return Ellipsoid(
        probabilities=jnp.where(converged, found.probabilities, 0.5),
        converged=converged,
        axes=jnp.where(converged, found.axes, jnp.eye(n_atoms, dtype=dtype)),
        radii=jnp.where(converged, found.radii, 0),
    )
