"""The chopped cubes of a batch, and a point inside each."""

from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from jaxsat.core import status
from jaxsat.core.context import Context
from jaxsat.core.limits import GEOMETRY, Limit
from jaxsat.engine.buckets import Bucket
from jaxsat.engine.dispatch import fits_kernel
from jaxsat.engine.kernel import JaxForm, Kernel, NativeForm, fit, precisions
from jaxsat.kb.store import ClauseStore
from jaxsat.regions.layouts import Attempt, attempts, matrix_free_working_set, run_attempt

# The smallest margin that each float type tells from zero. A thinner region counts as flat.
RESOLUTION = {"float32": 1e-4, "float64": 1e-7}
# With this much slack on every wall, the cube's centre is a good enough start.
COMFORTABLE = 0.005
# Dual weights that add up to 1 prove only what is far above float64's rounding over all walls.
PROOF_MARGIN = 1e-9


class PaddedRegions(NamedTuple):
    """Regions padded to a bucket's sizes, with the fields of the JAX kernels' `Polytope`."""

    signs: np.ndarray  # [kb, clause, atom]; in a bucket with a width, [kb, place, clause] literals
    clearance: np.ndarray  # [kb, clause]: the slack at the cube's centre
    half_width: np.ndarray


@dataclass(frozen=True)
class Regions:
    store: ClauseStore  # without empty clauses
    depths: Any  # ξ, as one number or one per clause
    thickness: np.ndarray  # per KB: how far all its walls are moved out, to open a flat region
    face_margin: float
    limit: Limit = GEOMETRY  # larger regions are `too_large`

    @classmethod
    def at_depths(
        cls, store: ClauseStore, depths: Any, face_margin: float = 0.0, limit: Limit = GEOMETRY
    ) -> "Regions":
        return cls(store, depths, np.zeros(len(store)), face_margin, limit)

    def inputs(self, rows: np.ndarray) -> dict[str, Any]:
        """The arguments from which a native kernel builds the walls."""
        depths, thickness = self.store.of_rows(self.depths, rows), self.thickness[rows]
        return {"depth": depths, "thickness": thickness, "face_margin": self.face_margin}

    def padded(self, rows: np.ndarray, bucket: Bucket) -> PaddedRegions:
        chunk, thickness = self.store.take(rows), self.thickness[rows]
        clearance = chunk.widths / 2 - self.store.of_rows(self.depths, rows)
        if bucket.width:
            signs = chunk.padded(bucket.clauses, bucket.width).swapaxes(1, 2)
        else:
            signs = chunk.signs(bucket.clauses, bucket.atoms)
        clearance = chunk.per_clause(clearance, bucket.clauses, 1) + thickness[:, None]
        return PaddedRegions(signs, clearance, 0.5 + self.face_margin + thickness)

    def polytope(self, rows: np.ndarray, bucket: Bucket) -> Any:
        """These rows' regions, as a JAX kernel takes them."""
        from jaxsat_kernels.polytope.region import Polytope

        return Polytope._make((*self.padded(rows, bucket), None))

    def precisions(self, dtype: str) -> tuple[str, ...]:
        # Far faces make coordinates large beside the slacks that float32 would have to resolve.
        return precisions(dtype if self.face_margin <= 1 else "float64")

    def attempts(self, context: Context) -> list[Attempt]:
        return attempts(self.precisions(context.dtype), context)


@dataclass(frozen=True)
class Points:
    """A point per KB, as its offset from the cube's centre."""

    status: np.ndarray
    offset: np.ndarray

    @property
    def converged(self) -> np.ndarray:
        return status.among(self.status, status.CONVERGED)


def newton_working_set(bucket: Bucket) -> int:
    # One copy of the signs. That is an underestimate, but elimination across the batch is
    # vectorised well only from 64 lanes on, which matters more than the cache.
    return bucket.atoms * bucket.clauses


