"""Counting within a budget. Our counter learns no clauses, so a solver refutes what it cannot, and
Ganak counts what it cannot. `count` gives the order of their turns."""

from typing import Any

import numpy as np

from jaxsat.core import native, status
from jaxsat.core.context import Context
from jaxsat.core.limits import AFFORDABLE_WORK, AFFORDABLE_WORK_A_LITERAL, COUNTING_WORK
from jaxsat.core.method import Counting, Method
from jaxsat.counting import counter, ganak
from jaxsat.counting.question import Question, Totals
from jaxsat.kb.batch import KBBatch
from jaxsat.kb.store import ClauseStore
from jaxsat.solvers.auto.kinds import look_random
from jaxsat.solvers.auto.method import AutoSolver

# Most KBs need less. The others get a verdict before they are counted again with all the rest.
_FIRST_WORK, _SECOND_WORK = 10**8, 10**9
_FIRST_SHARE, _VERDICT_SHARE = 0.1, 0.2  # of a timeout
# Ganak counts no work, so it gets about as long as ours would take. Its process must start first.
_SECONDS_A_UNIT, _STARTING_SECONDS = 1.5e-9, 0.1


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
    """With our counter alone, which alone gives the atoms' shares, and ends at the same point on
    every machine."""
    turns = _Turns(question, max_work, context, wants_shares, can_estimate)
    if turns.is_open.any():
        turns.refute(_VERDICT_SHARE)
        turns.ours(True, np.inf, 1 - _FIRST_SHARE - _VERDICT_SHARE)
    return turns.totals


def count_with_help(
    question: Question,
    max_work: int | None,
    context: Context,
    can_estimate: np.ndarray | None = None,
) -> Totals:
    """With Ganak too, if it is installed. A KB with structure or a projection goes to it early,
    and a random one only after all of our counter's budget."""
    if not ganak.library_folder():
        return count_or_refute(question, max_work, context, False, can_estimate)
    turns = _Turns(question, max_work, context, False, can_estimate)
    if not turns.is_open.any():
        return turns.totals
    suits_ganak = ~look_random(question.store) if native.is_present() else turns.is_open.copy()
    suits_ganak |= question.is_projected
    turns.ganak(suits_ganak, _FIRST_WORK, 0.05)
    turns.refute(0.1)
    turns.ours(suits_ganak, _SECOND_WORK, 0.05)
    turns.ganak(suits_ganak, _SECOND_WORK, 0.1)
    turns.ours(suits_ganak, np.inf, 0.2)
    turns.ours(~suits_ganak, np.inf, 0.6)
    turns.ganak(suits_ganak, np.inf, 0.4)
    turns.ganak(~suits_ganak & ~turns.totals.is_hopeless, np.inf, 0.2)
    return turns.totals


class _Turns:
    """The totals so far, starting with a brief turn of our counter. Each later turn has at most
    some work, and a share of any timeout.

    Where an estimate can stand in, a KB gets less work, and almost none once it looks hopeless.
    `max_work` or a timeout overrides both.
    """

    def __init__(
        self,
        question: Question,
        max_work: int | None,
        context: Context,
        wants_shares: bool,
        can_estimate: np.ndarray | None,
    ) -> None:
        self._question, self._max_work, self._context = question, max_work, context
        usual_work: Any = COUNTING_WORK
        if can_estimate is not None:
            affordable = AFFORDABLE_WORK + AFFORDABLE_WORK_A_LITERAL * question.store.n_literals
            usual_work = np.minimum(affordable, COUNTING_WORK)
        has_budget = max_work is not None or context.timeout
        self._may_quit: Any = False if can_estimate is None or has_budget else can_estimate
        self._budget = np.broadcast_to(context.budget(max_work, usual_work, np.inf), len(question))
        self._wants_shares, self._ganak_seconds = wants_shares, np.zeros(len(question))
        self._work_tried = np.minimum(self._budget, _FIRST_WORK).astype(float)
        first = context.for_share_of_time(_FIRST_SHARE)
        self.totals = counter.count(question, first, self._work_tried, wants_shares, self._may_quit)

    @property
    def is_open(self) -> np.ndarray:
        return np.equal(self.totals.models, np.array(None))

    def refute(self, share: float) -> None:
        if len(rows := np.flatnonzero(self.is_open)):
            store, brief = self._question.store.take(rows), self._context.for_share_of_time(share)
            self.totals.refute(rows[has_no_model(store, brief, verdict_work(self._max_work))])

    def ours(self, chosen: Any, most_work: float, share: float) -> None:
        work = np.minimum(self._budget, most_work)
        has_more = (work > self._work_tried) | (self.totals.status == status.TIMEOUT)
        if len(rows := np.flatnonzero(chosen & self.is_open & has_more & ~self.totals.is_hopeless)):
            part, context = self._question.take(rows), self._context.for_share_of_time(share)
            may_quit = np.broadcast_to(self._may_quit, len(work))[rows]
            counted = counter.count(part, context, work[rows], self._wants_shares, may_quit)
            self.totals.overwrite(rows, counted)
            self._work_tried[rows] = work[rows]

    def ganak(self, chosen: np.ndarray, most_work: float, share: float) -> None:
        """A KB that it does not finish keeps the status that our counter gave it."""
        for_work = np.minimum(self._budget, most_work) * _SECONDS_A_UNIT
        for_work *= 1 + self._question.is_weighted  # it counts the models, and then weighs them
        seconds = np.minimum(
            for_work + _STARTING_SECONDS, share * (self._context.timeout or np.inf)
        )
        is_worthwhile = np.minimum(for_work, seconds) >= _STARTING_SECONDS
        is_worthwhile &= seconds > 2 * self._ganak_seconds
        if len(rows := np.flatnonzero(chosen & self.is_open & is_worthwhile)):
            counted = ganak.count(self._question.take(rows), self._context, seconds[rows])
            self.totals.overwrite(rows, counted, np.not_equal(counted.models, np.array(None)))
            self._ganak_seconds[rows] = seconds[rows]


def verdict_work(max_work: int | None) -> int:
    return max(max_work or 0, AFFORDABLE_WORK)


def has_no_model(store: ClauseStore, context: Context, most_work: int) -> np.ndarray:
    """Per KB. It is also false where a search with that much work cannot tell."""
    kbs = KBBatch(store, np.arange(len(store)))
    report = AutoSolver().solve(kbs, context.with_options(seed=0), most_work)
    return status.among(report["status"], status.UNSAT)
