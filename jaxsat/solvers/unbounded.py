"""The position paper's test for an unbounded region, corrected: a ray must leave *every* wall.

Along such a ray each clause's literals gain in sum, so one of them gains, and the corner that
the ray heads for is a model.
"""

import numpy as np

from jaxsat.core import status
from jaxsat.core.context import Context
from jaxsat.core.limits import GEOMETRY
from jaxsat.core.method import Propagating
from jaxsat.core.reports import Report
from jaxsat.kb.batch import KBBatch
from jaxsat.kb.sharing import simplified_once
from jaxsat.kb.simplify import compact
from jaxsat.regions.polytopes import Regions, interior_points
from jaxsat.solvers.base import FORCED, Solver
from jaxsat.solvers.findings import Findings


class Unbounded(Solver, Propagating):
    """A ray that leaves every wall.

    The corner that such a ray heads for is a model. Only sparse KBs have one.

    >>> import jaxsat
    >>> kbs = jaxsat.from_clauses([[[1, 2], [-1, 2], [1, -2]]])
    >>> jaxsat.solve(kbs, jaxsat.methods.Unbounded()).reason.tolist()
    ['no_ray']
    """

    diagnostics = FORCED
    size_limit, can_refute, is_slow = GEOMETRY, True, False
    context_keys = "device backend dtype"

    def solve(self, kbs: KBBatch, context: Context) -> Report:
        simplified = simplified_once(kbs, self.propagate)
        small = compact(simplified.store)
        # With every wall moved to pass through the cube's centre, the interior is the set of rays.
        rays = interior_points(Regions.at_depths(small.store, small.store.widths / 2), context)
        findings = Findings.undecided(kbs.store)
        findings.reason[:] = np.where(rays.status == status.FLAT, status.NO_RAY, rays.status)
        findings.mark(rays.converged, status.SAT, status.MODEL)
        findings.true_atoms[:] = small.expand(rays.offset > 0, findings.true_atoms)
        findings.diagnostics["forced"] = simplified.forced * ~simplified.refuted[:, None]
        return findings.restore(simplified).report()
