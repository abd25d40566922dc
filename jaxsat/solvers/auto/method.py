"""The fastest complete route for each KB of a batch."""

import numpy as np

from jaxsat.core.context import Context
from jaxsat.core.limits import Limit
from jaxsat.core.method import Propagating
from jaxsat.core.reports import Report
from jaxsat.engine.backends import NATIVE
from jaxsat.engine.trees import searches_natively
from jaxsat.kb.batch import KBBatch
from jaxsat.solvers.auto import large
from jaxsat.solvers.auto.kinds import kinds_of
from jaxsat.solvers.auto.routes import Routes
from jaxsat.solvers.base import Proving, Solver
from jaxsat.solvers.dpll import Dpll
from jaxsat.solvers.exact import ExactSolver
from jaxsat.solvers.lookahead import Lookahead

_TABLE_ATOMS, _LINKED_ATOMS = 12, 128  # the kernel looks for links past the latter
# A small KB with many binary clauses gets this much look-ahead for each literal, which is a fifth
# of what MiniSat takes to load it.
_TRIAL_WORK = 80
# Look-ahead's work on a threshold KB doubles with every so many atoms, while reweighted finds most
# models in a tenth of it. So that goes first, from this size and work on.
_DOUBLING_ATOMS, _DESCENT_ATOMS, _DESCENT_WORK = 17, 140, 400_000
# This settles nearly every threshold KB of 200 atoms. What is left may have a model that local
# search finds at once, or a structure that went unnoticed.
_FIRST_WORK = 10**8
_FIRST_SHARE, _N_TRIALS = 0.1, 4  # of a timeout, for each of those trials
_GROWTH, _CDCL_SHARE, _DESCENT_SHARE = 8, 0.25, 0.15  # of the turns that follow

# The JAX kernels beat MiniSat on small KBs, but a few do not repay starting JAX and compiling.
_WORTH_COMPILING, _JAX_TABLE_ATOMS, _DPLL_ATOMS, _DPLL_CLAUSES = 512, 15, 20, 192
# A KB that takes DPLL longer than this has a structure that clause learning is likely to exploit.
_DPLL_DECISIONS = 300


class AutoSolver(Solver, Propagating, Proving):
    """The fastest complete route for each KB.

    - Up to 12 atoms: `exact`.
    - Up to 30 atoms, or up to 500 without structure: `lookahead`, from 140 atoms after a short
      `reweighted`. A loose KB of 250 to 500 atoms first gets 5,000 conflicts of `cdcl`.
    - Up to 128 atoms, with many binary clauses: a brief `lookahead`, and then `cdcl`.
    - Over 500 atoms, without structure: `reweighted`, `survey`, `walksat` and `cdcl`, in turns that
      grow fourfold and never end. `survey` has one, unless the KB is clearly past the threshold.
    - Over 500 atoms, with structure but no links: `cdcl`, with shorter turns of the local searches.
    - The rest: `cdcl`.

    A KB has structure if a quarter of its clauses are binary or have the same atoms as another.
    Past 128 atoms it also has if it has *links*: half of its clauses share some but not all atoms
    with the one before.

    What `lookahead` has not settled in a tenth of a second gets as much of `walksat` and `cdcl`,
    and then turns that grow eightfold. So on hard random KBs without a model, naming `lookahead`
    saves about a third. Under a timeout, a turn gets only a part of the time that is left.

    Without the native kernels, batches of 512 KBs with at most 192 clauses go to `exact` up to 15
    atoms, and to a short `dpll` up to 20. All else then goes to `cdcl`.

    >>> import jaxsat
    >>> kbs = jaxsat.from_clauses([[[1, 2], [-1, 2], [1, -2]]])
    >>> jaxsat.solve(kbs, jaxsat.methods.AutoSolver()).model.tolist()
    [[1, 2]]
    """

    revision, is_complete, is_slow = 2, True, False
    _unchanged_within = {1: Limit(atoms=_LINKED_ATOMS)}
    context_keys = "device backend seed timeout"

    def solve(self, kbs: KBBatch, context: Context, most_work: float = np.inf) -> Report:
        routes = Routes(kbs, self._given())
        if searches_natively(context):
            _search_natively(routes, self.proof, context.with_options(backend=NATIVE), most_work)
        elif not self.proof and kbs.sources is None:  # files take longer to read than JAX saves
            _search_in_jax(routes, context)
        routes.learn_clauses(routes.is_open, context, most_work)
        return routes.report


def _search_natively(routes: Routes, proves: bool, context: Context, most_work: float) -> None:
    store, first_work = routes.kbs.store, min(_FIRST_WORK, most_work)
    if not proves:
        routes.run(ExactSolver(), store.n_atoms <= _TABLE_ATOMS, context)
    is_random, gets_trial, is_roomy, *_ = kinds = kinds_of(store)
    brief = context.for_share_of_time(_FIRST_SHARE)
    if store.max_atoms >= _DESCENT_ATOMS:
        large.take_turns(routes, kinds, context, most_work)
        doublings = np.minimum((store.n_atoms - _DESCENT_ATOMS) / _DOUBLING_ATOMS, 30)
        work = np.minimum(_DESCENT_WORK * 2**doublings, first_work)
        routes.descend(is_random & (doublings >= 0), brief, work)
        routes.learn_clauses(is_roomy, brief, first_work)
    chosen = routes.is_open & (is_random | gets_trial)
    work = np.where(is_random, first_work, _TRIAL_WORK * store.n_literals)[chosen]
    routes.run(Lookahead(), chosen, brief, work)
    if not (is_random := is_random & routes.is_open).any():
        return

    routes.walk(is_random, brief, first_work)
    routes.learn_clauses(is_random & ~is_roomy, brief, first_work)
    _take_turns(routes, is_random, context, first_work, most_work)


def _take_turns(
    routes: Routes, chosen: np.ndarray, context: Context, work: float, most_work: float
) -> None:
    """Clause learning keeps a share, since an unnoticed structure can take look-ahead for ever."""
    rest = context.for_share_of_time(1 - _N_TRIALS * _FIRST_SHARE)
    side, lookahead_share = rest.for_share_of_time(_DESCENT_SHARE), 1 - _CDCL_SHARE - _DESCENT_SHARE
    is_large = routes.kbs.store.n_atoms >= _DESCENT_ATOMS
    while work < most_work and (chosen & routes.is_open).any():
        work = most_work if context.timeout else min(work * _GROWTH, most_work)
        routes.descend(chosen & is_large, side, work * _DESCENT_SHARE)
        routes.run(Lookahead(), chosen, rest.for_share_of_time(lookahead_share), work)
        routes.learn_clauses(chosen, rest.for_share_of_time(_CDCL_SHARE), work * _CDCL_SHARE)
    routes.is_open &= ~chosen


def _search_in_jax(routes: Routes, context: Context) -> None:
    store = routes.kbs.store
    small = (store.n_clauses <= _DPLL_CLAUSES) & (store.n_atoms <= _DPLL_ATOMS)
    tabled = small & (store.n_atoms <= _JAX_TABLE_ATOMS)
    if tabled.sum() >= _WORTH_COMPILING:
        routes.run(ExactSolver(), tabled, context)
    if (searched := small & ~tabled).sum() >= _WORTH_COMPILING:
        routes.run(Dpll(branching="shortest", max_decisions=_DPLL_DECISIONS), searched, context)
