"""The DPLL kernel, which finds a first model or counts them all."""

import numpy as np

from jaxsat.batching.buckets import Bucket
from jaxsat.batching.runner import Kernel
from jaxsat.kb.store import ClauseStore
from jaxsat_kernels.search import dpll


def dpll_kernel(max_decisions: int, by_shortest: bool, counting: bool = False) -> Kernel:
    def prepare(chunk: ClauseStore, rows: np.ndarray, bucket: Bucket) -> dpll.Problem:
        per_atom = np.zeros((len(rows), bucket.atoms), np.int32)
        zero, unset = np.zeros(len(rows), np.int32), np.zeros(len(rows), bool)
        values = per_atom - (np.arange(bucket.atoms) >= chunk.n_atoms[:, None])  # padding is false
        counts = (zero, per_atom) if counting else (None, None)
        state = dpll.State._make((values, per_atom, zero, zero, unset, unset, unset, *counts))
        return dpll.Problem._make((chunk.occurrence_bits(bucket.clauses, bucket.atoms), state))

    def working_set(bucket: Bucket) -> int:
        return bucket.atoms * (16 + bucket.clauses // 8)

    return Kernel(dpll.search, prepare, working_set, max_decisions, (("by_shortest", by_shortest),))
