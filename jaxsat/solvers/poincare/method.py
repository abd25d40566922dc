"""The barrier descent of Geary (2024), from each KB's analytic centre along 2n directions."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from jaxsat.core import status
from jaxsat.engine.dispatch import run_kernel
from jaxsat.engine.kernel import Chunk, fit, precisions
from jaxsat.kb.batch import KBBatch
from jaxsat.kb.sharing import simplified_once
from jaxsat.kb.store import ClauseStore
from jaxsat.options import Options
from jaxsat.regions import chops
from jaxsat.regions.centres import analytic_centres
from jaxsat.regions.polytopes import Regions
from jaxsat.solvers.findings import Findings
from jaxsat.solvers.poincare.corners import corner_distances
from jaxsat.solvers.poincare.kernel import descent_kernel
from jaxsat.solvers.poincare.steppers import descent_settings


@dataclass(frozen=True)
class _Outcomes:
    findings: Findings
    farthest: np.ndarray
    steps: np.ndarray
    paths: list[np.ndarray | None]

    def record(self, chunk: Chunk, n_atoms: np.ndarray, options: Options) -> None:
        rows, _, result = chunk
        columns, max_steps = self.farthest.shape[1], descent_settings(options)["max_steps"]
        self.farthest[rows] = fit(result.farthest, columns)
        self.steps[rows] = result.steps.sum(axis=1)
        self.findings.true_atoms[rows] = fit(result.model, columns)
        self.findings.mark(rows, status.UNKNOWN, status.CONVERGED)
        self.findings.reason[rows[result.steps.max(axis=1) >= max_steps]] = status.STEP_LIMIT
        self.findings.reason[rows[self.steps[rows] == 0]] = status.NO_START
        self.findings.mark(rows[result.found], status.SAT, status.MODEL)
        if options.path:
            for lane, (row, n) in enumerate(zip(rows, n_atoms[rows], strict=True)):
                path = result.path[lane, : result.steps[lane].max() + 1, :n, : 2 * n]
                self.paths[row] = path.transpose(2, 0, 1).astype(np.float64)


def solve(kbs: KBBatch, options: Options) -> Findings:
    # Forced atoms stay as unused ones, so that norms and bounds are those of the KB's own ball.
    simplified = simplified_once(kbs, options.propagate)
    store = simplified.store
    chop: chops.Chop = chops.Planes(options.xi)
    if options.walls == "spheres":
        chop = chops.Spheres(options.placement, options.delta)
        chop.require_sound(kbs, store)

    regions = Regions.at_depths(store, chop.depths(store))
    centres = analytic_centres(regions, options, open_flat=False)
    findings = Findings.undecided(store)
    findings.reason[:] = centres.status
    findings.status[centres.status == status.EMPTY] = status.UNSAT
    findings.mark(store.n_atoms == 0, status.SAT, status.MODEL)
    farthest = np.full(centres.offset.shape, np.nan)
    outcomes = _Outcomes(findings, farthest, np.zeros(len(store), np.int64), [None] * len(store))

    kernel = descent_kernel(centres, kbs.ids, options)
    rows = np.flatnonzero(centres.converged & ~simplified.refuted & (store.n_atoms > 0))
    for dtype in precisions(options.dtype):
        for chunk in run_kernel(kernel, store, rows, options, dtype):
            outcomes.record(chunk, store.n_atoms, options)
        rows = rows[outcomes.steps[rows] == 0]
    farthest[rows] = np.nan

    _reflect_forced_atoms(outcomes, simplified.forced)
    reach = chops.unsat_norm if options.walls == "spheres" else chops.unsat_reach
    bound = reach(store.n_atoms, chops.smallest_depths(store, regions.depths))
    findings.diagnostics.update(_diagnostics(kbs.store, outcomes, bound, options))
    return findings.restore(simplified)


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
