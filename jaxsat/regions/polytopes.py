"""The chopped cubes of a batch, and a point inside each."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from jaxsat import limits, status
from jaxsat.batching.buckets import Bucket
from jaxsat.batching.runner import Kernel, fit, precisions, run_kernel
from jaxsat.kb.store import ClauseStore
from jaxsat.options import Options
from jaxsat_kernels.polytope.interior import find_interior
from jaxsat_kernels.polytope.region import Polytope

# The smallest margin that each float type tells from zero. A thinner region counts as flat.
_RESOLUTION = {"float32": 1e-4, "float64": 1e-7}
# With this much slack on every wall, the cube's centre is a good enough start.
_COMFORTABLE = 0.005
# Dual weights that add up to 1 prove only what is far above float64's rounding over all walls.
PROOF_MARGIN = 1e-9


@dataclass(frozen=True)
class Regions:
    store: ClauseStore  # without empty clauses
    clearance: np.ndarray  # per clause: its slack at the cube's centre, k/2 − ξ
    thickness: np.ndarray  # per KB: how far all its walls are moved out, to open a flat region
    face_margin: float

    @classmethod
    def at_depths(cls, store: ClauseStore, depths: Any, face_margin: float = 0.0) -> "Regions":
        """`depths` is ξ, as one number or one per clause."""
        return cls(store, store.widths / 2 - depths, np.zeros(len(store)), face_margin)

    def polytope(
        self, chunk: ClauseStore, rows: np.ndarray, bucket: Bucket, width: int = 0
    ) -> Polytope:
        """With a `width`, it holds [kb, place, clause] literals in place of the signs."""
        clearance = chunk.per_clause(self.clearance[self.store.clauses_of(rows)], bucket.clauses, 1)
        thickness = self.thickness[rows]
        half_width = 0.5 + self.face_margin
        if width:
            signs = chunk.padded(bucket.clauses, width).swapaxes(1, 2)
        else:
            signs = chunk.signs(bucket.clauses, bucket.atoms)
        return Polytope._make((signs, clearance + thickness[:, None], half_width + thickness, None))

    def precisions(self, dtype: str) -> tuple[str, ...]:
        # Far faces make coordinates large beside the slacks that float32 would have to resolve.
        return precisions(dtype if self.face_margin <= 1 else "float64")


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


def interior_points(regions: Regions, options: Options) -> Points:
    """A point inside each region, or within 1e-7 of a `flat` one. `empty` is proven."""
    store = regions.store
    points = Points(status.filled(len(store), status.CONVERGED), np.zeros(store.atom_mask().shape))
    fits = limits.fits_geometry(store.n_atoms, store.n_clauses)
    points.status[~fits] = status.TOO_LARGE
    rows = np.flatnonzero(fits & store.any_clause(regions.clearance < _COMFORTABLE))
    for dtype in regions.precisions(options.dtype):
        resolution = _RESOLUTION[dtype]
        kernel = Kernel(find_interior, regions.polytope, newton_working_set, resolution)
        for chunk, region, result in run_kernel(kernel, store, rows, options.device, dtype):
            least, most = _margin_bounds(region, result.offset, result.dual)
            points.offset[chunk] = fit(result.offset, store.max_atoms)
            points.status[chunk] = np.select(
                [most < -PROOF_MARGIN, least > resolution, most - least < resolution],
                [status.EMPTY, status.CONVERGED, status.FLAT],
                status.STEP_LIMIT,
            )
        rows = rows[~points.converged[rows] & (points.status[rows] != status.EMPTY)]
    return points


def _margin_bounds(
    region: Polytope, offset: np.ndarray, dual: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Bounds on the largest least slack of any point, checked here in float64.

    The point gives the lower one. No point of the cube makes a weighted mean of the slacks
    exceed the upper one, so if that is negative, every point breaks some wall.
    """
    signs, clearance, half_width = (np.asarray(part, np.float64) for part in region[:3])
    slack = clearance + np.einsum("kca,ka->kc", signs, offset)
    least = np.minimum(slack.min(axis=1), half_width - np.abs(offset).max(axis=1))

    weights = np.maximum(dual, 0, dtype=np.float64)
    weights /= weights.sum(axis=1, keepdims=True)
    clauses, faces = np.split(weights, [signs.shape[1]], axis=1)
    lower, upper = np.split(faces, 2, axis=1)
    tilt = np.einsum("kca,kc->ka", signs, clauses) + lower - upper
    most = (clauses * clearance).sum(1) + half_width * (faces.sum(1) + np.abs(tilt).sum(1))
    return least, most
