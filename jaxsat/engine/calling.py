"""Calls a method on the KBs that it takes, and checks the form of what it returns."""

from collections.abc import Collection

import numpy as np

from jaxsat.core import status
from jaxsat.core.context import Context
from jaxsat.core.limits import Limit
from jaxsat.core.method import Method
from jaxsat.core.native import using_threads
from jaxsat.core.reports import Report, read_report
from jaxsat.core.user_code import blaming
from jaxsat.engine.placement import gains_from_a_card
from jaxsat.engine.timing import with_seconds
from jaxsat.kb.batch import KBBatch
from jaxsat.kb.evidence import Evidence


def call_method(
    method: Method,
    function: str,
    answer: str,
    statuses: Collection[str],
    kbs: KBBatch,
    context: Context,
    evidence: Evidence | None = None,
) -> Report:
    """`answer` names the [kb, atom] array that `function` returns."""
    context, shape = context.with_options(), (len(kbs), kbs.store.max_atoms)
    vars(context).update(_evidence=evidence, _shape=shape)
    context._repays_a_card &= gains_from_a_card(method)

    def call() -> Report:
        with blaming(method), using_threads(context.threads):
            returned = getattr(method, function)(kbs.with_helpers(), context)
        return read_report(method, function, returned, answer, kbs.store.n_atoms, statuses)

    return with_seconds(call, method, function, kbs.store, context) if context._is_timed else call()


def rows_within_limit(
    method: Method, kbs: KBBatch, limit: Limit | None = None
) -> np.ndarray | None:
    """The rows that the method takes, or None if it is to get the whole batch. An empty batch
    reaches only a method that keeps its own limit. A caller may set a lower `limit`."""
    limit, store = limit or method.size_limit, kbs.store
    if limit.counts != "given":
        return None
    fits = limit.admits(store.n_atoms, store.n_clauses)
    return None if len(kbs) and fits.all() else np.flatnonzero(fits)


def unanswered(method: Method, count: int, /, **words: str) -> Report:
    """A blank report, for KBs that the method has not seen."""
    numbers = (name for name, x in method.diagnostics.items() if x.per == "kb")
    report = {name: status.filled(count, word) for name, word in words.items()}
    return report | {name: np.full(count, None) for name in numbers}
