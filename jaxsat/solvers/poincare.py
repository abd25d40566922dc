"""The barrier descent of Geary (2024), from each KB's analytic centre along 2n directions."""

from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np

from jaxsat import status
from jaxsat.batching.buckets import Bucket
from jaxsat.batching.runner import Chunk, Kernel, fit, precisions, run_kernel
from jaxsat.batching.sparse import sparse_groups
from jaxsat.errors import OptionError
from jaxsat.kb import chops
from jaxsat.kb.batch import KBBatch
from jaxsat.kb.directions import fixed_directions, random_directions
from jaxsat.kb.randomness import derive, normal
from jaxsat.kb.simplify import simplify
from jaxsat.kb.store import ClauseStore
from jaxsat.limits import MAX_PATH_NUMBERS
from jaxsat.options import Options
from jaxsat.regions.centres import analytic_centres
from jaxsat.regions.polytopes import Regions
from jaxsat.solvers.corners import corner_distances
from jaxsat.solvers.findings import Findings
from jaxsat.solvers.steppers import descent_settings
from jaxsat_kernels.ball import charts, descent
from jaxsat_kernels.ball.walls import Curved

_CURVED = {
    "spheres": Curved(clauses=True, faces=True),
    "planes": Curved(clauses=False, faces=False),
    "mixed": Curved(clauses=False, faces=True),
}
# A fixed nudge to every direction. Without it a symmetry of the KB, such as an unused atom,
# would hold the descent on a saddle.
_NUDGE = 1e-3
_ATOMS_A_LITERAL = 10.1  # with this many for each literal of a clause, gathers beat a dense product


@dataclass(frozen=True)
class _Outcomes:
    findings: Findings
    farthest: np.ndarray
    steps: np.ndarray
    paths: list[np.ndarray | None]

    def record(self, chunk: Chunk, max_steps: int) -> None:
        rows, problem, result = chunk
        columns = self.farthest.shape[1]
        self.farthest[rows] = fit(result.farthest, columns)
        self.steps[rows] = result.steps.sum(axis=1)
        self.findings.true_atoms[rows] = fit(result.model, columns)
        self.findings.mark(rows, status.UNKNOWN, status.CONVERGED)
        self.findings.reason[rows[result.steps.max(axis=1) >= max_steps]] = status.STEP_LIMIT
        self.findings.reason[rows[self.steps[rows] == 0]] = status.NO_START
        self.findings.mark(rows[result.found], status.SAT, status.MODEL)
        if result.path is not None:
            for lane, (row, n) in enumerate(zip(rows, problem.n_atoms, strict=True)):
                path = result.path[lane, : result.steps[lane].max() + 1, :n, : 2 * n]
                self.paths[row] = path.transpose(2, 0, 1).astype(np.float64)


def solve(kbs: KBBatch, options: Options) -> Findings:
    # Forced atoms stay as unused ones, so that norms and bounds are those of the KB's own ball.
    simplified = simplify(kbs.store, options.propagate)
    store = simplified.store
    chop: chops.Chop = chops.Planes(options.xi)
    if options.walls == "spheres":
        chop = chops.Spheres(options.placement, options.delta)
        chop.require_sound(kbs, store)
    settings = descent_settings(options)

    regions = Regions.at_depths(store, chop.depths(store))
    centres = analytic_centres(regions, options, open_flat=False)
    findings = Findings.undecided(store)
    findings.reason[:] = centres.status
    findings.status[centres.status == status.EMPTY] = status.UNSAT
    findings.mark(store.n_atoms == 0, status.SAT, status.MODEL)
    farthest = np.full(centres.offset.shape, np.nan)
    outcomes = _Outcomes(findings, farthest, np.zeros(len(store), np.int64), [None] * len(store))

    kernel = partial(_kernel, regions, centres.offset, kbs.ids, settings, options)
    rows = np.flatnonzero(centres.converged & ~simplified.refuted & (store.n_atoms > 0))
    for dtype in precisions(options.dtype):
        for width, members in sparse_groups(store, rows, _ATOMS_A_LITERAL, options.device):
            for chunk in run_kernel(kernel(width), store, members, options.device, dtype):
                outcomes.record(chunk, int(settings.max_steps))
        rows = rows[outcomes.steps[rows] == 0]
    farthest[rows] = np.nan

    _reflect_forced_atoms(outcomes, simplified.forced)
    reach = chops.unsat_norm if options.walls == "spheres" else chops.unsat_reach
    bound = reach(store.n_atoms, chops.smallest_depths(store, chop))
    findings.diagnostics.update(_diagnostics(kbs.store, outcomes, bound, options))
    return findings.restore(simplified)


