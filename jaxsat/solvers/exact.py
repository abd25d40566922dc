"""Verdicts from the truth table."""

import numpy as np

from jaxsat.core import limits, status
from jaxsat.kb.batch import KBBatch
from jaxsat.kb.sharing import simplified_once
from jaxsat.kb.simplify import compact_for_table
from jaxsat.options import Options
from jaxsat.solvers.findings import Findings
from jaxsat.solvers.truth_table import first_models


def solve(kbs: KBBatch, options: Options) -> Findings:
    simplified = simplified_once(kbs, options.propagate)
    small = compact_for_table(simplified.store)
    fits = small.store.n_atoms <= limits.TABLE_ATOMS
    found, values = first_models(small.store, np.flatnonzero(fits), options)

    findings = Findings.undecided(kbs.store)
    findings.mark(fits, status.UNSAT, status.SEARCH)
    findings.mark(found, status.SAT, status.MODEL)
    findings.true_atoms[:] = small.expand(values, findings.true_atoms)
    return findings.restore(simplified)
