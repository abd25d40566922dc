"""From a spec's axes to the settings that differ, and to the shards that cover them."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise, product
from math import prod
from typing import Any, NamedTuple

from jaxsat.core import native
from jaxsat.core.errors import InputError, OptionError, warn
from jaxsat.core.limits import MAX_SETTINGS
from jaxsat.engine.backends import JAX, count_accelerators
from jaxsat.experiments.job import RUN_DEFAULTS
from jaxsat.experiments.scoring import SCORED_ESTIMATORS
from jaxsat.experiments.sweeps.sources import FileSource, Source, make_source
from jaxsat.experiments.sweeps.spec import Axes, Spec
from jaxsat.families.puzzles import RANDOM, settings_of
from jaxsat.io.files import PathLike
from jaxsat.methods import AUTO, ESTIMATORS, SOLVERS
from jaxsat.options import Options, check_option

Labels = dict[str, Any]
# The spec's keys whose columns have other names.
COLUMN_OF = {"name": "method", "seed": "method_seed"}


@dataclass(frozen=True)
class MethodSetting:
    labels: Labels  # by column; None for an option that this method does not have
    name: str
    options: dict[str, Any]
    estimators: tuple[str, ...]  # for the task run
    reads: frozenset[str]  # the options that bear on it, given or not
    fallback: str = AUTO  # what auto estimates with


class Shard(NamedTuple):
    kb: int
    method: int
    setting: int
    ids: range


@dataclass(frozen=True)
class Plan:
    spec: Spec
    kb_labels: list[Labels]
    sources: list[Source]
    methods: list[MethodSetting]

    @property
    def settings(self) -> list[Labels]:
        return [kb | method.labels for kb, method in product(self.kb_labels, self.methods)]

    @property
    def rows(self) -> int:
        return len(self.methods) * sum(source.count for source in self.sources)

    @property
    def files(self) -> list[PathLike]:
        return [path for x in self.sources if isinstance(x, FileSource) for path in x.paths]

    def shards(self, starts: Sequence[Sequence[int]]) -> Iterator[Shard]:
        """A block's shards come together, so that its KBs and their truth are made once."""
        for kb, source in enumerate(self.sources):
            for start, stop in pairwise([*starts[kb], source.count]):
                for method in range(len(self.methods)):
                    yield Shard(kb, method, kb * len(self.methods) + method, range(start, stop))


def make_plan(spec: Spec, backend: str = AUTO, device: str = AUTO) -> Plan:
    """A `backend` or `device` from outside the spec is no part of it, so a sweep can resume on
    another."""
    outside = {"backend": backend, "device": device}
    for key, value in outside.items():
        if check_option(key, value) != AUTO and key in spec.method:
            raise OptionError(f"{spec.name} chooses its own {key}; give it there or here, not both")
    if (size := prod(map(len, [*spec.kb.values(), *spec.method.values()]))) > MAX_SETTINGS:
        raise InputError(f"{spec.name}: {size:,} settings are over the limit of {MAX_SETTINGS:,}")
    kb_labels, methods = kb_settings(spec), method_settings(spec, outside)
    for key in (key for key in spec.kb if all(labels[key] is None for labels in kb_labels)):
        raise InputError(f"{spec.name}: no family of this sweep has {key}")
    n_accelerators = max(map(count_accelerators, places := places_of(methods)))
    is_quick = all(map(_is_native, places)) and not any(_is_slow(spec.task, x) for x in methods)
    sources = [make_source(spec, kb, n_accelerators, is_quick) for kb in kb_labels]
    plan = Plan(spec, kb_labels, sources, methods)

    for key in spec.method:
        if all(method.labels[COLUMN_OF.get(key, key)] is None for method in plan.methods):
            warn(f"{spec.name}: no method of this sweep has {key}, so it changes nothing")
    widest = max(source.widest for source in plan.sources)
    for options in (method.options for method in plan.methods):
        if options.get("placement") == "push" and widest * options.get("delta", Options.delta) > 2:
            raise InputError(
                f"{spec.name}: the push placement would cut off models of a clause of {widest} "
                f"literals; use a delta of at most 2/{widest}"
            )
    return plan


def kb_settings(spec: Spec) -> list[Labels]:
    return [*{tuple(x.values()): x for x in map(_kb_setting, _grid(spec.kb))}.values()]


def method_settings(spec: Spec, outside: Labels) -> list[MethodSetting]:
    return distinct(_method_setting(spec.task, point, outside) for point in _grid(spec.method))


def distinct(methods: Iterable[MethodSetting]) -> list[MethodSetting]:
    return [*{tuple(method.labels.values()): method for method in methods}.values()]


def _is_native(place: Options) -> bool:
    return native.is_present() and place.backend != JAX


def _is_slow(task: str, method: MethodSetting) -> bool:
    table = ESTIMATORS if task == "marginals" else SOLVERS
    own = [] if method.name == AUTO else [table[method.name]]
    return any(x.is_slow for x in (*own, *map(ESTIMATORS.__getitem__, method.estimators)))


def places_of(methods: Sequence[MethodSetting]) -> list[Options]:
    """Each pair of a device and a back end."""
    pairs = dict.fromkeys((x.options["device"], x.options["backend"]) for x in methods)
    return [Options(device=device, backend=backend) for device, backend in pairs]


def _grid(axes: Axes) -> Iterator[Labels]:
    return (dict(zip(axes, values, strict=True)) for values in product(*axes.values()))


def _kb_setting(point: Labels) -> Labels:
    has = ("files", "family", *settings_of(point.get("family", RANDOM)))
    return {key: value if key in has else None for key, value in point.items()}


def _method_setting(task: str, point: Labels, outside: Labels) -> MethodSetting:
    name = point["name"]
    estimators: tuple[str, ...] = ()
    has = _options_of(name, ESTIMATORS if task == "marginals" else SOLVERS, point)
    if task == "run":
        estimators = tuple(point.get("estimators", ",".join(SCORED_ESTIMATORS)).split(","))
        has = has.union(*(ESTIMATORS[estimator].options for estimator in estimators))
    if task != "solve":
        has |= {"exact_atoms", "max_work"}  # how far the truth is counted
    options = {key: value for key, value in point.items() if key in has}
    shown = options.keys() | {"name", "estimators"}
    labels = {COLUMN_OF.get(key, key): point[key] if key in shown else None for key in point}
    defaults = outside | (RUN_DEFAULTS if task == "run" else {})
    # Drawing the KBs and finding their truth keep to the CPU too, whatever the method.
    defaults |= {"device": "cpu"} if point.get("device") == "cpu" else {}
    return MethodSetting(labels, name, defaults | options, estimators, frozenset(has))


def _options_of(name: str, table: dict[str, Any], point: Labels) -> set[str]:
    if name == AUTO:
        return {
            "backend",
            "device",
            "propagate",
            "timeout",
            *(() if table is SOLVERS else ["dtype", "seed", "samples"]),
        }
    has = set(table[name].options)
    if name == "poincare":
        has -= {"xi"} if point.get("walls", Options.walls) == "spheres" else {"placement", "delta"}
        has -= {"delta"} if point.get("placement") == "plain" else set()
        has -= set() if point.get("directions") == "random" else {"seed"}
        if point.get("stepper", "force-field" if "optimiser" in point else "") != "force-field":
            has -= {"optimiser", "learning_rate"}
    return has - ({"noise"} if point.get("rule") == "probsat" else set())
