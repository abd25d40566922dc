"""Finds the settings whose KBs are too large for their method, before any of them runs."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from jaxsat.core.limits import LINEAR, Limit
from jaxsat.estimators.refusals import is_quick_to_count
from jaxsat.estimators.task import Task
from jaxsat.experiments.sweeps.plan import MethodSetting, Plan
from jaxsat.experiments.sweeps.sources import RandomSource, Source, described
from jaxsat.kb.batch import KBBatch
from jaxsat.kb.simplify import simplify, within
from jaxsat.methods import AUTO, ESTIMATORS, SOLVERS
from jaxsat.options import Options

_COUNTED_SPECIMENS = 2


class Excess(NamedTuple):
    message: str
    is_total: bool  # none of the KBs that were tried fits


class _Demand(NamedTuple):
    method: str
    limit: Limit
    propagate: bool


def excesses(plan: Plan) -> Iterator[Excess]:
    demands = dict.fromkeys(x for method in plan.methods for x in _demands(plan.spec.task, method))
    for labels, source in zip(plan.kb_labels, plan.sources, strict=True):
        # Forced and unused atoms may not count, so the size alone can only clear a setting.
        doubtful = [demand for demand in demands if not demand.limit.admits(*source.largest)]
        if not isinstance(source, RandomSource):  # a file of any size may have few enough pieces
            doubtful = [demand for demand in doubtful if demand.method != AUTO]
        if doubtful:
            yield from _tried(f"{plan.spec.name}: at {described(labels)}", source, doubtful)


def _demands(task: str, setting: MethodSetting) -> Iterator[_Demand]:
    table = ESTIMATORS if task == "marginals" else SOLVERS
    methods = [(name, ESTIMATORS[name]) for name in setting.estimators]
    if setting.name != AUTO:
        methods.insert(0, (setting.name, table[setting.name]))
    elif table is ESTIMATORS:
        yield _Demand(AUTO, LINEAR, setting.options.get("propagate", Options.propagate))
    for name, method in methods:
        propagate = setting.options.get("propagate", Options.propagate) or method.always_propagates
        yield _Demand(name, method.limit, propagate)


def _tried(where: str, source: Source, demands: list[_Demand]) -> Iterator[Excess]:
    refused: Counter[_Demand] = Counter()
    count = 0
    for store in source.specimens():
        count += len(store)
        simplified = {x: simplify(store, x) for x in {demand.propagate for demand in demands}}
        for demand in demands:
            fits = within(demand.limit, simplified[demand.propagate])
            if demand.method == AUTO and not fits.all():
                hard = KBBatch(store, np.arange(len(store)))[~fits][:_COUNTED_SPECIMENS]
                fits |= is_quick_to_count(
                    Task.of(hard, demand.propagate), Options(device="cpu")
                ).any()
            refused[demand] += int((~fits).sum())
    for demand in filter(refused.get, demands):
        is_total = refused[demand] == count
        which = "the KBs" if is_total else f"{refused[demand]:,} of {count:,} KBs tried"
        cause = demand.limit.text + ", and they are too hard to count" * (demand.method == AUTO)
        yield Excess(f"{where}: {which} are too large for {demand.method}: {cause}", is_total)
