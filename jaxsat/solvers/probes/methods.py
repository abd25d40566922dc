"""The papers' Euclidean methods. They differ in the axes along which they probe the region."""

from functools import partial

import numpy as np

from jaxsat.core import status
from jaxsat.core.context import Context
from jaxsat.core.limits import GEOMETRY
from jaxsat.core.method import Chopping, Diagnostic, MovingFaces, Propagating
from jaxsat.core.options import option
from jaxsat.core.randomness import Stream, derive, normal
from jaxsat.core.reports import Report
from jaxsat.kb.batch import KBBatch
from jaxsat.regions.centres import analytic_centres
from jaxsat.regions.extremes import own_axes
from jaxsat.regions.polytopes import PaddedRegions, Regions
from jaxsat.regions.refinements import ellipsoid_centres
from jaxsat.solvers.base import FORCED, Solver
from jaxsat.solvers.probes.probing import Probing


class _Prober(Solver, Propagating, Chopping):
    diagnostics = FORCED | {
        "distance": Diagnostic(float, "cube edges", "From the centre to the farthest point."),
        "bound": Diagnostic(
            float, "cube edges", "The distance that no unsatisfiable KB passes.", is_headline=False
        ),
        "probes": Diagnostic(int, "linear programmes", "How many it solved.", is_headline=False),
    }
    size_limit, can_refute = GEOMETRY, True
    context_keys = "device backend dtype"


class Lp(_Prober):
    """Linear programmes along the 2n axes.

    It tests the corner nearest to each extreme point, which is the optimal face's analytic centre.
    In `distance`, forced and unused atoms count as at a corner.

    Each programme's dual weighs the chops into one inequality a·q + b ≥ 0, with q = p − ½, that
    every model keeps. Its slack at the best corner is s = b + ‖a‖₁/2. If s < 0 there is no model,
    and if s < |aᵢ| atom i is forced. That is checked in float64 with a margin of 1e-9.

    >>> import jaxsat
    >>> kbs = jaxsat.from_clauses([[[1, 2], [-1, 2], [1, -2]]])
    >>> jaxsat.solve(kbs, jaxsat.methods.Lp()).model.tolist()
    [[1, 2]]
    """

    def solve(self, kbs: KBBatch, context: Context) -> Report:
        probing = Probing(kbs, self.propagate, self.xi, context)
        probing.probe(own_axes, probing.open)
        return probing.finish().report()


class Rotation(_Prober):
    """Linear programmes along rotated axes.

    This is the thesis's singleton detection: `lp` in random frames.

    >>> import jaxsat
    >>> kbs = jaxsat.from_clauses([[[1, 2], [-1, 2], [1, -2]]])
    >>> jaxsat.solve(kbs, jaxsat.methods.Rotation(rotations=2)).model.tolist()
    [[1, 2]]
    """

    rotations: int = option(8, "Most rotations of the axes.", at_least=1, at_most=10_000)

    context_keys = "device backend dtype seed"

    def solve(self, kbs: KBBatch, context: Context) -> Report:
        """Singleton detection: a fresh random frame for each KB that is still open."""
        probing = Probing(kbs, self.propagate, self.xi, context)
        sizes, keys = probing.store.n_atoms, derive(context.seed, Stream.PROBES, kbs.run_ids)

        def rotated(number: int, rows: np.ndarray, n_atoms: int) -> np.ndarray:
            frames = np.zeros((len(rows), n_atoms, n_atoms))
            for n in np.unique(sizes[rows]).tolist():
                lanes, places = sizes[rows] == n, np.arange(n)
                noise = normal(
                    derive(keys[rows[lanes], None, None], number, places[:, None], places)
                )
                frames[lanes, :n, :n] = np.linalg.qr(noise).Q.swapaxes(1, 2)
            return frames

        for number in range(self.rotations):
            if probing.open.any():
                probing.probe(partial(rotated, number), probing.open)
        return probing.finish().report()


class MveSolver(_Prober, MovingFaces):
    """Linear programmes along the largest inscribed ellipsoid's axes.

    As `lp`, but the ends of the ellipsoid's chords are tested too. With a `face_margin`, an
    unsatisfiable KB's `chord_distance` can pass the bound, so it proves nothing.

    >>> import jaxsat
    >>> kbs = jaxsat.from_clauses([[[1, 2], [-1, 2], [1, -2]]])
    >>> jaxsat.solve(kbs, jaxsat.methods.MveSolver()).model.tolist()
    [[1, 2]]
    """

    diagnostics = {
        "chord_distance": Diagnostic(
            float, "cube edges", "To the farthest end of an axis's chord.", is_headline=False
        )
    }

    def solve(self, kbs: KBBatch, context: Context) -> Report:
        """Moved faces shape the ellipsoid and end its chords. The programmes keep to the cube."""
        probing = Probing(kbs, self.propagate, self.xi, context)
        store, start = probing.store, probing.start
        if self.face_margin:
            start = analytic_centres(Regions.at_depths(store, self.xi, self.face_margin), context)
        wanted, squares = probing.open, np.full(len(store), np.nan)
        axes: dict[int, np.ndarray] = {}

        def take(
            rows: np.ndarray, region: PaddedRegions, centres: np.ndarray, forms: np.ndarray
        ) -> None:
            frames = np.zeros_like(forms)
            for n in np.unique(store.n_atoms[rows]).tolist():
                lanes = store.n_atoms[rows] == n
                frames[lanes, :n, :n] = np.linalg.eigh(forms[lanes, :n, :n])[1].swapaxes(1, 2)
            axes.update(zip(rows.tolist(), frames.astype(np.float32), strict=True))
            ends = _chord_ends(region, centres, frames)
            squares[rows] = np.fmax.reduce((ends * ends).sum(axis=2), axis=1)
            probing.try_corners(rows, region.signs, ends)

        start.status[start.converged & ~wanted] = status.NO_START
        fitted = ellipsoid_centres(start, context, take).converged
        probing.probe(
            lambda rows, _: np.stack([axes[row] for row in rows.tolist()]), wanted & fitted
        )
        unfitted = probing.open & ~fitted
        findings = probing.finish()
        findings.reason[unfitted] = status.STEP_LIMIT
        findings.diagnostics["chord_distance"] = probing.distance(squares)
        return findings.report()


def _chord_ends(region: PaddedRegions, centres: np.ndarray, frames: np.ndarray) -> np.ndarray:
    """[kb, 2·axis, atom]: where each axis through the centre leaves the region; NaN for padding."""
    signs, clearance, half_width = (np.asarray(part, np.float64) for part in region)
    moves, centres = np.hstack([frames, -frames]), centres[:, None].astype(np.float64)
    slack = clearance[:, None] + centres @ signs.swapaxes(1, 2)
    to_face = half_width[:, None, None] - np.sign(moves) * centres
    nearness = np.maximum(
        (-moves @ signs.swapaxes(1, 2) / slack).max(axis=2), (np.abs(moves) / to_face).max(axis=2)
    )
    return centres + moves / np.where(nearness > 0, nearness, np.nan)[..., None]
