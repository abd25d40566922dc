"""Each region's 2n extreme points along the axes of a frame."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from jaxsat import status
from jaxsat.batching.buckets import Bucket
from jaxsat.batching.runner import Chunk, Kernel, fit, run_kernel
from jaxsat.kb.store import ClauseStore
from jaxsat.options import Options
from jaxsat.regions.centres import MAX_STEPS, Centres
from jaxsat_kernels.polytope.linear_programs import Problem, Settings, minimise

# For each requested precision: the certified gap, and the last centring step within the face.
_TOLERANCES = {"float32": (5e-5, 5e-3), "float64": (1e-6, 1e-4)}


@dataclass(frozen=True)
class Extremes:
    """In offsets from the cube's centre."""

    sums: Centres  # `offset` adds up the 2n points, each the analytic centre of its optimal face
    reach: np.ndarray  # [kb, atom, 2]: the least and the greatest value of each coordinate


# (rows, atoms in their bucket) → [kb, axis, atom] unit vectors
Frames = Callable[[np.ndarray, int], np.ndarray]


def own_axes(rows: np.ndarray, n_atoms: int) -> np.ndarray:
    return np.eye(n_atoms)[None]


def extremes_along(
    frames: Frames, start: Centres, pending: np.ndarray, options: Options
) -> Iterator[Chunk]:
    """Objective 2a minimises along axis a, and objective 2a + 1 maximises.

    `pending` is [kb, objective]. A chunk's `converged` objectives are new, and are then cleared.
    """
    store = start.regions.store

    def prepare(chunk: ClauseStore, rows: np.ndarray, bucket: Bucket) -> Problem:
        signs = np.tile([1.0, -1.0], bucket.atoms) * fit(pending[rows], 2 * bucket.atoms)
        objectives = frames(rows, bucket.atoms).repeat(2, axis=1) * signs[..., None]
        return Problem._make((*start.inputs(chunk, rows, bucket), objectives))

    def working_set(bucket: Bucket) -> int:
        return bucket.atoms**2 * bucket.clauses // 2

    for dtype in start.regions.precisions(options.dtype):
        settings = Settings._make((*_TOLERANCES[options.dtype], MAX_STEPS[dtype]))
        kernel = Kernel(minimise, prepare, working_set, settings)
        tried = start.resolved(np.flatnonzero(pending.any(axis=1)), dtype)
        for chunk in run_kernel(kernel, store, tried, options.device, dtype):
            yield chunk
            pending[chunk.rows] &= ~fit(chunk.output.converged, pending.shape[1])


def axis_extremes(start: Centres, options: Options) -> Extremes:
    store, sums = start.regions.store, start.unsolved()
    pending = np.repeat(store.atom_mask() & start.converged[:, None], 2, axis=1)
    reach = np.zeros((len(store), 2 * store.max_atoms))
    for rows, _, result in extremes_along(own_axes, start, pending, options):
        points = np.where(result.converged[..., None], result.offset, 0)
        objective = np.arange(points.shape[1])
        reach[rows] += fit(points[:, objective, objective // 2], reach.shape[1])
        sums.offset[rows] += fit(points.sum(axis=1, dtype=float), store.max_atoms)
        sums.steps[rows] += result.steps.sum(axis=1, where=fit(pending[rows], len(objective)))
    sums.status[start.converged & ~pending.any(axis=1)] = status.CONVERGED
    return Extremes(sums, reach.reshape(len(store), store.max_atoms, 2))
