"""The state that the Euclidean methods share: what the probes so far have found or proven."""

import numpy as np

from jaxsat.core import status
from jaxsat.core.context import Context
from jaxsat.engine.kernel import fit
from jaxsat.kb.batch import KBBatch
from jaxsat.kb.sharing import simplified_once
from jaxsat.kb.simplify import compact
from jaxsat.regions.centres import analytic_centres
from jaxsat.regions.chops import unsat_reach
from jaxsat.regions.extremes import Frames, extremes_along
from jaxsat.regions.polytopes import PaddedRegions, Regions
from jaxsat.solvers.findings import Findings
from jaxsat.solvers.probes.certificates import consequences

_NUMBERS_IN_CACHE = 1 << 17  # the checks make several passes over them


class Probing:
    """Works on the atoms that are neither forced nor unused. The others count as at a corner."""

    def __init__(self, kbs: KBBatch, propagate: bool, xi: float, context: Context) -> None:
        self._context, self._xi, self._simplified = context, xi, simplified_once(kbs, propagate)
        self._small = compact(self._simplified.store)
        self.store = self._small.store
        self.start = analytic_centres(Regions.at_depths(self.store, xi), context)
        self._findings = findings = Findings.undecided(kbs.store)
        findings.reason[:] = np.where(self.start.converged, status.NO_CORNER, self.start.status)
        findings.status[self.start.status == status.EMPTY] = status.UNSAT
        findings.mark(self.store.n_atoms == 0, status.SAT, status.MODEL)
        self._model, self._true, self._false = np.zeros((3, *self.start.offset.shape), bool)
        self._farthest = np.full(len(kbs), np.nan)  # squared
        self._probes = np.zeros(len(kbs), np.int64)

    @property
    def open(self) -> np.ndarray:
        return self.start.converged & (self._findings.status == status.UNKNOWN)

    def probe(self, frames: Frames, chosen: np.ndarray) -> None:
        """Find the `chosen` KBs' extreme points along both ways of every axis."""
        pending = np.repeat(self.store.atom_mask() & chosen[:, None], 2, axis=1)
        self._probes += pending.sum(axis=1)
        chunks = extremes_along(frames, self.start, pending, self._context, with_duals=True)
        for rows, bucket, result in chunks:
            region = self.start.regions.padded(rows, bucket)
            points = np.where(result.converged[..., None], result.offset, np.nan)
            squares = np.fmax.reduce((points * points).sum(axis=2), axis=1)
            self._farthest[rows] = np.fmax(self._farthest[rows], squares)
            step = max(1, _NUMBERS_IN_CACHE // result.dual[0].size)
            for part in (slice(start, start + step) for start in range(0, len(rows), step)):
                walls = PaddedRegions._make(values[part] for values in region)
                self.try_corners(rows[part], walls.signs, points[part])
                self._draw_conclusions(rows[part], walls, result.dual[part])
        self._findings.reason[self.open & pending.any(axis=1)] = status.STEP_LIMIT

    def try_corners(self, rows: np.ndarray, signs: np.ndarray, points: np.ndarray) -> None:
        """Test the corner nearest to each of the [kb, point, atom] offsets."""
        corners, rows_of_signs = points > 0, signs.astype(np.float32)
        # A clause's true literals are its negated atoms, plus its signs at the true atoms.
        negated = (signs < 0).sum(axis=2, dtype=np.float32) + ~signs.any(axis=2)
        true_literals = rows_of_signs @ corners.astype(np.float32).swapaxes(1, 2)
        is_model = (true_literals > -negated[..., None]).all(axis=1)
        new = is_model.any(axis=1) & (self._findings.status[rows] == status.UNKNOWN)
        first = corners[np.arange(len(rows)), is_model.argmax(axis=1)]
        self._model[rows[new]] = fit(first[new], self.store.max_atoms)
        self._findings.mark(rows[new], status.SAT, status.MODEL)

    def distance(self, squares: np.ndarray) -> np.ndarray:
        """The distance from the cube's centre, with the atoms that were dropped at a corner."""
        return np.sqrt(squares + (self._simplified.store.n_atoms - self.store.n_atoms) / 4)

    def finish(self) -> Findings:
        findings, small, simplified = self._findings, self._small, self._simplified
        findings.true_atoms[:] = small.expand(self._model, findings.true_atoms)
        findings.restore(simplified)
        forced = small.expand(self._true.astype(np.int8) - self._false, simplified.forced)
        n_atoms = simplified.store.n_atoms
        findings.diagnostics.update(
            distance=self.distance(self._farthest),
            bound=unsat_reach(n_atoms, np.asarray(self._xi)) * np.sqrt(n_atoms) / 2,
            probes=self._probes,
            forced=forced * (findings.status != status.UNSAT)[:, None],
        )
        return findings

    def _draw_conclusions(self, rows: np.ndarray, region: PaddedRegions, duals: np.ndarray) -> None:
        of_clauses = duals[..., : region.signs.shape[1]]
        cornerless, true, false = consequences(region.signs, region.clearance, of_clauses)
        self._true[rows] |= fit(true, self.store.max_atoms)
        self._false[rows] |= fit(false, self.store.max_atoms)
        refuted = cornerless | (self._true[rows] & self._false[rows]).any(axis=1)
        self._findings.mark(rows[refuted], status.UNSAT, status.CERTIFICATE)
