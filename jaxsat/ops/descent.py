"""The barrier descent in the Poincaré ball."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxsat.core.checks import is_traced
from jaxsat.core.context import AUTO
from jaxsat.core.errors import OptionError
from jaxsat.core.limits import GEOMETRY
from jaxsat.core.options import range_of
from jaxsat.engine.jax_settings import lenient
from jaxsat.ops.arguments import ANY, Formula, Numbers, read_formula, split_weights
from jaxsat.ops.centres import FindCentre, read_weights
from jaxsat.ops.primitive import Backend, Operation, one_tile, result_type
from jaxsat.regions.chops import neighbour_depth
from jaxsat.regions.directions import nudged_directions
from jaxsat.solvers.poincare.method import Poincare
from jaxsat.solvers.poincare.steppers import gauss_newton
from jaxsat_kernels import literals as clauses
from jaxsat_kernels.ball import charts, descent
from jaxsat_kernels.ball.walls import Curved
from jaxsat_kernels.polytope.any_centre import Problem

_SCHEDULE = ("t", "mu", "epsilon", "outward")


@result_type
class Descent(NamedTuple):
    """Where `descend` ended.

    Attributes:
        points: [direction, atom], where each direction ended.
        norm: the largest of their norms, or 0 without a start.
        found: whether a model was seen.
        model: the first one, as checked signed atom numbers; or zeros.
        converged: it had a start inside the walls, and no direction ran out of steps.
        steps: per direction.

    >>> from jaxsat import ops
    >>> bool(ops.descend([[1, 2], [-1, 2], [1, -2]], 2).found)
    True
    """

    points: Array
    norm: Array
    found: Array
    model: Array
    converged: Array
    steps: Array


@lenient()
def descend(
    literals: Any,
    n_atoms: int,
    directions: ArrayLike | None = None,
    t: ArrayLike = Poincare.t,
    mu: ArrayLike = Poincare.mu,
    delta: ArrayLike = Poincare.delta,
    *,
    start: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    optimiser: Any = None,
    learning_rate: ArrayLike = Poincare.learning_rate,
    epsilon: ArrayLike = Poincare.epsilon,
    outward: ArrayLike = Poincare.outward,
    stage_steps: int | None = None,
    max_steps: int | None = None,
    converge: bool = True,
    backend: str = AUTO,
) -> Descent:
    """Follow each forcing direction towards a corner, as in Geary (2024).

    With weights or an optimiser it runs in JAX. To trace the learning rate, name the optimiser.

    Args:
        literals: one KB as [clause, place], padded with 0.
        n_atoms: a fixed number.
        directions: [direction, atom]. By default the 2n rotated axes.
        start: a point of the ball. By default the analytic centre.
        weights: as in `analytic_centre`.
        optimiser: one of optax, or its name, to follow the force field.
        t, mu, delta, learning_rate, epsilon, outward: as for `Poincare`. They may be traced.
        stage_steps, max_steps, converge: the same, but fixed.
        backend: `native` or `jax`. By default native on a CPU.

    Returns:
        The `Descent`.

    >>> from jaxsat.ops import descend
    >>> result = descend([[1, 2], [-1, 2], [1, -2]], 2)
    >>> result.model.tolist(), result.points.shape, bool(result.norm > 0.99)
    ([1, 2], (4, 2), True)
    """
    (formula, n_atoms), numbers = read_formula(literals, n_atoms, GEOMETRY), Numbers()
    names = (*_SCHEDULE, "delta", "learning_rate")
    pairs = zip(names, (t, mu, epsilon, outward, delta, learning_rate), strict=True)
    given = {name: numbers.one(name, value, range_of(Poincare, name)) for name, value in pairs}
    if directions is not None:
        shapes = {f"rows of {n_atoms} atoms": (None, n_atoms)}
        given["directions"] = numbers.read("directions", directions, ANY, shapes)
    if start is not None:
        given["start"] = numbers.read("start", start, ANY, {f"{n_atoms} numbers": (n_atoms,)})
    if weights is not None:
        given["weights"] = read_weights(numbers, weights, len(formula.literals), n_atoms)
    given.setdefault("directions", nudged_directions(n_atoms, Poincare.directions))

    fixed: dict[str, Any] = {
        "stage_steps": stage_steps,
        "max_steps": max_steps,
        "converge": converge,
    }
    solver = Poincare(**fixed if optimiser is None else fixed | {"optimiser": optimiser})
    if optimiser is not None:
        _require_fixed(solver._force_field().optimiser)
    operation = _Descend(Backend.named(backend), n_atoms, numbers.dtype, solver)
    return _descend(operation, formula, given, numbers.is_sound)


def _require_fixed(optimiser: Any) -> None:
    """Refuse an optimiser that holds a traced number, since it is compiled into the kernel."""
    import optax

    def step(point: Array) -> Any:
        update, state = optax.with_extra_args_support(optimiser).update, optimiser.init(point)
        return update(point, state, point, value=point.sum(), grad=point, value_fn=jnp.sum)

    if is_traced(jax.make_jaxpr(step)(jnp.zeros(1)).consts):
        raise OptionError(
            "the optimiser holds a traced number; give its name and a traced learning_rate instead"
        )


@dataclass(frozen=True)
class _Descend(Operation):
    solver: Poincare
    underivable = "ops.descend has no derivative"

    def results(self, literals: Array, given: dict[str, Array], is_sound: Array) -> Any:
        count, n_atoms = given["directions"].shape
        model, steps = (jax.ShapeDtypeStruct((size,), jnp.int32) for size in (n_atoms, count))
        points, norm, flag = self.reals(count, n_atoms), self.reals(), self.flags()
        return Descent._make((points, norm, flag, model, flag, steps))

    def in_jax(self, *arguments: Any) -> Descent:
        return self._run(False, *arguments)

    def natively(self, *arguments: Any) -> Descent:
        return self._run(True, *arguments)

    def _run(
        self, is_native: bool, literals: Array, given: dict[str, Array], is_sound: Array
    ) -> Descent:
        n_atoms, dtype = self.n_atoms, self.dtype
        literals, fits = clauses.tidy(literals, n_atoms)
        depth = neighbour_depth(clauses.widths(literals, dtype), n_atoms, given["delta"][:, None])
        split = partial(split_weights, n_clauses=literals.shape[1], n_atoms=n_atoms, dtype=dtype)
        on_clauses, on_faces = jax.vmap(split)(given.get("weights", jnp.ones(len(literals))))
        start, can_start = given.get("start"), is_sound & fits
        if start is None:
            centring = FindCentre(self.backend, n_atoms, dtype)
            find = centring.natively if is_native else centring.in_jax
            offset, has_centre, _ = find(Problem(literals, depth, on_clauses, on_faces))
            start = charts.cube_to_ball(0.5 + jnp.where(has_centre[:, None], offset, 0), n_atoms)
            can_start &= has_centre
        can_start &= (start * start).sum(axis=1) < 1

        forcing = jnp.where(can_start[:, None, None], given["directions"], 0).swapaxes(1, 2)
        inputs = {
            "literals": literals,
            "depth": depth,
            "start": start,
            "forcing_directions": forcing,
        }
        inputs |= {name: given[name] for name in _SCHEDULE}
        settings = {k: x for k, x in self.solver._schedule().items() if k not in _SCHEDULE}
        weights = None
        if "weights" in given:
            weights = jnp.hstack([jnp.broadcast_to(on_clauses, depth.shape), on_faces])
        if is_native and weights is None and not self.solver._force_field():
            shared, count = (
                settings | {"curved_clauses": True, "curved_faces": True},
                forcing.shape[2],
            )
            ends = self.call_native(
                "descend", inputs, shared, directions=count, n_points=count, path_length=0
            )
        else:
            ends = jax.vmap(partial(self._one_in_jax, settings))(
                inputs, weights, given["learning_rate"]
            )

        has_moved, atoms = ends.steps > 0, jnp.arange(1, n_atoms + 1, dtype=jnp.int32)
        points = jnp.where(has_moved[..., None], ends.points, start[:, None])
        norm = jnp.where(has_moved, jnp.linalg.norm(points, axis=2), 0).max(axis=1)
        found = can_start & ends.found & clauses.is_model(literals, ends.model)
        model = jnp.where(ends.model, atoms, -atoms) * found[:, None]
        converged = has_moved.any(axis=1) & (ends.steps.max(axis=1) < settings["max_steps"])
        return Descent(points, norm, found, model, converged, ends.steps)

    def _one_in_jax(
        self, settings: dict[str, Any], inputs: dict[str, Array], weights: Array | None, rate: Array
    ) -> descent.Descent:
        """The kernel's batch shares its settings, so each KB is a batch of its own."""
        field, literals = self.solver._force_field(), inputs["literals"]
        stepper = replace(field, learning_rate=rate) if field else gauss_newton()
        problem = descent.Problem(
            clauses=clauses.signs(literals, self.n_atoms, jnp.int8),
            clearance=clauses.widths(literals, self.dtype) / 2 - inputs["depth"],
            n_atoms=jnp.int32(self.n_atoms),
            start=inputs["start"],
            forcing_directions=inputs["forcing_directions"],
            weights=weights,
        )
        ends = descent.descend(
            jax.tree.map(lambda leaf: leaf[None], problem),
            descent.Settings(stepper, **{name: inputs[name] for name in _SCHEDULE}, **settings),
            one_tile(jnp.ones(1, bool)),
            curved=Curved(True, True),
            sparse=False,
            with_points=True,
        )
        return jax.tree.map(lambda leaf: leaf[0], ends)


@partial(jax.jit, static_argnums=0)
def _descend(
    operation: _Descend, formula: Formula, given: dict[str, Array], is_sound: Array
) -> Descent:
    given = {name: value.astype(operation.dtype) for name, value in given.items()}
    return operation(formula.literals, given, is_sound & ~formula.has_empty_clause)
