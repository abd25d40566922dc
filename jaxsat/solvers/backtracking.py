"""The DPLL kernel, which finds a first model or, in its JAX form, counts them all."""

from functools import partial

import numpy as np

from jaxsat.engine.buckets import Bucket
from jaxsat.engine.kernel import JaxForm, Kernel, NativeForm
from jaxsat.kb.store import ClauseStore


def dpll_kernel(max_decisions: int, by_shortest: bool, timeout: float | None) -> Kernel:
    native = NativeForm("search", settings={"budget": max_decisions, "by_shortest": by_shortest})
    return Kernel(native, partial(_in_jax, max_decisions, by_shortest, counting=False), timeout)


def counting_kernel(max_decisions: int) -> Kernel:
    return Kernel(None, partial(_in_jax, max_decisions, by_shortest=True, counting=True))


def _in_jax(max_decisions: int, by_shortest: bool, counting: bool) -> JaxForm:
    from jaxsat_kernels.search import dpll

    def prepare(chunk: ClauseStore, rows: np.ndarray, bucket: Bucket) -> dpll.Problem:
        per_atom = np.zeros((len(rows), bucket.atoms), np.int32)
        zero, unset = np.zeros(len(rows), np.int32), np.zeros(len(rows), bool)
        values = per_atom - (np.arange(bucket.atoms) >= chunk.n_atoms[:, None])  # padding is false
        counts = (zero, per_atom) if counting else (None, None)
        state = dpll.State._make((values, per_atom, zero, zero, unset, unset, unset, *counts))
        return dpll.Problem._make((chunk.occurrence_bits(bucket.clauses, bucket.atoms), state))

    def working_set(bucket: Bucket) -> int:
        return bucket.atoms * (16 + bucket.clauses // 8)

    constants = (("by_shortest", by_shortest),)
    return JaxForm(dpll.search, prepare, working_set, max_decisions, constants, resumable=True)
