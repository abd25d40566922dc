"""The fastest complete route for each KB of a batch. docs/figures.md has the measurements."""

from dataclasses import replace

import numpy as np

from jaxsat import native, status
from jaxsat.batching.backends import JAX, NATIVE
from jaxsat.kb.batch import KBBatch
from jaxsat.methods import SOLVERS
from jaxsat.options import Options
from jaxsat.solvers.findings import Findings

# The kernels beat MiniSat on small KBs, but a few of them do not repay starting JAX and compiling.
_WORTH_COMPILING = 512
_TABLE_ATOMS, _DPLL_ATOMS = 15, 20
_CLAUSES_AN_ATOM = 9.6
# A KB that takes DPLL longer than this has a structure that clause learning is likely to exploit.
_DPLL_DECISIONS = 300


def solve(kbs: KBBatch, options: Options) -> tuple[Findings, np.ndarray]:
    """The findings, and the method that answered each KB."""
    store, findings = kbs.store, Findings.undecided(kbs.store)
    methods = status.filled(len(kbs), "cdcl")

    def run(method: str, chosen: np.ndarray, options: Options) -> None:
        part = SOLVERS[method].load()(kbs[rows := np.flatnonzero(chosen)], options)
        methods[rows] = method
        findings.status[rows], findings.reason[rows] = part.status, part.reason
        findings.true_atoms[rows, : part.true_atoms.shape[1]] = part.true_atoms

    sparse = store.n_clauses <= _CLAUSES_AN_ATOM * _DPLL_ATOMS
    tabled = sparse & (store.n_atoms <= _TABLE_ATOMS)
    searched = sparse & ~tabled & (store.n_atoms <= _DPLL_ATOMS)
    if own := _kernel_options(tabled, options):
        run("exact", tabled, own)
    if own := _kernel_options(searched, options):
        run("dpll", searched, replace(own, branching="shortest", max_decisions=_DPLL_DECISIONS))
    if (left := findings.status == status.UNKNOWN).any():
        run("cdcl", left, options)
    return findings, methods


def _kernel_options(chosen: np.ndarray, options: Options) -> Options | None:
    """None if these KBs are better left to MiniSat."""
    if chosen.sum() >= _WORTH_COMPILING:
        return options
    may_be_native = native.is_present() and options.backend != JAX and options.device != "gpu"
    return replace(options, backend=NATIVE) if chosen.any() and may_be_native else None
