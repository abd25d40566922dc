"""PSAT by geometry: the centre of the atom probabilities that the clauses allow.

A clause with probability q has Σ literal values ≥ q, and each literal's value ≤ q. Every
distribution meets these, so an empty region proves the probabilities inconsistent.
"""

import numpy as np

from jaxsat.core import limits, status
from jaxsat.core.context import Context
from jaxsat.core.errors import OptionError
from jaxsat.kb.gathering import from_clauses
from jaxsat.kb.simplify import compact, simplify
from jaxsat.kb.store import ClauseStore
from jaxsat.probabilistic.batch import PsatBatch, Solution
from jaxsat.regions.centres import analytic_centres
from jaxsat.regions.polytopes import Regions
from jaxsat.solvers.truth_table import weigh_models


def solve(batch: PsatBatch, context: Context) -> Solution:
    centres, solution = analytic_centres(regions_of(batch), context), Solution.blank(batch.store)
    solution.status[centres.status != status.TOO_LARGE] = status.UNKNOWN
    solution.status[centres.status == status.EMPTY] = status.INCONSISTENT
    good = centres.converged
    solution.probabilities[good] = np.clip(centres.offset[good] + 0.5, 0, 1)
    answer_queries(batch, solution, context)
    return solution


def regions_of(batch: PsatBatch) -> Regions:
    """A literal's value ≤ q is a unit wall of the opposite literal, at depth 1 − q."""
    store = batch.store
    ceilings = np.ones((len(store), store.max_atoms, 2))
    codes = store.code_of_literal()
    np.minimum.at(ceilings.reshape(-1), codes, np.repeat(batch.targets, store.widths))
    rows, atoms, negative = np.nonzero(ceilings < 1)

    # Each wall as a one-clause KB, so that sorting by problem joins the two kinds.
    widths = np.concatenate([store.widths, np.ones(len(rows), int)])
    literals = np.concatenate([store.literals, (atoms + 1) * (2 * negative - 1)]).astype(np.int32)
    owners = np.concatenate([store.kb_of_clause(), rows])
    order = np.argsort(owners, kind="stable")
    walls = ClauseStore(store.n_atoms[owners], np.ones_like(owners), widths, literals).take(order)
    counts = np.bincount(owners, minlength=len(store))
    depths = np.concatenate([batch.targets, 1 - ceilings[rows, atoms, negative]])[order]
    return Regions.at_depths(
        ClauseStore(store.n_atoms, counts, walls.widths, walls.literals), depths
    )


def answer_queries(batch: PsatBatch, solution: Solution, context: Context) -> None:
    """Each query's probability, if the atoms are independent with the solution's probabilities."""
    if batch.queries is None:
        return
    queries = simplify(from_clauses(batch.queries, batch.store.n_atoms.tolist()).store, False)
    small = compact(queries.store)
    if small.store.max_atoms > limits.TABLE_ATOMS:
        raise OptionError(f"a query can use at most {limits.TABLE_ATOMS} atoms")
    known = ~(np.isnan(solution.probabilities) & batch.store.atom_mask()).any(axis=1)
    priors = small.shrink(np.nan_to_num(solution.probabilities))
    weights = np.stack([priors, 1 - priors], axis=2)
    log_totals = weigh_models(small.store, np.flatnonzero(known), context, weights)[0]
    solution.query[known] = np.minimum(np.exp(log_totals) * ~queries.refuted, 1)[known]
