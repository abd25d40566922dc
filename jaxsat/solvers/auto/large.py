"""KBs past look-ahead, where `reweighted`, surveys, local search and clause learning take turns.

No turn resumes an earlier one. So each has its own seed, and they grow until one is long enough.
"""

import time
from collections.abc import Callable, Iterator
from functools import partial
from itertools import count

import numpy as np

from jaxsat.core import status
from jaxsat.core.context import Context
from jaxsat.core.native import core_count
from jaxsat.core.randomness import Stream, derive
from jaxsat.solvers.auto.kinds import Kinds
from jaxsat.solvers.auto.routes import WORK_A_FLIP, Routes
from jaxsat.solvers.survey import Survey

_GROWTH, _MINOR_SHARE = 4, 0.25  # the latter is of the turn of the method that is likeliest to win
_FIRST_WORK_A_LITERAL, _SURVEY_WORK_A_LITERAL = 700, 2500
_FIRST_CDCL_WORK = 4 * 10**8  # this settles most KBs with structure, and spares them the rest
_LAST_SHARE = 0.05  # of a timeout: less is not worth a turn

Turn = tuple[Callable[[Context], None], float]  # and the most that it takes of the time left


def take_turns(routes: Routes, kinds: Kinds, context: Context, most_work: float) -> None:
    """KBs within a factor of two share their budgets, so that those do not depend on the batch."""
    store, chosen = routes.kbs.store, kinds.is_vast | kinds.is_scattered
    sizes = np.column_stack([np.frexp(store.n_atoms)[1], np.frexp(store.n_literals)[1]])
    for size in np.unique(sizes[chosen], axis=0):
        n_atoms, n_literals = (0.7 * 2.0**size).astype(int).tolist()
        for kind, turns_of in (
            (kinds.is_vast, partial(_random_turns, is_surveyed=~kinds.is_overfull)),
            (kinds.is_scattered, _structured_turns),
        ):
            group = kind & (sizes == size).all(axis=1)
            _follow(turns_of(routes, group, n_atoms, n_literals, most_work), routes, group, context)
    routes.is_open &= ~chosen


def _random_turns(
    routes: Routes,
    group: np.ndarray,
    n_atoms: int,
    n_literals: int,
    most_work: float,
    is_surveyed: np.ndarray,
) -> Iterator[Turn]:
    def survey(context: Context) -> None:
        routes.run(Survey(), group & is_surveyed, context, surveying // WORK_A_FLIP)

    surveying = _SURVEY_WORK_A_LITERAL * n_literals
    for number, work in enumerate(_growing(_FIRST_WORK_A_LITERAL * n_literals, most_work)):
        yield partial(routes.descend, group, work=work), 0.5
        if number:
            yield partial(routes.walk, group, work=_MINOR_SHARE * work), 0.25
        elif surveying <= most_work:
            yield survey, 0.75
        yield partial(routes.learn_clauses, group, work=_MINOR_SHARE * work, n_atoms=n_atoms), 0.25


def _structured_turns(
    routes: Routes, group: np.ndarray, n_atoms: int, n_literals: int, most_work: float
) -> Iterator[Turn]:
    for work in _growing(max(_FIRST_CDCL_WORK, _FIRST_WORK_A_LITERAL * n_literals), most_work):
        yield partial(routes.learn_clauses, group, work=work, n_atoms=n_atoms), 0.75
        yield partial(routes.descend, group, work=_MINOR_SHARE / 2 * work), 0.25
        yield partial(routes.walk, group, work=_MINOR_SHARE / 2 * work), 0.25


def _growing(first: float, most: float) -> Iterator[float]:
    for number in count():
        yield (work := min(float(first) * _GROWTH**number, most))
        if work == most:
            return


def _follow(turns: Iterator[Turn], routes: Routes, group: np.ndarray, context: Context) -> None:
    left = context.timeout
    for number, (turn, share) in enumerate(turns):
        if not (n_open := int((group & routes.is_open).sum())):
            return
        seed, started = int(derive(context.seed, Stream.TURNS, number)[0]) >> 1, time.monotonic()
        turn(context.with_options(seed=seed, timeout=left and share * left))
        if left and context.timeout:
            # The timeout is for each KB, and the open ones have shared the cores.
            spent = (time.monotonic() - started) * min(core_count(), n_open) / n_open
            if (left := left - spent) < _LAST_SHARE * context.timeout:
                routes.report["reason"][group & routes.is_open] = status.TIMEOUT
                return
