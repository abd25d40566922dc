"""The position paper's test for an unbounded region, corrected: a ray must leave *every* wall.

Along such a ray each clause's literals gain in sum, so one of them gains, and the corner that
the ray heads for is a model.
"""

import numpy as np

from jaxsat.core import status
from jaxsat.kb.batch import KBBatch
from jaxsat.kb.sharing import simplified_once
from jaxsat.kb.simplify import compact
from jaxsat.options import Options
from jaxsat.regions.polytopes import Regions, interior_points
from jaxsat.solvers.findings import Findings


def solve(kbs: KBBatch, options: Options) -> Findings:
    simplified = simplified_once(kbs, options.propagate)
    small = compact(simplified.store)
    # With every wall moved to pass through the cube's centre, the interior is the set of rays.
    rays = interior_points(Regions.at_depths(small.store, small.store.widths / 2), options)
    findings = Findings.undecided(kbs.store)
    findings.reason[:] = np.where(rays.status == status.FLAT, status.NO_RAY, rays.status)
    findings.mark(rays.converged, status.SAT, status.MODEL)
    findings.true_atoms[:] = small.expand(rays.offset > 0, findings.true_atoms)
    findings.diagnostics["forced"] = simplified.forced * ~simplified.refuted[:, None]
    return findings.restore(simplified)
