"""Counting within a budget. The counter learns no clauses, so a solver refutes what it cannot."""

from typing import Any

import numpy as np

from jaxsat.core import status
from jaxsat.core.limits import AFFORDABLE_WORK, AFFORDABLE_WORK_A_LITERAL, COUNTING_WORK
from jaxsat.counting import counter
from jaxsat.counting.question import Question, Totals
from jaxsat.kb.batch import KBBatch
from jaxsat.kb.store import ClauseStore
from jaxsat.options import Options
from jaxsat.solvers import auto

# Most KBs need less. The others get a verdict before they are counted again with all the rest.
_FIRST_WORK = 10**8
_FIRST_SHARE, _VERDICT_SHARE = 0.1, 0.2  # of a timeout


def count_or_refute(
    question: Question, options: Options, wants_shares: bool, can_estimate: np.ndarray | None = None
) -> Totals:
    """Where an estimate can stand in, a KB gets less work, and almost none once it looks hopeless.
    A budget among the options overrides both."""
    usual_work: Any = COUNTING_WORK
    if can_estimate is not None:
        affordable = AFFORDABLE_WORK + AFFORDABLE_WORK_A_LITERAL * question.store.n_literals
        usual_work = np.minimum(affordable, COUNTING_WORK)
    has_budget = options.max_work is not None or options.timeout
    may_quit: Any = False if can_estimate is None or has_budget else can_estimate
    most_work = np.broadcast_to(options.work_budget(usual_work), len(question))
    first, first_work = options.for_share_of_time(_FIRST_SHARE), np.minimum(most_work, _FIRST_WORK)
    totals = counter.count(question, first, first_work, wants_shares, may_quit)
    if not len(rows := np.flatnonzero(np.equal(totals.models, np.array(None)))):
        return totals
    refuted = has_no_model(question.store.take(rows), options.for_share_of_time(_VERDICT_SHARE))
    totals.refute(rows[refuted])
    has_more = (most_work[rows] > _FIRST_WORK) | (totals.status[rows] == status.TIMEOUT)
    if len(rows := rows[~refuted & has_more & ~totals.is_hopeless[rows]]):
        rest = options.for_share_of_time(1 - _FIRST_SHARE - _VERDICT_SHARE)
        own, may_quit = question.take(rows), np.broadcast_to(may_quit, len(question))[rows]
        totals.overwrite(rows, counter.count(own, rest, most_work[rows], wants_shares, may_quit))
    return totals


def has_no_model(store: ClauseStore, options: Options, most_work: int | None = None) -> np.ndarray:
    """False also where a brief search cannot tell."""
    own = Options(device=options.device, backend=options.backend, timeout=options.timeout)
    most_work = most_work or max(options.max_work or 0, AFFORDABLE_WORK)
    findings, _ = auto.solve(KBBatch(store, np.arange(len(store))), own, most_work)
    return status.among(findings.status, status.UNSAT)
