"""The analytic centres of a batch's regions, which every other centre starts from."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from jaxsat.core import status
from jaxsat.core.context import Context
from jaxsat.engine.buckets import Bucket
from jaxsat.engine.kernel import JaxForm, Kernel, NativeForm, fit
from jaxsat.kb.store import ClauseStore, as_slice
from jaxsat.regions.layouts import matrix_free_working_set, run_attempt
from jaxsat.regions.polytopes import Points, Regions, interior_points, newton_working_set
from jaxsat.regions.wall_weights import WallWeights

# For each requested precision, the most that the last step may change a slack, relatively, and
# that change times the step's length, which is about twice the error left.
TOLERANCES = {"float32": (3e-2, 5e-5), "float64": (1e-4, 1e-8)}
# float32 gives up early, since float64 is still to come.
MAX_STEPS = {"float32": 25, "float64": 200}
# The Newton systems' condition number is about slack⁻², so thinner regions need float64.
THINNEST = {"float32": 3e-3, "float64": 0.0}
# As a flat region's walls move out by less and less, its centres tend to those of its relative
# interior. This much keeps the condition number within float64.
_FLAT_THICKNESS = 1e-6
_ATOMS_A_LITERAL = 5.1  # with this many for each literal of a clause, scatters beat a dense product


@dataclass(frozen=True)
class Centres(Points):
    steps: np.ndarray
    least_slack: np.ndarray  # at the analytic centre
    regions: Regions  # with the flat ones thickened

    def inputs(self, rows: np.ndarray, bucket: Bucket) -> dict[str, Any]:
        """The region and start with which every native centre's inputs begin."""
        return self.regions.inputs(rows) | {"start": fit(self.offset[as_slice(rows)], bucket.atoms)}

    def problem(self, rows: np.ndarray, bucket: Bucket) -> tuple[Any, np.ndarray]:
        """The region and the start, for a JAX kernel."""
        return self.regions.polytope(rows, bucket), fit(self.offset[rows], bucket.atoms)

    def resolved(self, rows: np.ndarray, dtype: str) -> np.ndarray:
        """The rows whose regions are wide enough for this float type."""
        return rows[self.least_slack[rows] > THINNEST[dtype]]

    def unsolved(self) -> "Centres":
        """A blank result for a method that starts from these points."""
        words = self.status.copy()
        words[as_slice(np.flatnonzero(self.converged))] = status.filled(1, status.STEP_LIMIT)
        steps = np.zeros_like(self.steps)
        return replace(self, status=words, offset=np.zeros(self.offset.shape), steps=steps)

    def record(self, rows: np.ndarray, offset: np.ndarray, good: np.ndarray) -> None:
        if not good.all():
            rows, offset = rows[good], offset[good]
        self.offset[place := as_slice(rows)] = fit(offset, self.offset.shape[1])
        self.status[place] = status.filled(1, status.CONVERGED)  # a bare word would be copied


def analytic_centres(
    regions: Regions, context: Context, weights: WallWeights | None = None, open_flat: bool = True
) -> Centres:
    store, inside = regions.store, interior_points(regions, context)
    flat = status.among(inside.status, status.FLAT) & open_flat
    inside.status[flat] = status.CONVERGED
    regions = replace(regions, thickness=_FLAT_THICKNESS * flat)
    least_slack = np.where(flat, _FLAT_THICKNESS, np.inf)
    start = Centres(inside.status, inside.offset, np.zeros(len(store), int), least_slack, regions)

    rows, centres = np.flatnonzero(start.converged), start.unsolved()
    for attempt in regions.attempts(context):
        limits = newton_limits(TOLERANCES[context.dtype], dtype := attempt.dtype)
        kernel = partial(_newton_kernel, start, weights, limits)
        tried = start.resolved(rows, dtype) if dtype == "float32" else rows
        for chunk, _, result in run_attempt(kernel, store, tried, context, attempt):
            trusted = result.converged & (result.least_slack > THINNEST[dtype])
            centres.record(chunk, result.offset, trusted)
            centres.steps[place := as_slice(chunk)] += result.steps
            centres.least_slack[place] = result.least_slack
        if not len(rows := rows[~centres.converged[rows]]):
            break
    return centres


def newton_limits(tolerances: tuple[float, float], dtype: str) -> dict[str, Any]:
    tolerance, largest_move = tolerances
    return {"tolerance": tolerance, "largest_move": largest_move, "max_steps": MAX_STEPS[dtype]}


def _newton_kernel(
    start: Centres, weights: WallWeights | None, limits: dict[str, Any], matrix_free: bool
) -> Kernel:
    store = start.regions.store

    def faces(rows: np.ndarray, bucket: Bucket) -> np.ndarray:
        tilt = 2 * fit(weights.priors[rows] - 0.5 if weights else np.zeros((1, 0)), bucket.atoms)
        return np.hstack([1 + tilt, 1 - tilt]) / np.tile(1 - np.abs(tilt), 2)

    def inputs(_: ClauseStore, rows: np.ndarray, bucket: Bucket) -> dict[str, Any]:
        clauses = store.of_rows(weights.clauses, rows) if weights else 1.0
        walls = {"clause_weights": clauses, "face_weights": faces(rows, bucket)}
        return start.inputs(rows, bucket) | walls

    def in_jax() -> JaxForm:
        from jaxsat_kernels.polytope.analytic_centre import Problem, Settings, analytic_centre

        def prepare(chunk: ClauseStore, rows: np.ndarray, bucket: Bucket) -> Problem:
            walls = None
            if weights:
                clauses = np.broadcast_to(store.of_rows(weights.clauses, rows), len(chunk.widths))
                walls = np.hstack(
                    [chunk.per_clause(clauses, bucket.clauses, 1), faces(rows, bucket)]
                )
            return Problem._make((*start.problem(rows, bucket), walls))

        settings = Settings(**limits)
        if matrix_free:
            size, constants = matrix_free_working_set, (("matrix_free", True),)
            return JaxForm(analytic_centre, prepare, size, settings, constants, takes_literals=True)
        return JaxForm(
            analytic_centre, prepare, newton_working_set, settings, atoms_a_literal=_ATOMS_A_LITERAL
        )

    return Kernel(NativeForm("analytic_centre", inputs, limits), in_jax)
