"""From a spec's axes to the settings that differ, and to the shards that cover them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise, product
from math import prod
from typing import Any, NamedTuple

from jaxsat.core import native
from jaxsat.core.context import AUTO, Context
from jaxsat.core.errors import InputError, OptionError, warn
from jaxsat.core.fingerprints import Fingerprint
from jaxsat.core.limits import MAX_SETTINGS
from jaxsat.core.registry import ESTIMATORS, SOLVERS
from jaxsat.engine.backends import JAX, count_accelerators
from jaxsat.engine.placement import placed
from jaxsat.estimators.count import Count
from jaxsat.experiments.scoring import RESERVED
from jaxsat.experiments.streams import BlockSize
from jaxsat.experiments.sweeps.measures import (
    OF_THE_TRUTH,
    Measures,
    beside_the_truth,
    declared_measures,
    united,
)
from jaxsat.experiments.sweeps.settings import (
    KBSetting,
    Labels,
    MethodSetting,
    Rules,
    kb_settings,
    method_settings,
    todays_rules,
)
from jaxsat.experiments.sweeps.sources import FileSource, Source, make_source, shard_room
from jaxsat.experiments.sweeps.spec import Spec
from jaxsat.io.paths import PathLike


class Shard(NamedTuple):
    kb: int
    method: int
    setting: int
    ids: range
    repeats: range


@dataclass(frozen=True)
class Plan:
    spec: Spec
    outside: Labels  # the back end, the device and the threads, if the spec names none
    rules: Rules
    kbs: list[KBSetting]
    sources: list[Source]
    methods: list[MethodSetting]
    measures: Measures
    room: BlockSize  # the rows in a shard

    @cached_property
    def settings(self) -> list[Labels]:
        """By column. A key whose name is taken gets its section's as a prefix."""
        taken = RESERVED | self.measures.keys()
        of_kbs = {k: f"kb_{k}" if k in taken - {"seed"} else k for k in self.kbs[0].labels}
        taken |= {*of_kbs.values()}
        of_methods = {k: f"method_{k}" if k in taken else k for k in self.methods[0].labels}
        columns = [*of_kbs.values(), *(of_methods | {"name": "method"}).values()]
        return [
            dict(zip(columns, [*kb.labels.values(), *method.labels.values()], strict=True))
            for kb, method in product(self.kbs, self.methods)
        ]

    @property
    def rows(self) -> int:
        return len(self.methods) * sum(source.count for source in self.sources) * self.repeats

    @property
    def repeats(self) -> int:
        return self.spec.repeats or 1

    @property
    def files(self) -> list[PathLike]:
        return [path for x in self.sources if isinstance(x, FileSource) for path in x.paths]

    def placed(self, kb: int, method: int) -> MethodSetting:
        """The method as it runs on that set of KBs."""
        source = self.sources[kb]
        return _placed(self.methods[method], source.largest, source.count * self.repeats)

    @property
    def places(self) -> list[Context]:
        ends = {
            extreme(range(len(self.kbs)), key=lambda kb: self.sources[kb].largest)
            for extreme in (min, max)
        }
        return places_of([self.placed(*pair) for pair in product(ends, range(len(self.methods)))])

    def code_of(self, setting: int) -> dict[str, Fingerprint]:
        """The fingerprints of the methods and the family behind a setting's rows, by name."""
        kb, method = divmod(setting, len(self.methods))
        return self.methods[method].code | self.kbs[kb].code

    def repeat_starts(self, kb: int, starts: Sequence[int], first: int = 0) -> list[int]:
        """Where shards of a set with these blocks begin, among its repeats from the `first`."""
        source = self.sources[kb]
        longest = max(stop - start for start, stop in pairwise([*starts, source.count]))
        return [*range(first, self.repeats, max(self.room(*source.largest) // longest, 1))]

    def shards(
        self, kb: int, starts: Sequence[int], repeat_starts: Sequence[int]
    ) -> Iterator[Shard]:
        """Of one set. A block's come together, so that its KBs and their truth are made once."""
        for ids in pairwise([*starts, self.sources[kb].count]):
            for repeats in pairwise([*repeat_starts, self.repeats]):
                for method in range(len(self.methods)):
                    setting = kb * len(self.methods) + method
                    yield Shard(kb, method, setting, range(*ids), range(*repeats))

    def as_begun(self, rules: Rules, measures: Measures) -> "Plan":
        """Under the rules of a sweep that has begun, and with the columns that it has."""
        methods = self.methods
        if rules != self.rules:
            methods = method_settings(self.spec, self.outside, rules)
        declared = _measures(self.spec.task, methods)
        measures = united(measures, declared, ())[0]
        measures = {name: measures[name] for name in (*declared, *measures)}  # as in a fresh sweep
        return replace(self, rules=rules, methods=methods, measures=measures)


def make_plan(spec: Spec, backend: Any = AUTO, device: Any = AUTO, threads: Any = None) -> Plan:
    """What comes from outside the spec is no part of it, so a sweep can resume with another."""
    outside = Context(backend=backend, device=device, threads=threads)._given()
    for key in (key for key in outside if outside[key] not in (AUTO, None) and key in spec.method):
        raise OptionError(f"{spec.name} chooses its own {key}; give it there or here, not both")
    if (size := prod(map(len, [*spec.kb.values(), *spec.method.values()]))) > MAX_SETTINGS:
        raise InputError(f"{spec.name}: {size:,} settings are over the limit of {MAX_SETTINGS:,}")
    kbs, methods = kb_settings(spec), method_settings(spec, outside, rules := todays_rules())
    for key in (key for key in spec.kb if all(kb.labels[key] is None for kb in kbs)):
        raise InputError(f"{spec.name}: no family of this sweep has {key}")
    largest = max(kb.ensemble.size[:2] if kb.ensemble else (1, 1) for kb in kbs)
    n_runs = (spec.count or 1) * (spec.repeats or 1)
    places = places_of([_placed(method, largest, n_runs) for method in methods])
    n_accelerators = max(map(count_accelerators, places))
    is_quick = native.is_present() and all(place.backend != JAX for place in places)
    is_quick &= not any(part.is_slow for method in methods for part in method.parts)
    room = shard_room(n_accelerators, is_quick, spec.repeats or 1)
    sources = [make_source(spec, kb, room) for kb in kbs]
    _warn_about_rounded_ratios(spec, kbs)

    for key in (key for key in spec.method if all(x.labels[key] is None for x in methods)):
        warn(f"{spec.name}: no method of this sweep has {key}, so it changes nothing")
    widest = max(source.widest for source in sources)
    try:
        for method in methods:
            method.main._require_width(widest)
            _ = method.code  # a program that is missing is reported before anything is written
    except OptionError as error:
        raise InputError(f"{spec.name}: {error}") from None
    return Plan(spec, outside, rules, kbs, sources, methods, _measures(spec.task, methods), room)


def _warn_about_rounded_ratios(spec: Spec, kbs: list[KBSetting]) -> None:
    by_record: dict[str, list[KBSetting]] = {}
    for kb in (kb for kb in kbs if kb.labels.get("ratio") is not None):
        by_record.setdefault(repr(kb.record), []).append(kb)
    if same := [group for group in by_record.values() if len(group) > 1]:
        *ratios, last = (str(kb.labels["ratio"]) for kb in same[0])
        atoms, (clauses, _) = (same[0][0].record[key] for key in ("n_atoms", "n_clauses"))
        others = f", and so do {len(same) - 1:,} more groups of ratios" * (len(same) > 1)
        warn(
            f"{spec.name}: at {atoms:,} atoms, the ratios {', '.join(ratios)} and {last} round to "
            f"{clauses:,} clauses and give the same KBs{others}"
        )


def _placed(setting: MethodSetting, size: tuple[int, int], n_runs: int) -> MethodSetting:
    return replace(setting, context=placed(setting.context, setting.parts, *size, n_runs))


def places_of(methods: Sequence[MethodSetting]) -> list[Context]:
    """One context for each place where they run."""
    contexts = (method.context.with_options(threads=None) for method in methods)
    return [*{(x.device, x.backend, x._repays_a_card): x for x in contexts}.values()]


def _measures(task: str, methods: list[MethodSetting]) -> Measures:
    """Every built-in method of the task has its columns, so that sweeps can be joined."""
    built_in = (ESTIMATORS if task == "marginals" else SOLVERS).classes()
    groups = [declared_measures(x, is_chosen=False) for x in built_in + [Count] * (task == "run")]
    for method in {(x.labels["name"], *x.estimators): x for x in methods}.values():
        groups.append(declared_measures(method.main))
        groups += [declared_measures(x, f"{name}_") for name, x in method.estimators.items()]
    measures: Measures = {}
    for group in groups:
        measures = united(measures, beside_the_truth(task, group), ())[0]
    return measures if task == "solve" else measures | OF_THE_TRUTH
