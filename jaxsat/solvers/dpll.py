"""The solver `dpll`. In JAX its kernel can also count the models."""

from functools import partial
from typing import Literal

import numpy as np

from jaxsat.core.context import Context
from jaxsat.core.limits import SEARCH
from jaxsat.core.method import Propagating, SelfCheck
from jaxsat.core.options import option
from jaxsat.core.reports import Report
from jaxsat.engine.buckets import Bucket
from jaxsat.engine.kernel import JaxForm, Kernel, NativeForm
from jaxsat.kb.batch import KBBatch
from jaxsat.kb.store import ClauseStore
from jaxsat.solvers.base import DECISIONS, Deciding, Solver
from jaxsat.solvers.searching import Route, run_search


class Dpll(Solver, Propagating, Deciding):
    """Backtracking search.

    It is the textbook's DPLL, on many KBs at once.

    It has early termination, pure symbols and unit clauses, and tries true first. A split's second
    case is not another decision.

    >>> import jaxsat
    >>> kbs = jaxsat.from_clauses([[[1, 2], [-1, 2], [1, -2]]])
    >>> jaxsat.solve(kbs, jaxsat.methods.Dpll(branching="shortest")).model.tolist()
    [[1, 2]]
    """

    branching: Literal["first", "shortest"] = option(
        "first", "Split on the first atom, or by the shortest clauses."
    )

    diagnostics = DECISIONS
    size_limit, is_complete, is_slow = SEARCH, True, False
    context_keys = "device backend timeout"
    self_checks = (SelfCheck("dpll"),)

    def solve(self, kbs: KBBatch, context: Context) -> Report:
        budget, by_shortest = context.budget(self.max_decisions), self.branching == "shortest"
        native = NativeForm("search", settings={"budget": budget, "by_shortest": by_shortest})
        in_jax = partial(_in_jax, budget, by_shortest, counting=False)
        return run_search(
            self, kbs, lambda _: [Route(Kernel(native, in_jax, context.timeout), context)]
        )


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
