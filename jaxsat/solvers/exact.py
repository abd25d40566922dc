"""Verdicts from the truth table."""

import numpy as np

from jaxsat.core import limits, status
from jaxsat.core.context import Context
from jaxsat.core.method import Propagating, SelfCheck
from jaxsat.core.reports import Report
from jaxsat.kb.batch import KBBatch
from jaxsat.kb.sharing import simplified_once
from jaxsat.kb.simplify import compact_for_table
from jaxsat.solvers.base import Solver
from jaxsat.solvers.findings import Findings
from jaxsat.solvers.truth_table import first_models


class ExactSolver(Solver, Propagating):
    """The truth table.

    >>> import jaxsat
    >>> kbs = jaxsat.from_clauses([[[1, 2], [-1, 2], [1, -2]]])
    >>> jaxsat.solve(kbs, jaxsat.methods.ExactSolver()).model.tolist()
    [[1, 2]]
    """

    size_limit, is_complete, is_slow = limits.TABLE, True, False
    context_keys = "device backend"
    self_checks = (SelfCheck("truth table"),)

    def solve(self, kbs: KBBatch, context: Context) -> Report:
        simplified = simplified_once(kbs, self.propagate)
        small = compact_for_table(simplified.store)
        fits = small.store.n_atoms <= limits.TABLE_ATOMS
        found, values = first_models(small.store, np.flatnonzero(fits), context)

        findings = Findings.undecided(kbs.store)
        findings.mark(fits, status.UNSAT, status.SEARCH)
        findings.mark(found, status.SAT, status.MODEL)
        findings.true_atoms[:] = small.expand(values, findings.true_atoms)
        return findings.restore(simplified).report()
