"""The textbook's complete search, batched."""

from collections.abc import Iterator

import numpy as np

from jaxsat.batching.buckets import Bucket
from jaxsat.batching.runner import Chunk, Kernel, run_kernel
from jaxsat.batching.slices import run_in_slices
from jaxsat.kb.batch import KBBatch
from jaxsat.kb.store import ClauseStore
from jaxsat.options import Options
from jaxsat.solvers.findings import Findings
from jaxsat.solvers.searching import run_search, step_budget
from jaxsat_kernels import dpll


def solve(kbs: KBBatch, options: Options) -> Findings:
    def search(store: ClauseStore, rows: np.ndarray) -> Iterator[Chunk]:
        constants = (("by_shortest", options.branching == "shortest"),)
        budget = step_budget(options.max_decisions, options)
        kernel = Kernel(dpll.search, _prepare, _working_set, budget, constants)
        arguments = (store, rows, options.device, "float32")
        return run_in_slices(run_kernel, kernel, options.timeout, *arguments)

    return run_search(kbs, options.propagate, search, ["decisions"])


def _prepare(chunk: ClauseStore, rows: np.ndarray, bucket: Bucket) -> dpll.Problem:
    per_atom = np.zeros((len(rows), bucket.atoms), np.int32)
    zero, unset = np.zeros(len(rows), np.int32), np.zeros(len(rows), bool)
    state = dpll.State._make((per_atom, per_atom, zero, zero, unset, unset, unset))
    return dpll.Problem._make((chunk.occurrence_bits(bucket.clauses, bucket.atoms), state))


def _working_set(bucket: Bucket) -> int:
    return bucket.atoms * (16 + bucket.clauses // 8)
