"""PSAT with independent atoms. A fit without residual is itself a consistent distribution."""

import numpy as np

from jaxsat.core import status
from jaxsat.core.context import Context
from jaxsat.core.randomness import Stream, derive, uniform
from jaxsat.engine.buckets import Bucket, message_working_set
from jaxsat.engine.dispatch import run_kernel
from jaxsat.engine.kernel import JaxForm, Kernel, fit
from jaxsat.kb.store import ClauseStore
from jaxsat.probabilistic.batch import TOLERANCE, PsatBatch, Solution
from jaxsat.probabilistic.geometric import answer_queries, regions_of
from jaxsat.regions.polytopes import interior_points
from jaxsat_kernels.counting.independent_atoms import Problem, fit_independent

_STARTS = 8


def solve(batch: PsatBatch, context: Context) -> Solution:
    store, solution = batch.store, Solution.blank(batch.store)
    regions = interior_points(regions_of(batch), context).status
    solution.status[regions == status.EMPTY] = status.INCONSISTENT
    residual = solution.diagnostics["residual"] = np.full(len(store), np.nan)

    def prepare(chunk: ClauseStore, rows: np.ndarray, bucket: Bucket) -> Problem:
        literals = chunk.padded(bucket.clauses, bucket.width).swapaxes(1, 2)
        keys = derive(
            context.seed,
            Stream.INDEPENDENT_FIT,
            np.arange(bucket.atoms)[:, None],
            np.arange(_STARTS),
        )
        used = np.abs(chunk.signs(bucket.clauses, bucket.atoms)).max(axis=1)[..., None] > 0
        starts = np.where(used & (np.arange(_STARTS) > 0), uniform(keys), 0.5)
        targets = chunk.per_clause(batch.targets_of(rows), bucket.clauses, 0)
        return Problem._make((literals, targets, starts))

    # Always float64, which the tolerance for consistency needs.
    rows = np.flatnonzero((regions != status.EMPTY) & (regions != status.TOO_LARGE))
    form = JaxForm(fit_independent, prepare, message_working_set, takes_literals=True)
    for chunk, _, result in run_kernel(Kernel(None, lambda: form), store, rows, context, "float64"):
        solution.probabilities[chunk] = fit(result.probabilities, store.max_atoms)
        residual[chunk] = result.residual
    solution.status[rows] = np.where(residual[rows] <= TOLERANCE, status.CONSISTENT, status.UNKNOWN)
    answer_queries(batch, solution, context)
    return solution
