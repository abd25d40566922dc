"""Centres that start from the analytic centre: the MVE's, the p-centre and the centroid."""

from collections.abc import Callable

import jax
import numpy as np

from jaxsat.batching.buckets import Bucket
from jaxsat.batching.runner import Chunk, Kernel, fit, run_kernel
from jaxsat.kb.randomness import Stream, derive
from jaxsat.kb.store import ClauseStore
from jaxsat.options import Options
from jaxsat.regions.centres import MAX_STEPS, Centres
from jaxsat_kernels.linalg import ACROSS_LIMIT
from jaxsat_kernels.polytope import analytic_centre, ellipsoid, hit_and_run, p_centre
from jaxsat_kernels.polytope.region import Polytope

# For each requested precision, the most that the last step may change a slack, relatively, and a
# coordinate. The error left is at worst the second.
_ELLIPSOID_TOLERANCES = {"float32": (1.5e-2, 1e-3), "float64": (2e-4, 2e-5)}
_P_CENTRE = {"float32": (1e-4, 20_000), "float64": (1e-6, 100_000)}  # tolerance, steps
_LEAST_WARM_UP = 16


def ellipsoid_centres(
    start: Centres,
    options: Options,
    take_form: Callable[[np.ndarray, Polytope, np.ndarray, np.ndarray], None] | None = None,
) -> Centres:
    """`take_form` gets rows, regions, centres and matrices M of the ellipsoids {v : vᵀMv ≤ 1}."""

    def prepare(chunk: ClauseStore, rows: np.ndarray, bucket: Bucket) -> analytic_centre.Problem:
        return analytic_centre.Problem(*start.inputs(chunk, rows, bucket))

    def kernel(dtype: str) -> Kernel:
        limits = (*_ELLIPSOID_TOLERANCES[options.dtype], MAX_STEPS[dtype])
        settings = analytic_centre.Settings._make(limits)
        return Kernel(ellipsoid.inscribed_ellipsoid, prepare, _wall_matrix, settings)

    def take(chunk: Chunk) -> None:
        if take_form:
            good = chunk.output.converged
            region = jax.tree.map(lambda part: part[good], chunk.problem.region)
            forms = _form(region.signs, chunk.output.weights[good])
            take_form(chunk.rows[good], region, chunk.output.offset[good], forms)

    return _refine(start, options, kernel, take)


def p_centres(start: Centres, options: Options) -> Centres:
    def prepare(chunk: ClauseStore, rows: np.ndarray, bucket: Bucket) -> p_centre.Problem:
        inputs = start.inputs(chunk, rows, bucket)
        return p_centre.Problem._make((*inputs, chunk.n_atoms, start.regions.thickness[rows]))

    settings = p_centre.Settings._make(_P_CENTRE[options.dtype])
    return _refine(
        start, options, lambda _: Kernel(p_centre.p_centre, prepare, _wall_matrix, settings)
    )


def centroids(start: Centres, options: Options, ids: np.ndarray) -> tuple[Centres, np.ndarray]:
    """Sampled centroids, and their [kb, atom] standard errors."""
    keys = derive(options.seed, Stream.HIT_AND_RUN, ids)
    errors = np.zeros_like(start.offset)

    def prepare(chunk: ClauseStore, rows: np.ndarray, bucket: Bucket) -> hit_and_run.Problem:
        words = np.column_stack([keys[rows] >> 32, keys[rows]]).astype(np.uint32)
        return hit_and_run.Problem._make((*start.inputs(chunk, rows, bucket), words))

    def working_set(bucket: Bucket) -> int:
        return bucket.walls * (2 * hit_and_run.CHAINS + 2 * bucket.atoms)

    def take(chunk: Chunk) -> None:
        errors[chunk.rows] = fit(chunk.output.standard_error, errors.shape[1])

    sweeps = -(-options.samples // hit_and_run.CHAINS)
    settings = hit_and_run.Settings._make((max(_LEAST_WARM_UP, sweeps // 4), sweeps))
    kernel = Kernel(hit_and_run.sample_centroid, prepare, working_set, settings)
    return _refine(start, options, lambda _: kernel, take), errors


def _refine(
    start: Centres,
    options: Options,
    kernel: Callable[[str], Kernel],
    take: Callable[[Chunk], None] = lambda chunk: None,
) -> Centres:
    """Run the kernel in each float type in turn, on the KBs that it has not yet settled."""
    rows, centres, store = np.flatnonzero(start.converged), start.unsolved(), start.regions.store
    for dtype in start.regions.precisions(options.dtype):
        tried = start.resolved(rows, dtype)
        for chunk in run_kernel(kernel(dtype), store, tried, options.device, dtype):
            centres.record(chunk.rows, chunk.output.offset, chunk.output.converged)
            centres.steps[chunk.rows] += chunk.output.steps
            take(chunk)
        rows = rows[~centres.converged[rows]]
    return centres


def _wall_matrix(bucket: Bucket) -> int:
    if bucket.clauses + bucket.atoms <= ACROSS_LIMIT:  # this needs 64 lanes more than the cache
        return bucket.walls * bucket.atoms
    return 3 * bucket.walls * (bucket.clauses + bucket.atoms)


def _form(signs: np.ndarray, weights: np.ndarray) -> np.ndarray:
    _, n_clauses, n_atoms = signs.shape
    clauses, faces = np.split(weights.astype(float), [n_clauses], axis=1)
    diagonal = (faces[:, :n_atoms] + faces[:, n_atoms:])[..., None] * np.eye(n_atoms)
    return (signs * clauses[..., None]).swapaxes(1, 2) @ signs + diagonal
