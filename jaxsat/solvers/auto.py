"""The fastest complete route for each KB of a batch. docs/solvers.md gives the reasons."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from jaxsat.core import native, status
from jaxsat.engine.backends import NATIVE
from jaxsat.engine.trees import searches_natively
from jaxsat.kb.batch import KBBatch
from jaxsat.kb.store import ClauseStore, as_slice
from jaxsat.methods import SOLVERS
from jaxsat.options import Options
from jaxsat.solvers import lookahead
from jaxsat.solvers.findings import Findings

_TABLE_ATOMS, _LOOKAHEAD_ATOMS = 12, 500
# Up to the first size no KB is hard. Up to the second, one with many binary clauses gets this much
# work for each literal, which is a fifth of what MiniSat takes to load it.
_EASY_ATOMS, _TRIAL_ATOMS, _TRIAL_WORK = 30, 128, 80
_STRUCTURED_SHARE, _LINKED_SHARE = 0.25, 0.5  # of the clauses
# Of the models, for each atom. Threshold 3-SAT has 0.82.
_LOOSE_HALVINGS, _ROOMY_ATOMS = 0.6, 250
# This settles nearly every threshold KB of 200 atoms. What is left may have a model that local
# search finds at once, or a structure that went unnoticed.
_FIRST_WORK = 10**8
_WORK_A_CONFLICT, _WORK_A_FLIP = 20_000, 200
_FIRST_SHARE = 0.1  # of a timeout, for each of those three trials
_GROWTH, _CDCL_SHARE = 8, 0.25  # of the turns that follow

# The JAX kernels beat MiniSat on small KBs, but a few do not repay starting JAX and compiling.
_WORTH_COMPILING, _JAX_TABLE_ATOMS, _DPLL_ATOMS, _DPLL_CLAUSES = 512, 15, 20, 192
# A KB that takes DPLL longer than this has a structure that clause learning is likely to exploit.
_DPLL_DECISIONS = 300


def solve(kbs: KBBatch, options: Options, most_work: float = np.inf) -> tuple[Findings, np.ndarray]:
    """The findings, and the method that answered each KB."""
    routes = _Routes(kbs, options.proof)
    if searches_natively(options):
        _search_natively(routes, replace(options, backend=NATIVE, max_decisions=None), most_work)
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
    store, first_work = routes.kbs.store, min(_FIRST_WORK, most_work)
    if not options.proof:
        routes.run_plain("exact", store.n_atoms <= _TABLE_ATOMS, options)
    is_random, gets_trial, is_roomy, is_vast = _kinds(store)
    brief = options.for_share_of_time(_FIRST_SHARE)
    brief_cdcl = partial(_cdcl, options=brief, most_work=first_work)
    routes.run("cdcl", is_roomy | is_vast, brief_cdcl)
    flips = int(first_work // _WORK_A_FLIP)
    routes.run_plain("walksat", is_vast, replace(brief, rule="probsat", max_flips=_GROWTH * flips))
    chosen = routes.is_open & (is_random | gets_trial)
    work = np.where(is_random, first_work, _TRIAL_WORK * store.n_literals)[chosen]
    routes.run("lookahead", chosen, lambda kbs: lookahead.solve(kbs, brief, work))
    if not (is_random := is_random & routes.is_open).any():
        return

    routes.run_plain("walksat", is_random, replace(brief, rule="probsat", max_flips=flips))
    routes.run("cdcl", is_random & ~is_roomy, brief_cdcl)
    _take_turns(routes, is_random, options, first_work, most_work)


def _take_turns(
    routes: _Routes, chosen: np.ndarray, options: Options, work: float, most_work: float
) -> None:
    """Clause learning keeps a share, since an unnoticed structure can take look-ahead for ever."""
    rest = 1 - 3 * _FIRST_SHARE
    own, theirs = (options.for_share_of_time(rest * x) for x in (1 - _CDCL_SHARE, _CDCL_SHARE))
    while work < most_work and (chosen & routes.is_open).any():
        work = most_work if options.timeout else min(work * _GROWTH, most_work)
        routes.run("lookahead", chosen, partial(lookahead.solve, options=own, most_work=work))
        routes.run("cdcl", chosen, partial(_cdcl, options=theirs, most_work=work * _CDCL_SHARE))
    routes.is_open &= ~chosen


class _Kinds(NamedTuple):
    is_random: np.ndarray  # so look-ahead is likely to win
    gets_trial: np.ndarray  # of look-ahead, although it may not be random
    is_roomy: np.ndarray  # random, but so loose and large that one descent of CDCL is cheaper
    is_vast: np.ndarray  # random, but past look-ahead, so only local search is likely to end


def _kinds(store: ClauseStore) -> _Kinds:
    """Clause learning exploits binary clauses, parity constraints, and what loops generate."""
    n_atoms = store.n_atoms
    if (is_easy := n_atoms <= _EASY_ATOMS).all():
        return _Kinds(is_easy, is_easy, ~is_easy, ~is_easy)
    names = ("binary", "repeated", "linked", "halvings")
    signs = {name: np.zeros(len(store), np.float32) for name in names}
    native.call("measure_structure", store.arrays(), signs)
    is_plain = (signs["repeated"] < _STRUCTURED_SHARE) & (signs["linked"] < _LINKED_SHARE)
    is_tried = is_plain & (n_atoms <= _LOOKAHEAD_ATOMS)
    has_few_pairs = signs["binary"] < _STRUCTURED_SHARE
    is_random, is_vast = is_easy | (is_tried & has_few_pairs), is_plain & has_few_pairs & ~is_tried
    is_roomy = (signs["halvings"] < _LOOSE_HALVINGS * n_atoms) & (n_atoms > _ROOMY_ATOMS)
    return _Kinds(is_random, is_tried & (n_atoms <= _TRIAL_ATOMS), is_random & is_roomy, is_vast)


def _search_in_jax(routes: _Routes, options: Options) -> None:
    store = routes.kbs.store
    small = (store.n_clauses <= _DPLL_CLAUSES) & (store.n_atoms <= _DPLL_ATOMS)
    tabled = small & (store.n_atoms <= _JAX_TABLE_ATOMS)
    if tabled.sum() >= _WORTH_COMPILING:
        routes.run_plain("exact", tabled, options)
    if (searched := small & ~tabled).sum() >= _WORTH_COMPILING:
        own = replace(options, branching="shortest", max_decisions=_DPLL_DECISIONS)
        routes.run_plain("dpll", searched, own)


def _cdcl(kbs: KBBatch, options: Options, most_work: float) -> Findings:
    conflicts = None if most_work == np.inf else int(most_work // _WORK_A_CONFLICT)
    return SOLVERS["cdcl"].load()(kbs, options, conflicts)
