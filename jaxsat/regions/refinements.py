"""Centres that start from the analytic centre: the MVE's, the p-centre and the centroid."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from jaxsat.core.context import Context
from jaxsat.core.native import key_halves
from jaxsat.core.randomness import Stream, derive
from jaxsat.engine.buckets import Bucket
from jaxsat.engine.dispatch import run_kernel
from jaxsat.engine.kernel import Chunk, JaxForm, Kernel, NativeForm, fit
from jaxsat.kb.store import ClauseStore
from jaxsat.regions.centres import Centres, newton_limits
from jaxsat.regions.polytopes import PaddedRegions

# For each requested precision, the most that the last step may change a slack, relatively, and a
# coordinate. The error left is at worst the second.
ELLIPSOID_TOLERANCES = {"float32": (1.5e-2, 1e-3), "float64": (2e-4, 2e-5)}
_P_CENTRE = {"float32": (1e-4, 20_000), "float64": (1e-6, 100_000)}  # tolerance, steps
_CHAINS, _LEAST_WARM_UP = 32, 16  # both forms of hit-and-run have this many chains


def ellipsoid_centres(
    start: Centres,
    context: Context,
    take_form: Callable[[np.ndarray, PaddedRegions, np.ndarray, np.ndarray], None] | None = None,
) -> Centres:
    """`take_form` gets rows, regions, centres and matrices M of the ellipsoids {v : vᵀMv ≤ 1}."""

    def in_jax(limits: dict[str, Any]) -> JaxForm:
        from jaxsat_kernels.polytope.ellipsoid import Problem, Settings, inscribed_ellipsoid

        def prepare(_: ClauseStore, rows: np.ndarray, bucket: Bucket) -> Problem:
            return Problem._make((*start.problem(rows, bucket), None))

        return JaxForm(inscribed_ellipsoid, prepare, _wall_matrix, Settings(**limits))

    def kernel(dtype: str) -> Kernel:
        limits = newton_limits(ELLIPSOID_TOLERANCES[context.dtype], dtype)
        return Kernel(_from_centres("inscribed_ellipsoid", start, limits), partial(in_jax, limits))

    def take(chunk: Chunk) -> None:
        if take_form and (good := chunk.output.converged).any():
            region = start.regions.padded(chunk.rows[good], chunk.bucket)
            forms = _form(region.signs, chunk.output.weights[good])
            take_form(chunk.rows[good], region, chunk.output.offset[good], forms)

    return _refine(start, context, kernel, take)


def p_centres(start: Centres, context: Context) -> Centres:
    limits: dict[str, Any] = dict(
        zip(("tolerance", "max_steps"), _P_CENTRE[context.dtype], strict=True)
    )

    def in_jax() -> JaxForm:
        from jaxsat_kernels.polytope.p_centre import Problem, Settings, p_centre

        def prepare(chunk: ClauseStore, rows: np.ndarray, bucket: Bucket) -> Problem:
            thickness = start.regions.thickness[rows]
            return Problem._make((*start.problem(rows, bucket), chunk.n_atoms, thickness))

        return JaxForm(p_centre, prepare, _wall_matrix, Settings(**limits))

    kernel = Kernel(_from_centres("p_centre", start, limits), in_jax)
    return _refine(start, context, lambda _: kernel)


def centroids(
    start: Centres, samples: int, context: Context, ids: np.ndarray
) -> tuple[Centres, np.ndarray]:
    """Sampled centroids, and their [kb, atom] standard errors."""
    keys = key_halves(derive(context.seed, Stream.HIT_AND_RUN, ids))
    errors, sweeps = np.zeros_like(start.offset), -(-samples // _CHAINS)
    lengths: dict[str, Any] = {"warm_up": max(_LEAST_WARM_UP, sweeps // 4), "sweeps": sweeps}

    def in_jax() -> JaxForm:
        from jaxsat_kernels.polytope.hit_and_run import Problem, Settings, sample_centroid

        def prepare(_: ClauseStore, rows: np.ndarray, bucket: Bucket) -> Problem:
            return Problem._make((*start.problem(rows, bucket), keys[rows]))

        def working_set(bucket: Bucket) -> int:
            return bucket.walls * (2 * _CHAINS + 2 * bucket.atoms)

        return JaxForm(sample_centroid, prepare, working_set, Settings(**lengths))

    def take(chunk: Chunk) -> None:
        errors[chunk.rows] = fit(chunk.output.standard_error, errors.shape[1])

    kernel = Kernel(_from_centres("sample_centroid", start, lengths, key=keys), in_jax)
    return _refine(start, context, lambda _: kernel, take), errors


def _from_centres(
    name: str, start: Centres, settings: dict[str, Any], **by_kb: np.ndarray
) -> NativeForm:
    def inputs(_: ClauseStore, rows: np.ndarray, bucket: Bucket) -> dict[str, Any]:
        return start.inputs(rows, bucket) | {key: values[rows] for key, values in by_kb.items()}

    return NativeForm(name, inputs, settings)


def _refine(
    start: Centres,
    context: Context,
    kernel: Callable[[str], Kernel],
    take: Callable[[Chunk], None] = lambda chunk: None,
) -> Centres:
    """Run the kernel in each float type in turn, on the KBs that it has not yet settled."""
    rows, centres, store = np.flatnonzero(start.converged), start.unsolved(), start.regions.store
    for dtype in start.regions.precisions(context.dtype):
        tried = start.resolved(rows, dtype)
        for chunk in run_kernel(kernel(dtype), store, tried, context, dtype):
            centres.record(chunk.rows, chunk.output.offset, chunk.output.converged)
            centres.steps[chunk.rows] += chunk.output.steps
            take(chunk)
        rows = rows[~centres.converged[rows]]
    return centres


def _wall_matrix(bucket: Bucket) -> int:
    from jaxsat_kernels.linalg import ACROSS_LIMIT

    if bucket.clauses + bucket.atoms <= ACROSS_LIMIT:  # this needs 64 lanes more than the cache
        return bucket.walls * bucket.atoms
    return 3 * bucket.walls * (bucket.clauses + bucket.atoms)


def _form(signs: np.ndarray, weights: np.ndarray) -> np.ndarray:
    _, n_clauses, n_atoms = signs.shape
    clauses, faces = np.split(weights.astype(float), [n_clauses], axis=1)
    diagonal = (faces[:, :n_atoms] + faces[:, n_atoms:])[..., None] * np.eye(n_atoms)
    return (signs * clauses[..., None]).swapaxes(1, 2) @ signs + diagonal