def interior_points(regions: Regions, context: Context) -> Points:
    """A point inside each region, or within 1e-7 of a `flat` one. `empty` is proven."""
    store = regions.store
    points = Points(
        status.filled(len(store), status.CONVERGED), np.zeros((len(store), store.max_atoms))
    )
    fits = fits_kernel(regions.limit, store, context)
    points.status[~fits] = status.TOO_LARGE
    cramped = 2 * (regions.depths + COMFORTABLE)  # below this width
    if not store.has_clause_under(cramped):
        return points
    rows = np.flatnonzero(fits & store.any_clause(store.widths < cramped))
    for dtype in regions.precisions(context.dtype):
        resolution = RESOLUTION[dtype]
        # Its systems grow ill-conditioned on the way, so products are only for want of a matrix.
        kernel, attempt = partial(_interior_kernel, regions, resolution), Attempt(dtype, True)
        for chunk, bucket, result in run_attempt(kernel, store, rows, context, attempt):
            least, most = _margin_bounds(regions, chunk, bucket, result)
            points.offset[chunk] = fit(result.offset, store.max_atoms)
            points.status[chunk] = np.select(
                [most < -PROOF_MARGIN, least > resolution, most - least < resolution],
                [status.EMPTY, status.CONVERGED, status.FLAT],
                status.STEP_LIMIT,
            )
        rows = rows[~points.converged[rows] & (points.status[rows] != status.EMPTY)]
    return points


def _interior_kernel(regions: Regions, resolution: float, matrix_free: bool) -> Kernel:
    def in_jax() -> JaxForm:
        from jaxsat_kernels.polytope.interior import find_interior

        def prepare(_: ClauseStore, rows: np.ndarray, bucket: Bucket) -> Any:
            return regions.polytope(rows, bucket)

        if not matrix_free:
            return JaxForm(find_interior, prepare, newton_working_set, resolution)
        size = partial(matrix_free_working_set, n_columns=2)
        return JaxForm(
            find_interior, prepare, size, resolution, takes_literals=True, is_told_atoms=True
        )

    def inputs(_: ClauseStore, rows: np.ndarray, bucket: Bucket) -> dict[str, Any]:
        return regions.inputs(rows)

    return Kernel(NativeForm("find_interior", inputs, {"resolution": resolution}), in_jax)


def _margin_bounds(
    regions: Regions, rows: np.ndarray, bucket: Bucket, result: Any
) -> tuple[np.ndarray, np.ndarray]:
    """Bounds on the largest least slack of any point, checked here in float64.

    The point gives the lower one. No point of the cube makes a weighted mean of the slacks
    exceed the upper one, so if that is negative, every point breaks some wall.
    """
    store, thickness = regions.store.take(rows), regions.thickness[rows]
    owners, clauses, cells = (
        store.kb_of_clause(),
        store.clause_of_literal(),
        store.cell_of_literal(),
    )
    signs, half_width = np.sign(store.literals), 0.5 + regions.face_margin + thickness
    clearance = store.widths / 2 - regions.store.of_rows(regions.depths, rows) + thickness[owners]

    offset = result.offset[:, : store.max_atoms].astype(np.float64)
    slack = clearance + np.bincount(clauses, signs * offset.ravel()[cells], len(owners))
    least = store.per_clause(slack, bucket.clauses, np.inf).min(axis=1)
    least = np.minimum(least, half_width - np.abs(offset).max(axis=1))

    # Padded walls are left out, which leaves a weighting of the real ones.
    weights = np.maximum(result.dual, 0, dtype=np.float64)
    on_clauses = weights[:, : bucket.clauses][np.arange(bucket.clauses) < store.n_clauses[:, None]]
    faces = weights[:, bucket.clauses :].reshape(len(rows), 2, -1)[..., : store.max_atoms]
    on_faces = faces.sum(axis=(1, 2))
    tilt = np.bincount(cells, signs * on_clauses[clauses], offset.size).reshape(offset.shape)
    tilt += faces[:, 0] - faces[:, 1]
    most = np.bincount(owners, on_clauses * clearance, len(rows))
    most += half_width * (on_faces + np.abs(tilt).sum(axis=1))
    return least, most / (on_faces + np.bincount(owners, on_clauses, len(rows)))
