"""The textbook's complete search, batched."""

from collections.abc import Iterator

import numpy as np

from jaxsat.batching.runner import Chunk, run_kernel
from jaxsat.batching.slices import run_in_slices
from jaxsat.counting.backtracking import dpll_kernel
from jaxsat.kb.batch import KBBatch
from jaxsat.kb.store import ClauseStore
from jaxsat.options import Options
from jaxsat.solvers.findings import Findings
from jaxsat.solvers.searching import run_search, step_budget


def solve(kbs: KBBatch, options: Options) -> Findings:
    def search(store: ClauseStore, rows: np.ndarray) -> Iterator[Chunk]:
        budget = step_budget(options.max_decisions, options)
        kernel = dpll_kernel(budget, by_shortest=options.branching == "shortest")
        arguments = (store, rows, options.device, "float32")
        return run_in_slices(run_kernel, kernel, options.timeout, *arguments)

    return run_search(kbs, options.propagate, search, ["decisions"])
