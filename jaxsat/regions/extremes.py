"""Each region's 2n extreme points along the axes of a frame."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from jaxsat.core import status
from jaxsat.core.context import Context
from jaxsat.engine.buckets import Bucket
from jaxsat.engine.kernel import Chunk, JaxForm, Kernel, NativeForm, fit
from jaxsat.kb.store import ClauseStore
from jaxsat.regions.centres import MAX_STEPS, Centres
from jaxsat.regions.layouts import matrix_free_working_set, run_attempt

# For each requested precision: the certified gap, and the last centring step within the face.
_TOLERANCES = {"float32": (5e-5, 5e-3), "float64": (1e-6, 1e-4)}


@dataclass(frozen=True)
class Extremes:
    """The regions' extreme points along the axes, as offsets from the cube's centre."""

    sums: Centres  # `offset` adds up the 2n points, each the analytic centre of its optimal face
    reach: np.ndarray  # [kb, atom, 2]: the least and the greatest value of each coordinate


# (rows, atoms in their bucket) → [kb, axis, atom] unit vectors
Frames = Callable[[np.ndarray, int], np.ndarray]


def own_axes(rows: np.ndarray, n_atoms: int) -> np.ndarray:
    return np.eye(n_atoms)[None]


def extremes_along(
    frames: Frames, start: Centres, pending: np.ndarray, context: Context, with_duals: bool
) -> Iterator[Chunk]:
    """Objective 2a minimises along axis a, and objective 2a + 1 maximises.

    `pending` is [kb, objective]. A chunk's `converged` objectives are new, and are then cleared.
    """

    def objectives(rows: np.ndarray, bucket: Bucket) -> np.ndarray:
        axes, wanted = frames(rows, bucket.atoms), fit(pending[rows], 2 * bucket.atoms)
        if len(axes) == 1 and (wanted == wanted[0]).all():
            wanted = wanted[:1]  # one table serves all
        return axes.repeat(2, axis=1) * (np.tile([1.0, -1.0], bucket.atoms) * wanted)[..., None]

    for attempt in start.regions.attempts(context):
        (gap, largest_move), dtype = _TOLERANCES[context.dtype], attempt.dtype
        limits = {"gap": gap, "largest_move": largest_move, "max_steps": MAX_STEPS[dtype]}
        kernel = partial(_kernel, start, objectives, limits, with_duals)
        if frames is not own_axes:  # such objectives end in corners, which need very many products
            attempt = attempt._replace(prefers_matrices=True)
        tried = start.resolved(np.flatnonzero(pending.any(axis=1)), dtype)
        for chunk in run_attempt(kernel, start.regions.store, tried, context, attempt):
            yield chunk
            pending[chunk.rows] &= ~fit(chunk.output.converged, pending.shape[1])


def _kernel(
    start: Centres,
    objectives: Callable[[np.ndarray, Bucket], np.ndarray],
    limits: dict[str, Any],
    with_duals: bool,
    matrix_free: bool,
) -> Kernel:
    def inputs(_: ClauseStore, rows: np.ndarray, bucket: Bucket) -> dict[str, Any]:
        return start.inputs(rows, bucket) | {"objectives": objectives(rows, bucket)}

    def sizes(bucket: Bucket) -> dict[str, int]:
        return {"n_objectives": 2 * bucket.atoms, "with_duals": with_duals}

    def in_jax() -> JaxForm:
        from jaxsat_kernels.polytope.linear_programs import Problem, Settings, minimise

        def prepare(_: ClauseStore, rows: np.ndarray, bucket: Bucket) -> Problem:
            shape = (len(rows), 2 * bucket.atoms, bucket.atoms)
            directions = np.broadcast_to(objectives(rows, bucket), shape)
            return Problem._make((*start.problem(rows, bucket), directions))

        def working_set(bucket: Bucket) -> int:
            if matrix_free:
                return matrix_free_working_set(bucket, 2 * bucket.atoms)
            return bucket.atoms**2 * bucket.clauses // 2

        constants = (("matrix_free", matrix_free),)
        return JaxForm(minimise, prepare, working_set, Settings(**limits), constants, matrix_free)

    return Kernel(NativeForm("minimise", inputs, limits, sizes), in_jax)


def axis_extremes(start: Centres, context: Context) -> Extremes:
    store, sums = start.regions.store, start.unsolved()
    pending = np.repeat(store.atom_mask() & start.converged[:, None], 2, axis=1)
    reach = np.zeros((len(store), 2 * store.max_atoms))
    for rows, _, result in extremes_along(own_axes, start, pending, context, with_duals=False):
        points = np.where(result.converged[..., None], result.offset, 0)
        objective = np.arange(points.shape[1])
        reach[rows] += fit(points[:, objective, objective // 2], reach.shape[1])
        sums.offset[rows] += fit(points.sum(axis=1, dtype=float), store.max_atoms)
        sums.steps[rows] += result.steps.sum(axis=1, where=fit(pending[rows], len(objective)))
    sums.status[start.converged & ~pending.any(axis=1)] = status.CONVERGED
    return Extremes(sums, reach.reshape(len(store), store.max_atoms, 2))
