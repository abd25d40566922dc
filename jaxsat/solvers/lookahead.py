"""The native look-ahead search, and its proofs."""

from typing import Any

import numpy as np

from jaxsat.core import status
from jaxsat.core.context import Context
from jaxsat.core.limits import LOOKAHEAD, LOOKAHEAD_ATOMS
from jaxsat.core.method import Propagating, SelfCheck
from jaxsat.core.reports import Report
from jaxsat.engine.trees import run_tree_search, searches_natively
from jaxsat.kb.batch import KBBatch
from jaxsat.kb.sharing import simplified_once
from jaxsat.kb.simplify import Compacted, compact_natively
from jaxsat.kb.store import ClauseStore, as_slice
from jaxsat.solvers.base import Deciding, Proving, Solver
from jaxsat.solvers.cdcl.method import Cdcl
from jaxsat.solvers.findings import Findings
from jaxsat.solvers.proofs import BY_PROPAGATION, drat_from_numbers

_FLAGS = ("found", "done", "refuted")
# Up to here, unused atoms cost the search less than renumbering does.
_FEW_ATOMS = 128


class Lookahead(Solver, Propagating, Deciding, Proving):
    """Backtracking search that probes before each split.

    It tries both values of the atoms that are most needed, and propagates each. A value that leads
    to a conflict forces its opposite. It then splits on the best of them. Every probe is also
    completed to an assignment and tested, which often ends the search early.

    `decisions` includes the splits that only fill a vector of sixteen nodes. The search is the same
    on every processor. A proof doubles the time of a refutation. It has only a native form, without
    which `cdcl` stands in.

    >>> import jaxsat
    >>> kbs = jaxsat.from_clauses([[[1, 2], [-1, 2], [1, -2]]])
    >>> jaxsat.solve(kbs, jaxsat.methods.Lookahead()).model.tolist()
    [[1, 2]]
    """

    size_limit, is_complete, is_slow = LOOKAHEAD, True, False
    context_keys = "backend timeout"
    self_checks = (SelfCheck("lookahead", is_native_only=True),)

    def solve(self, kbs: KBBatch, context: Context, most_work: Any = np.inf) -> Report:
        """`most_work` is one number, or one per KB."""
        if not searches_natively(context):
            methods = status.filled(len(kbs), Cdcl.name)
            return Cdcl(proof=self.proof).solve(kbs, context) | {"method": methods}
        simplified = simplified_once(kbs, self.propagate)
        small, findings = _renumbered(simplified.store), Findings.undecided(kbs.store)
        rows = np.flatnonzero(small.store.n_atoms <= LOOKAHEAD_ATOMS)
        inputs = {
            "budget": context.budget(self.max_decisions),
            "timeout": context.timeout or 0,
            "most_work": np.broadcast_to(most_work, len(kbs))[rows],
            "proves": self.proof,
        }
        state = _run(searched := small.store.take(rows), inputs, is_timed=context._is_timed)

        findings.add_seconds(rows, state.get("seconds"))
        findings.mark_search(rows, state["found"], state["done"], state["refuted"])
        values = np.zeros((len(kbs), small.store.max_atoms), bool)
        decisions = findings.diagnostics["decisions"] = np.zeros(len(kbs), np.int64)
        values[place := as_slice(rows), : searched.max_atoms] = state["values"]
        decisions[place] = state["decisions"]
        findings.true_atoms[:] = small.expand(values, findings.true_atoms)
        if self.proof:
            proofs = findings.diagnostics["proof"] = np.full(len(kbs), None)
            proofs[simplified.refuted] = BY_PROPAGATION
            for row, size in zip(rows.tolist(), state["proof_size"].tolist(), strict=True):
                if size:
                    proofs[row] = _proof(small, row, size, inputs)
        return findings.restore(simplified).report()


def _renumbered(store: ClauseStore) -> Compacted:
    if store.max_atoms <= _FEW_ATOMS:
        return Compacted(store, store.atom_mask())
    return compact_natively(store, spared=store.n_atoms <= _FEW_ATOMS)


def _run(
    store: ClauseStore, inputs: dict[str, Any], proof_room: int = 0, is_timed: bool = False
) -> dict[str, np.ndarray]:
    count = len(store)
    state: dict[str, np.ndarray] = {name: np.zeros(count, bool) for name in _FLAGS}
    state |= {name: np.zeros(count, np.int64) for name in ("decisions", "proof_size")}
    state["values"] = np.zeros((count, store.max_atoms), bool)
    state["proof"] = np.zeros((count, proof_room), np.int32)
    state |= {"seconds": np.zeros(count)} if is_timed else {}
    run_tree_search("look_ahead", store, inputs | {"proof_room": proof_room}, state)
    return state


def _proof(small: Compacted, row: int, size: int, inputs: dict[str, Any]) -> str:
    """The search is repeated, now that the room for its proof is known."""
    unlimited = inputs | {"timeout": 0, "most_work": np.inf}
    numbers = _run(small.store.take(np.array([row])), unlimited, size)["proof"][0]
    return drat_from_numbers(numbers, np.flatnonzero(small.used[row]) + 1)
