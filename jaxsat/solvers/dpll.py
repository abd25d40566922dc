"""The textbook's complete search, batched."""

from jaxsat.kb.batch import KBBatch
from jaxsat.options import Options
from jaxsat.solvers.backtracking import dpll_kernel
from jaxsat.solvers.findings import Findings
from jaxsat.solvers.searching import run_search, step_budget


def solve(kbs: KBBatch, options: Options) -> Findings:
    budget = step_budget(options.max_decisions, options)
    kernel = dpll_kernel(budget, options.branching == "shortest", options.timeout)
    return run_search(kbs, kernel, options, ["decisions"], options.propagate)
