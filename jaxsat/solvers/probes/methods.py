"""The papers' Euclidean methods. They differ in the axes along which they probe the region."""

from functools import partial

import numpy as np

from jaxsat.core import status
from jaxsat.core.randomness import Stream, derive, normal
from jaxsat.kb.batch import KBBatch
from jaxsat.options import Options
from jaxsat.regions.centres import analytic_centres
from jaxsat.regions.extremes import own_axes
from jaxsat.regions.polytopes import PaddedRegions, Regions
from jaxsat.regions.refinements import ellipsoid_centres
from jaxsat.solvers.findings import Findings
from jaxsat.solvers.probes.probing import Probing


def along_axes(kbs: KBBatch, options: Options) -> Findings:
    probing = Probing(kbs, options)
    probing.probe(own_axes, probing.open)
    return probing.finish()


def along_rotations(kbs: KBBatch, options: Options) -> Findings:
    """Singleton detection: a fresh random frame for each KB that is still open."""
    probing = Probing(kbs, options)
    sizes, keys = probing.store.n_atoms, derive(options.seed, Stream.PROBES, kbs.ids)

    def rotated(number: int, rows: np.ndarray, n_atoms: int) -> np.ndarray:
        frames = np.zeros((len(rows), n_atoms, n_atoms))
        for n in np.unique(sizes[rows]).tolist():
            lanes, places = sizes[rows] == n, np.arange(n)
            noise = normal(derive(keys[rows[lanes], None, None], number, places[:, None], places))
            frames[lanes, :n, :n] = np.linalg.qr(noise).Q.swapaxes(1, 2)
        return frames

    for number in range(options.rotations):
        if probing.open.any():
            probing.probe(partial(rotated, number), probing.open)
    return probing.finish()


def along_ellipsoid(kbs: KBBatch, options: Options) -> Findings:
    """Moved faces shape the ellipsoid and end its chords. The programmes keep to the cube."""
    probing = Probing(kbs, options)
    store, start = probing.store, probing.start
    if options.face_margin:
        start = analytic_centres(Regions.at_depths(store, options.xi, options.face_margin), options)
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
    fitted = ellipsoid_centres(start, options, take).converged
    probing.probe(lambda rows, _: np.stack([axes[row] for row in rows.tolist()]), wanted & fitted)
    unfitted = probing.open & ~fitted
    findings = probing.finish()
    findings.reason[unfitted] = status.STEP_LIMIT
    findings.diagnostics["chord_distance"] = probing.distance(squares)
    return findings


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