def _kernel(
    regions: Regions,
    centres: np.ndarray,
    ids: np.ndarray,
    settings: Any,
    options: Options,
    width: int,
) -> Kernel:
    """`width` is that of the padded literals, or 0 for a dense matrix."""
    curved = _CURVED[options.walls]
    path_length = settings.max_steps + 2 if options.path else 0

    def prepare(chunk: ClauseStore, rows: np.ndarray, bucket: Bucket) -> descent.Problem:
        clauses, clearance, *_ = regions.polytope(chunk, rows, bucket, width)
        n_atoms = chunk.n_atoms[:, None]
        offset = fit(centres[rows], bucket.atoms) * (np.arange(bucket.atoms) < n_atoms)
        start = 2 * offset / np.sqrt(n_atoms)
        if curved.faces:
            start = charts.cube_to_ball(offset + 0.5, n_atoms)
        directions = np.zeros((len(rows), bucket.atoms, 2 * bucket.atoms))
        for n in np.unique(n_atoms).tolist():
            lanes = chunk.n_atoms == n
            if options.directions == "random":
                vectors = random_directions(n, options.seed, ids[rows[lanes]])
            else:
                vectors = _nudged_directions(n, options.directions)
            directions[lanes, :n, : 2 * n] = vectors.swapaxes(-1, -2)
        return descent.Problem._make((clauses, clearance, chunk.n_atoms, start, directions))

    def working_set(bucket: Bucket) -> int:
        if (longest := MAX_PATH_NUMBERS // (2 * bucket.atoms**2)) < path_length:
            raise OptionError(f"for paths of KBs this large, max_steps is at most {longest - 2:,}")
        return 2 * bucket.atoms * (4 * bucket.clauses + (16 + path_length) * bucket.atoms)

    constants = (("curved", curved), ("sparse", width > 0), ("path_length", path_length))
    return Kernel(descent.descend, prepare, working_set, settings, constants)


@cache
def _nudged_directions(n_atoms: int, kind: str) -> np.ndarray:
    noise = normal(derive(0, np.arange(2 * n_atoms)[:, None], np.arange(n_atoms)))
    return fixed_directions(n_atoms, kind) + _NUDGE * noise


def _reflect_forced_atoms(outcomes: _Outcomes, forced: np.ndarray) -> None:
    """The region is symmetric in an unused atom, so points can move to its forced side."""
    np.copysign(outcomes.farthest, forced, out=outcomes.farthest, where=forced != 0)
    for row in np.flatnonzero(forced.any(axis=1)):
        if (path := outcomes.paths[row]) is not None:
            signs = forced[row, : path.shape[2]]
            np.copysign(path, signs, out=path, where=signs != 0)


def _diagnostics(
    store: ClauseStore, outcomes: _Outcomes, bound: np.ndarray, options: Options
) -> dict[str, Any]:
    points = outcomes.farthest
    norm = np.where(outcomes.steps > 0, np.linalg.norm(points, axis=1), np.nan)
    diagnostics = {
        "norm": norm,
        "bound": bound,
        "hyperbolic_distance": 2 * np.arctanh(np.minimum(norm, 1 - 1e-16)),
        "corner_distance": corner_distances(store, points, norm, options),
        "steps": outcomes.steps,
        "point": np.where(store.atom_mask(), points, np.nan),
    }
    return diagnostics | ({"path": outcomes.paths} if options.path else {})
