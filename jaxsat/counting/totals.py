"""Counting within a budget. The counter learns no clauses, so a solver refutes what it cannot."""

from typing import Any

import numpy as np

from jaxsat.core import status
from jaxsat.core.context import Context
from jaxsat.core.limits import AFFORDABLE_WORK, AFFORDABLE_WORK_A_LITERAL, COUNTING_WORK
from jaxsat.core.method import Counting, Method
from jaxsat.counting import counter
from jaxsat.counting.question import Question, Totals
from jaxsat.kb.batch import KBBatch
from jaxsat.kb.store import ClauseStore
from jaxsat.solvers.auto import AutoSolver

# Most KBs need less. The others get a verdict before they are counted again with all the rest.
_FIRST_WORK = 10**8
_FIRST_SHARE, _VERDICT_SHARE = 0.1, 0.2  # of a timeout


class Counter(Method, Counting):
    """The options of `count` and `models`."""

    name = "the counter"


def count_or_refute(
    question: Question,
    max_work: int | None,
    context: Context,
    wants_shares: bool,
    can_estimate: np.ndarray | None = None,
) -> Totals:
    """Where an estimate can stand in, a KB gets less work, and almost none once it looks hopeless.
    `max_work` or a timeout overrides both."""
    usual_work: Any = COUNTING_WORK
    if can_estimate is not None:
        affordable = AFFORDABLE_WORK + AFFORDABLE_WORK_A_LITERAL * question.store.n_literals
        usual_work = np.minimum(affordable, COUNTING_WORK)
    has_budget = max_work is not None or context.timeout
    may_quit: Any = False if can_estimate is None or has_budget else can_estimate
    most_work = np.broadcast_to(context.budget(max_work, usual_work, np.inf), len(question))
    first, first_work = context.for_share_of_time(_FIRST_SHARE), np.minimum(most_work, _FIRST_WORK)
    totals = counter.count(question, first, first_work, wants_shares, may_quit)
    if not len(rows := np.flatnonzero(np.equal(totals.models, np.array(None)))):
        return totals
    brief = context.for_share_of_time(_VERDICT_SHARE)
    refuted = has_no_model(question.store.take(rows), brief, verdict_work(max_work))
    totals.refute(rows[refuted])
    has_more = (most_work[rows] > _FIRST_WORK) | (totals.status[rows] == status.TIMEOUT)
    if len(rows := rows[~refuted & has_more & ~totals.is_hopeless[rows]]):
        rest = context.for_share_of_time(1 - _FIRST_SHARE - _VERDICT_SHARE)
        hard, may_quit = question.take(rows), np.broadcast_to(may_quit, len(question))[rows]
        totals.overwrite(rows, counter.count(hard, rest, most_work[rows], wants_shares, may_quit))
    return totals


def verdict_work(max_work: int | None) -> int:
    return max(max_work or 0, AFFORDABLE_WORK)


def has_no_model(store: ClauseStore, context: Context, most_work: int) -> np.ndarray:
    """Per KB. It is also false where a search with that much work cannot tell."""
    kbs = KBBatch(store, np.arange(len(store)))
    report = AutoSolver().solve(kbs, context.with_options(seed=0), most_work)
    return status.among(report["status"], status.UNSAT)
