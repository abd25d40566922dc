"""What the solvers that search under a budget have in common."""

from typing import Any

import numpy as np

from jaxsat import limits, status
from jaxsat.batching.engine import run_kernel
from jaxsat.batching.kernel import Kernel, fit
from jaxsat.kb.batch import KBBatch
from jaxsat.kb.sharing import simplified_once
from jaxsat.kb.simplify import compact
from jaxsat.kb.store import as_slice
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
) -> Findings:
    """The kernel gets the KBs over their atoms in use. It reports `values`, `found`, `done`, the
    `counters` and, if it can refute, `refuted`."""
    simplified = simplified_once(kbs, propagate)
    small = compact(simplified.store)
    store, findings = small.store, Findings.undecided(kbs.store)
    findings.diagnostics.update({name: np.zeros(len(store), np.int64) for name in counters})
    findings.mark(store.n_clauses == 0, status.SAT, status.MODEL)
    values = np.zeros((len(store), store.max_atoms), bool)
    fits = limits.fits_geometry(store.n_atoms, store.n_clauses)
    searched = np.flatnonzero(fits & (store.n_clauses > 0))
    for rows, _, state in run_kernel(kernel, store, searched, options, dtype):
        findings.mark_search(rows, state.found, state.done, getattr(state, "refuted", None))
        values[place := as_slice(rows)] = fit(state.values > 0, store.max_atoms)
        for name in counters:
            findings.diagnostics[name][place] = getattr(state, name)
    findings.true_atoms[:] = small.expand(values, findings.true_atoms)
    return findings.restore(simplified)


def step_budget(given: int | None, options: Options, default: Any = _UNLIMITED) -> Any:
    """A timeout replaces the default budget, but not one that was asked for."""
    if given is not None:
        return given
    return _UNLIMITED if options.timeout else default
