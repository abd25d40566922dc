"""Finds the settings whose KBs are too large for their method, before any of them runs."""

from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from jaxsat.core.context import Context
from jaxsat.estimators.count import Count
from jaxsat.estimators.task import Task
from jaxsat.experiments.sweeps.plan import Plan
from jaxsat.experiments.sweeps.settings import in_words
from jaxsat.experiments.sweeps.sources import RandomSource, Source
from jaxsat.kb.batch import KBBatch
from jaxsat.kb.simplify import within

_COUNTED_SPECIMENS = 2


class Excess(NamedTuple):
    message: str
    is_total: bool  # none of the KBs that were tried fits


def excesses(plan: Plan) -> Iterator[Excess]:
    methods = {(x.name, x._propagates): x for setting in plan.methods for x in setting.parts}
    for kb, source in zip(plan.kbs, plan.sources, strict=True):
        # Forced and unused atoms may not count, so the size alone can only clear a setting.
        doubtful = [x for x in methods.values() if not x.size_limit.admits(*source.largest)]
        if not isinstance(source, RandomSource):  # a file of any size may have few enough pieces
            doubtful = [method for method in doubtful if not method._counts_past_its_limit]
        if doubtful:
            yield from _tried(f"{plan.spec.name}: at {in_words(kb.labels)}", source, doubtful)


def _tried(where: str, source: Source, methods: list[Any]) -> Iterator[Excess]:
    refused: Counter[int] = Counter()
    count = 0
    for store in source.specimens():
        count += len(store)
        for number, method in enumerate(methods):
            fits = within(method.size_limit, store, method._propagates)
            if method._counts_past_its_limit and not fits.all():
                hard = KBBatch(store, np.arange(len(store)))[~fits][:_COUNTED_SPECIMENS]
                fits |= (
                    Count()._takes(Task.of(hard, method._propagates), Context(device="cpu")).any()
                )
            refused[number] += int((~fits).sum())
    for number, n_refused in (+refused).items():
        method, is_total = methods[number], n_refused == count
        which = "the KBs" if is_total else f"{n_refused:,} of {count:,} KBs tried"
        cause = (
            f"{method.size_limit}"
            + ", and they are too hard to count" * method._counts_past_its_limit
        )
        yield Excess(f"{where}: {which} are too large for {method.name}: {cause}", is_total)
