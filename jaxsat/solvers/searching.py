"""What the solvers that search under a budget have in common."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from jaxsat import limits, status
from jaxsat.batching.runner import Chunk, fit
from jaxsat.kb.batch import KBBatch
from jaxsat.kb.simplify import compact, simplify
from jaxsat.kb.store import ClauseStore
from jaxsat.options import Options
from jaxsat.solvers.findings import Findings

_UNLIMITED = 2**31 - 1

# (the KBs over the atoms in use, the rows to search) → chunks whose outputs are final states
Search = Callable[[ClauseStore, np.ndarray], Iterator[Chunk]]


def run_search(kbs: KBBatch, propagate: bool, search: Search, counters: list[str]) -> Findings:
    """A state has `values`, `found`, `done`, the `counters` and, if it can refute, `refuted`."""
    simplified = simplify(kbs.store, propagate)
    small = compact(simplified.store)
    store, findings = small.store, Findings.undecided(kbs.store)
    findings.diagnostics.update({name: np.zeros(len(store), np.int64) for name in counters})
    findings.mark(store.n_clauses == 0, status.SAT, status.MODEL)
    values = np.zeros((len(store), store.max_atoms), bool)
    fits = limits.fits_geometry(store.n_atoms, store.n_clauses)
    for rows, _, state in search(store, np.flatnonzero(fits & (store.n_clauses > 0))):
        findings.reason[rows[state.done]] = status.STEP_LIMIT
        findings.reason[rows[~state.done]] = status.TIMEOUT
        findings.mark(rows[state.found], status.SAT, status.MODEL)
        if hasattr(state, "refuted"):
            findings.mark(rows[state.refuted], status.UNSAT, status.SEARCH)
        values[rows] = fit(state.values > 0, store.max_atoms)
        for name in counters:
            findings.diagnostics[name][rows] = getattr(state, name)
    findings.true_atoms[:] = small.expand(values, findings.true_atoms)
    return findings.restore(simplified)


def step_budget(given: int | None, options: Options, default: Any = _UNLIMITED) -> Any:
    """A timeout replaces the default budget, but not one that was asked for."""
    if given is not None:
        return given
    return _UNLIMITED if options.timeout else default
