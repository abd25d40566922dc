"""The fastest complete route for each KB of a batch. docs/solvers.md gives the reasons."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from jaxsat import status
from jaxsat.batching.backends import NATIVE
from jaxsat.batching.trees import searches_natively
from jaxsat.kb.batch import KBBatch
from jaxsat.kb.store import as_slice
from jaxsat.methods import SOLVERS
from jaxsat.options import Options
from jaxsat.solvers import lookahead
from jaxsat.solvers.findings import Findings

_TABLE_ATOMS, _LOOKAHEAD_ATOMS = 15, 500
# This settles nearly every threshold KB of 200 atoms. What is left may have a model that local
# search finds at once, or a structure that went unnoticed.
_FIRST_WORK = 10**8
_WORK_A_CONFLICT = 20_000
_FIRST_SHARE = 0.1  # of a timeout, for each of those three trials

# The JAX kernels beat MiniSat on small KBs, but a few do not repay starting JAX and compiling.
_WORTH_COMPILING, _DPLL_ATOMS, _DPLL_CLAUSES = 512, 20, 192
# A KB that takes DPLL longer than this has a structure that clause learning is likely to exploit.
_DPLL_DECISIONS = 300


def solve(kbs: KBBatch, options: Options, most_work: float = np.inf) -> tuple[Findings, np.ndarray]:
    """The findings, and the method that answered each KB."""
    routes, options = _Routes(kbs, options.proof), replace(options, max_decisions=None)
    if searches_natively(options):
        _search_natively(routes, replace(options, backend=NATIVE), most_work)
    elif not options.proof:
        _search_in_jax(routes, options)
    routes.run("cdcl", routes.is_open, partial(_cdcl, options=options, most_work=most_work))
    return routes.findings, routes.methods


class _Routes:
    def __init__(self, kbs: KBBatch, proves: bool) -> None:
        self.kbs, self.findings = kbs, Findings.undecided(kbs.store)
        self.findings.diagnostics["decisions"] = np.zeros(len(kbs), np.int64)
        if proves:
            self.findings.diagnostics["proof"] = np.full(len(kbs), None)
        self.methods = status.filled(len(kbs), "cdcl")
        self.is_open = np.ones(len(kbs), bool)  # no method has had the last word on it

    def run(self, method: str, chosen: np.ndarray, solver: Callable[[KBBatch], Findings]) -> None:
        if not len(rows := np.flatnonzero(chosen & self.is_open)):
            return
        part = solver(self.kbs if len(rows) == len(self.kbs) else self.kbs[rows])
        findings, place = self.findings, as_slice(rows)
        self.methods[place] = method
        findings.status[place], findings.reason[place] = part.status, part.reason
        findings.true_atoms[place, : part.true_atoms.shape[1]] = part.true_atoms
        for name, values in findings.diagnostics.items():
            values[place] = part.diagnostics.get(name, values[place])
        self.is_open[place] = part.status == status.UNKNOWN

    def run_plain(self, method: str, chosen: np.ndarray, options: Options) -> None:
        self.run(method, chosen, lambda kbs: SOLVERS[method].load()(kbs, options))


def _search_natively(routes: _Routes, options: Options, most_work: float) -> None:
    n_atoms = routes.kbs.store.n_atoms
    if not options.proof:
        routes.run_plain("exact", n_atoms <= _TABLE_ATOMS, options)
    brief = replace(options, timeout=options.timeout and options.timeout * _FIRST_SHARE)
    is_random, first_work = (
        routes.is_open & (n_atoms <= _LOOKAHEAD_ATOMS),
        min(_FIRST_WORK, most_work),
    )

    def first_search(kbs: KBBatch) -> Findings:
        findings, is_structured = lookahead.search(kbs, brief, first_work, only_random=True)
        is_random[is_random.copy()] = ~is_structured
        return findings

    routes.run("lookahead", is_random, first_search)
    if not (is_random := is_random & routes.is_open).any() or most_work <= _FIRST_WORK:
        return
    flips = int(first_work // 200)
    routes.run_plain(
        "walksat", is_random, replace(brief, rule="probsat", max_flips=flips, propagate=False)
    )
    routes.run("cdcl", is_random, partial(_cdcl, options=brief, most_work=first_work))
    rest = replace(options, timeout=options.timeout and options.timeout * (1 - 3 * _FIRST_SHARE))
    routes.run("lookahead", is_random, lambda kbs: lookahead.search(kbs, rest, most_work).findings)
    if options.timeout or most_work < np.inf:  # otherwise only a lack of memory leaves one open
        routes.is_open &= ~is_random


def _search_in_jax(routes: _Routes, options: Options) -> None:
    store = routes.kbs.store
    small = (store.n_clauses <= _DPLL_CLAUSES) & (store.n_atoms <= _DPLL_ATOMS)
    tabled = small & (store.n_atoms <= _TABLE_ATOMS)
    if tabled.sum() >= _WORTH_COMPILING:
        routes.run_plain("exact", tabled, options)
    if (searched := small & ~tabled).sum() >= _WORTH_COMPILING:
        own = replace(options, branching="shortest", max_decisions=_DPLL_DECISIONS)
        routes.run_plain("dpll", searched, own)


def _cdcl(kbs: KBBatch, options: Options, most_work: float) -> Findings:
    conflicts = None if most_work == np.inf else int(most_work // _WORK_A_CONFLICT)
    return SOLVERS["cdcl"].load()(kbs, options, conflicts)
