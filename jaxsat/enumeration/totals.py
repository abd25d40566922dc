"""Counting within a budget. The counter learns no clauses, so a solver refutes what it cannot."""

from typing import Any

import numpy as np

from jaxsat import status
from jaxsat.counting import counter
from jaxsat.counting.question import Question, Totals
from jaxsat.kb.batch import KBBatch
from jaxsat.limits import AFFORDABLE_WORK, COUNTING_WORK
from jaxsat.options import Options
from jaxsat.solvers import auto

# Most KBs need less. The others get a verdict before they are counted again with all the rest.
_FIRST_WORK = 10**8
_FIRST_SHARE, _VERDICT_SHARE = 0.1, 0.2  # of a timeout


def count_or_refute(
    question: Question, options: Options, wants_shares: bool, usual_work: Any = COUNTING_WORK
) -> Totals:
    """`usual_work` is the budget, for all KBs or for each, unless the options give one."""
    most_work = np.broadcast_to(options.work_budget(usual_work), len(question))
    first_work = np.minimum(most_work, _FIRST_WORK)
    totals = counter.count(
        question, options.for_share_of_time(_FIRST_SHARE), first_work, wants_shares
    )
    if not len(rows := np.flatnonzero(np.equal(totals.models, np.array(None)))):
        return totals
    refuted = has_no_model(question.take(rows), options.for_share_of_time(_VERDICT_SHARE))
    totals.refute(rows[refuted])
    has_more = (most_work[rows] > _FIRST_WORK) | (totals.status[rows] == status.TIMEOUT)
    if len(rows := rows[~refuted & has_more]):
        rest = options.for_share_of_time(1 - _FIRST_SHARE - _VERDICT_SHARE)
        totals.overwrite(
            rows, counter.count(question.take(rows), rest, most_work[rows], wants_shares)
        )
    return totals


def has_no_model(question: Question, options: Options) -> np.ndarray:
    """False also where a brief search cannot tell."""
    kbs = KBBatch(question.store, np.arange(len(question)))
    own = Options(device=options.device, backend=options.backend, timeout=options.timeout)
    most_work = max(options.max_work or 0, AFFORDABLE_WORK)
    return auto.solve(kbs, own, most_work)[0].status == status.UNSAT
