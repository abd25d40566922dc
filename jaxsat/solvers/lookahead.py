"""The native look-ahead search, and its proofs."""

from typing import Any, NamedTuple

import numpy as np

from jaxsat import status
from jaxsat.batching.trees import run_tree_search
from jaxsat.kb.batch import KBBatch
from jaxsat.kb.sharing import simplified_once
from jaxsat.kb.simplify import Compacted, compact
from jaxsat.kb.store import ClauseStore, as_slice
from jaxsat.limits import LOOKAHEAD_ATOMS
from jaxsat.options import Options
from jaxsat.solvers.findings import Findings
from jaxsat.solvers.proofs import BY_PROPAGATION, drat_from_numbers
from jaxsat.solvers.searching import step_budget

_FLAGS = ("found", "done", "refuted", "is_structured")


class Searched(NamedTuple):
    findings: Findings
    is_structured: np.ndarray  # and was given up for that reason


def solve(kbs: KBBatch, options: Options) -> Findings:
    return search(kbs, options).findings


def search(
    kbs: KBBatch, options: Options, most_work: float = np.inf, only_random: bool = False
) -> Searched:
    """With `only_random`, a KB whose structure suits clause learning gets only a brief trial."""
    simplified = simplified_once(kbs, options.propagate)
    small, findings = compact(simplified.store), Findings.undecided(kbs.store)
    rows = np.flatnonzero(small.store.n_atoms <= LOOKAHEAD_ATOMS)
    inputs = {
        "budget": step_budget(options.max_decisions, options),
        "timeout": options.timeout or 0,
        "most_work": most_work,
        "only_random": only_random,
        "proves": options.proof,
    }
    state = _run(searched := small.store.take(rows), inputs)

    findings.reason[rows[~state["found"] & ~state["refuted"]]] = status.STEP_LIMIT
    findings.reason[rows[~state["done"]]] = status.TIMEOUT
    findings.mark(rows[state["found"]], status.SAT, status.MODEL)
    findings.mark(rows[state["refuted"]], status.UNSAT, status.SEARCH)
    values = np.zeros((len(kbs), small.store.max_atoms), bool)
    decisions, is_structured = np.zeros(len(kbs), np.int64), np.zeros(len(kbs), bool)
    values[place := as_slice(rows), : searched.max_atoms] = state["values"]
    decisions[place], is_structured[place] = state["decisions"], state["is_structured"]
    findings.true_atoms[:] = small.expand(values, findings.true_atoms)
    findings.diagnostics["decisions"] = decisions
    if options.proof:
        proofs = findings.diagnostics["proof"] = np.full(len(kbs), None)
        proofs[simplified.refuted] = BY_PROPAGATION
        for row, size in zip(rows.tolist(), state["proof_size"].tolist(), strict=True):
            proofs[row] = _proof(small, row, size, inputs) if size else proofs[row]
    return Searched(findings.restore(simplified), is_structured)


def _run(store: ClauseStore, inputs: dict[str, Any], proof_room: int = 0) -> dict[str, np.ndarray]:
    count = len(store)
    state: dict[str, np.ndarray] = {name: np.zeros(count, bool) for name in _FLAGS}
    state |= {name: np.zeros(count, np.int64) for name in ("decisions", "proof_size")}
    state["values"] = np.zeros((count, store.max_atoms), bool)
    state["proof"] = np.zeros((count, proof_room), np.int32)
    run_tree_search("look_ahead", store, inputs | {"proof_room": proof_room}, state)
    return state


def _proof(small: Compacted, row: int, size: int, inputs: dict[str, Any]) -> str:
    """The search is repeated, now that the room for its proof is known."""
    numbers = _run(small.store.take(np.array([row])), inputs | {"timeout": 0}, size)["proof"][0]
    return drat_from_numbers(numbers, np.flatnonzero(small.used[row]) + 1)
