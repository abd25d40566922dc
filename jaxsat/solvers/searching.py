"""What the solvers that search under a budget have in common."""

from typing import Any

import numpy as np

from jaxsat.core import status
from jaxsat.core.limits import SEARCH, Limit
from jaxsat.engine.dispatch import fits_kernel, run_kernel
from jaxsat.engine.kernel import Kernel, fit
from jaxsat.kb.batch import KBBatch
from jaxsat.kb.sharing import simplified_once
from jaxsat.kb.simplify import compact
from jaxsat.kb.store import as_slice, starts_of
from jaxsat.options import Options
from jaxsat.solvers.findings import Findings

_UNLIMITED = 2**31 - 1


def run_search(
    kbs: KBBatch,
    kernel: Kernel,
    options: Options,
    counters: list[str],
    propagate: bool,
    dtype: str = "float32",
    limit: Limit = SEARCH,
) -> Findings:
    """The kernel gets the KBs over their atoms in use. It reports `values`, `found`, `done`, the
    `counters` and, if it can refute, `refuted`."""
    simplified = simplified_once(kbs, propagate)
    small = compact(simplified.store)
    store, findings = small.store, Findings.undecided(kbs.store)
    findings.diagnostics.update({name: np.zeros(len(store), np.int64) for name in counters})
    findings.mark(store.n_clauses == 0, status.SAT, status.MODEL)
    values = np.zeros((len(store), store.max_atoms), bool)
    searched = np.flatnonzero(fits_kernel(limit, store, options) & (store.n_clauses > 0))
    for rows, _, state in run_kernel(kernel, store, searched, options, dtype):
        findings.mark_search(rows, state.found > 0, state.done, getattr(state, "refuted", None))
        own = state.values.reshape(len(rows), -1) > 0
        values[place := as_slice(rows)] = fit(own, store.max_atoms)
        for name in counters:
            findings.diagnostics[name][place] = getattr(state, name)
    findings.true_atoms[:] = small.expand(values, findings.true_atoms)
    return findings.restore(simplified)


def with_best(kbs: KBBatch, findings: Findings) -> Findings:
    """For a search whose `values` are the best that it saw. They are scored here, on the KBs as
    given."""
    store, broken = kbs.store, np.zeros(len(kbs), np.int64)
    if len(rows := np.flatnonzero(~status.among(findings.status, status.SAT))):
        unsolved = store.take(rows)
        is_broken = unsolved.true_literals(findings.true_atoms[rows]) == 0
        broken[rows] = np.diff(starts_of(is_broken)[unsolved.clause_starts])
    signs = np.where(findings.true_atoms, np.int8(1), np.int8(-1)) * store.atom_mask()
    findings.diagnostics.update(best=signs, broken=broken)
    return findings


def step_budget(given: int | None, options: Options, default: Any = _UNLIMITED) -> Any:
    """A timeout replaces the default budget, but not one that was asked for."""
    if given is not None:
        return given
    return _UNLIMITED if options.timeout else default
