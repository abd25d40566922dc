"""The estimator `auto`: the truth table or the counter, and an estimate where both fail."""

from collections.abc import Iterator
from typing import Any, Literal

import numpy as np

from jaxsat.core import status
from jaxsat.core.context import Context
from jaxsat.core.errors import warn_about
from jaxsat.core.limits import LINEAR
from jaxsat.core.method import Chopping, Counting, Propagating, Sampling, SelfCheck, Tabling
from jaxsat.core.options import option
from jaxsat.core.reports import Report, merged, with_defaults
from jaxsat.engine.trees import searches_natively
from jaxsat.estimators.auto.choice import Pick, pick_estimates
from jaxsat.estimators.base import Estimator
from jaxsat.estimators.bp import Bp
from jaxsat.estimators.corners.method import Corners
from jaxsat.estimators.count import Count
from jaxsat.estimators.exact import ExactEstimator
from jaxsat.estimators.population.method import Population
from jaxsat.estimators.task import Estimate, Task, TaskEstimator
from jaxsat.kb.batch import KBBatch

_TABLE_BEATS_COUNTER = 20  # atoms, with the native counter
_STAND_INS = (Population, Corners, Bp)


class AutoEstimator(Estimator, Propagating, Counting, Tabling, Sampling, Chopping):
    """Exact where counting is affordable, and otherwise the best estimate for the KB.

    The result's `method` says which estimator answered each KB. For one that it cannot count:

    - It takes `population` if that has `converged`. A small KB gets up to four times the `samples`,
      and one past about 800 atoms of 3-SAT gets no population.
    - It takes `corners` if that saw 80% of the estimated count, or if the population has no answer.
    - It takes `bp` if neither answers, or if `bp` converges within a mean distance of 0.08 of a
      weak sampler: one with under four effective groups, or one that is not saturated.

    `standard_error` is 0 for an exact answer, and NaN without a population. Where another answer
    replaces the population's, it includes the distance between them. The counter gets a whole
    `timeout`, the population another half, and `corners` a fifth.

    >>> import jaxsat
    >>> kbs = jaxsat.from_clauses([[[1, 2]]])
    >>> jaxsat.marginals(kbs, jaxsat.methods.AutoEstimator()).probabilities.round(1).tolist()
    [[0.7, 0.7]]
    """

    fallback: Literal["best", "bp", "none"] = option(
        "best", "What estimates the KBs that are not counted."
    )

    diagnostics = {k: x for other in (Count, *_STAND_INS) for k, x in other.diagnostics.items()}
    size_limit, is_slow, _counts_past_its_limit = LINEAR, False, True
    is_exact = takes_priors = takes_given = True
    revision = 2
    self_checks = (SelfCheck("auto's probabilities", "marginals", 1e-12),)

    def estimate(self, kbs: KBBatch, context: Context) -> Report:
        parts = list(self._parts(kbs, context))
        if len(parts) == 1 and len(parts[0][0]) == len(kbs):
            return parts[0][1]
        blank = {"probabilities": np.full(kbs.store.atom_mask().shape, np.nan)}
        blank = with_defaults(blank, len(kbs), status=status.TOO_LARGE, method=Count.name)
        return merged(parts, blank, kbs.store.max_atoms)

    def _parts(self, kbs: KBBatch, context: Context) -> Iterator[tuple[np.ndarray, Report]]:
        """Rows, and the report on them. A later one overrides."""
        evidence = context._evidence
        whole = Task.of(kbs, self.propagate, evidence)

        def task_of(rows: np.ndarray) -> Task:
            if len(rows) == len(kbs):
                return whole
            part = kbs[rows]
            return Task.of(
                part, self.propagate, evidence and evidence.take(rows, part.store.max_atoms)
            )

        is_tabled, is_left = self._first_routes(kbs, whole, context)
        if len(rows := np.flatnonzero(is_tabled)) or not len(kbs):
            table, task = ExactEstimator(), task_of(rows)
            yield rows, _report(table, task, table._estimate(task, context))
        if len(rows := np.flatnonzero(~is_tabled & ~is_left)):
            counter, task = Count(max_work=self.max_work), task_of(rows)
            estimate = counter._estimate(task, context, can_go_on := Bp()._takes(task, context))
            is_left[rows] = can_go_on & status.among(
                estimate.status, status.TOO_LARGE, status.TIMEOUT
            )
            yield rows, _report(counter, task, estimate)
        if self.fallback != "none" and len(rows := np.flatnonzero(is_left)):
            for estimator, chosen, estimate in self._picks(task := task_of(rows), context):
                if chosen.any():
                    report = _report(estimator, task, estimate)
                    yield rows[chosen], {name: values[chosen] for name, values in report.items()}

    def _first_routes(self, kbs: KBBatch, task: Task, context: Context) -> tuple[Any, Any]:
        """The KBs for the truth table, and those that are not to be counted at all. Helper atoms
        do not count towards `exact_atoms`, since they give the counter no more to split."""
        most_tabled, is_spared = self._table_atoms, np.zeros(len(kbs), bool)
        if self.exact_atoms is not None:
            is_spared = kbs.without_helpers(task.small.used, False).sum(axis=1) > self.exact_atoms
        elif searches_natively(context):
            most_tabled = _TABLE_BEATS_COUNTER
        return task.small.store.n_atoms <= most_tabled, is_spared

    def _picks(self, task: Task, context: Context) -> list[Pick]:
        if self.fallback == "bp":
            return [Pick(Bp(), np.ones(len(task.ids), bool), Bp()._estimate(task, context))]
        return pick_estimates(task, Corners(xi=self.xi, samples=self.samples), context)

    def _warn_about(self, kbs: KBBatch, result: Any, context: Context) -> None:
        """Warn where it gave an estimate in place of an exact answer, unless that was asked for."""
        budget = "timeout" if context.timeout else "max_work"
        for name in (other.name for other in _STAND_INS if self.exact_atoms is None):
            if (is_estimated := status.among(result.method, name)).any():
                warn_about(
                    kbs[is_estimated & result.answered].names,
                    f"too hard to count, so the probabilities are estimates by {name}; "
                    f"raise {budget} to try for longer",
                )


def _report(estimator: TaskEstimator, task: Task, estimate: Estimate) -> Report:
    return with_defaults(estimator._report(task, estimate), len(task.ids), method=estimator.name)
