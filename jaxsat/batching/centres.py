"""The analytic centres and largest inscribed ellipsoids of a batch's regions."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from jaxsat import status
from jaxsat.batching.buckets import Bucket
from jaxsat.batching.regions import Points, Regions, interior_points, newton_working_set
from jaxsat.batching.runner import Kernel, fit, run_kernel
from jaxsat.kb.store import ClauseStore
from jaxsat.options import Options
from jaxsat_kernels.analytic_centre import Problem, Settings, analytic_centre
from jaxsat_kernels.ellipsoid import inscribed_ellipsoid

# For each requested precision, the most that the last step may change a slack, relatively, and a
# coordinate. The error left is about their product for the analytic centre, and at worst the
# second for the MVE.
_ANALYTIC = {"float32": (2e-2, 2e-3), "float64": (1e-4, 1e-4)}
_ELLIPSOID = {"float32": (6e-3, 8e-4), "float64": (2e-4, 2e-5)}
# float32 gives up early, since float64 is still to come.
_MAX_STEPS = {"float32": 25, "float64": 200}
# The Newton systems' condition number is about slack⁻², so thinner regions need float64.
_THINNEST = {"float32": 3e-3, "float64": 0.0}


@dataclass(frozen=True)
class Centres(Points):
    steps: np.ndarray
    least_slack: np.ndarray  # at the analytic centre


def analytic_centres(regions: Regions, options: Options) -> Centres:
    store, start = regions.store, interior_points(regions, options)
    rows = np.flatnonzero(start.converged)
    centres = _unsolved(start, rows, np.zeros(len(store)))
    for dtype in regions.precisions(options.dtype):
        settings = Settings._make((*_ANALYTIC[options.dtype], _MAX_STEPS[dtype]))
        kernel = Kernel(analytic_centre, _preparer(regions, start), newton_working_set, settings)
        for chunk, _, result in run_kernel(kernel, store, rows, options.device, dtype):
            trusted = result.converged & (result.least_slack > _THINNEST[dtype])
            _record(centres, chunk, result.offset, result.steps, trusted)
            centres.least_slack[chunk] = result.least_slack
        rows = rows[~centres.converged[rows]]
    return centres


def ellipsoid_centres(
    regions: Regions,
    options: Options,
    take_form: Callable[[np.ndarray, np.ndarray], None] | None = None,
) -> Centres:
    """`take_form` gets rows and their matrices M, with the ellipsoid {v : vᵀMv ≤ 1}."""
    store, start = regions.store, analytic_centres(regions, options)
    rows = np.flatnonzero(start.converged)
    centres = _unsolved(start, rows, start.least_slack)
    for dtype in regions.precisions(options.dtype):
        settings = Settings._make((*_ELLIPSOID[options.dtype], _MAX_STEPS[dtype]))
        kernel = Kernel(inscribed_ellipsoid, _preparer(regions, start), _wall_matrix, settings)
        resolved = rows[start.least_slack[rows] > _THINNEST[dtype]]
        for chunk, problem, result in run_kernel(kernel, store, resolved, options.device, dtype):
            good = result.converged
            _record(centres, chunk, result.offset, result.steps, good)
            if take_form:
                take_form(chunk[good], _form(problem.region.signs[good], result.weights[good]))
        rows = rows[~centres.converged[rows]]
    return centres


def _preparer(
    regions: Regions, start: Points
) -> Callable[[ClauseStore, np.ndarray, Bucket], Problem]:
    def prepare(chunk: ClauseStore, rows: np.ndarray, bucket: Bucket) -> Problem:
        region = regions.polytope(chunk, rows, bucket)
        return Problem._make((region, fit(start.offset[rows], bucket.atoms)))

    return prepare


def _wall_matrix(bucket: Bucket) -> int:
    return bucket.walls * (bucket.clauses + bucket.atoms)


def _unsolved(start: Points, rows: np.ndarray, least_slack: np.ndarray) -> Centres:
    words = start.status.copy()
    words[rows] = status.STEP_LIMIT
    return Centres(words, np.zeros_like(start.offset), np.zeros(len(words), np.int64), least_slack)


def _record(
    centres: Centres, rows: np.ndarray, offset: np.ndarray, steps: np.ndarray, good: np.ndarray
) -> None:
    centres.steps[rows] += steps
    centres.offset[rows[good]] = fit(offset[good], centres.offset.shape[1])
    centres.status[rows[good]] = status.CONVERGED


def _form(signs: np.ndarray, weights: np.ndarray) -> np.ndarray:
    _, n_clauses, n_atoms = signs.shape
    clauses, lower, upper = np.split(
        weights.astype(float), [n_clauses, n_clauses + n_atoms], axis=1
    )
    faces = (lower + upper)[..., None] * np.eye(n_atoms)
    return (signs * clauses[..., None]).swapaxes(1, 2) @ signs + faces
