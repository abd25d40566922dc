"""Fits a plan to the sweep that a folder already holds: the same spec, or one that has grown."""

import json
from collections import defaultdict
from collections.abc import Hashable
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from jaxsat.core.errors import InputError, OptionError
from jaxsat.engine.backends import BACKENDS, DEVICES, JAX
from jaxsat.experiments.sweeps.places import MANIFEST
from jaxsat.experiments.sweeps.plan import (
    COLUMN_OF,
    Labels,
    MethodSetting,
    Plan,
    distinct,
    kb_settings,
    method_settings,
)
from jaxsat.experiments.sweeps.sources import (
    described,
    family_at,
    files_as_stored,
)
from jaxsat.experiments.sweeps.spec import Spec, load_spec
from jaxsat.methods import AUTO
from jaxsat.options import Options, with_implied
from jaxsat.solvers.poincare.steppers import descent_settings

Manifest = dict[str, Any]
# What a sweep whose manifest lists no estimators began with.
_FIRST_FALLBACK = "bp"
_FIRST_ESTIMATORS = ("analytic", "mve", "p-center", "chop-mean", "sample", "bp", "calibrated")
_PLACES = {"backend": BACKENDS, "device": DEVICES}


class Growth(NamedTuple):
    plan: Plan  # under the rules that the sweep began with
    manifest: Manifest  # as it should now be
    origins: dict[int, int]  # for each setting that has stored rows, the number that they bear


def grow(plan: Plan, folder: Path, stored: Manifest, shards: dict[str, Any]) -> Growth:
    """A spec that would lose a stored setting or KB is refused."""
    old = stored_spec(folder, stored, plan.spec.base)
    old_kbs, begun = kb_settings(old), method_settings(old, {})
    old_methods = _as_begun(begun, begun, stored)
    if (len(old_kbs), len(old_kbs) * len(old_methods)) != (
        len(stored["counts"]),
        len(stored["settings"]),
    ):
        raise InputError(f"{folder / MANIFEST}:1: the manifest is damaged: its settings differ")
    plan = replace(plan, methods=_as_begun(plan.methods, begun, stored))
    try:
        _require_same_kind(old, plan.spec)
        kbs = _match_kbs(plan, old, old_kbs, stored)
        methods = _match_methods(plan.methods, old_methods, shards)
    except _Loss as loss:
        raise InputError(f"{folder}: {loss}; or name another folder") from None

    starts = [list(source.starts) for source in plan.sources]
    for new, kb in kbs.items():
        count = stored["counts"][kb]
        later = {count, *(start for start in starts[new] if start > count)}
        starts[new] = [*stored["starts"][kb], *sorted(later - {plan.sources[new].count})]
    origins = {
        new_kb * len(plan.methods) + new_method: kb * len(old_methods) + method
        for (new_kb, kb), (new_method, method) in product(kbs.items(), methods.items())
    }
    return Growth(plan, stored | extent(plan) | {"starts": starts}, origins)


def extent(plan: Plan) -> Manifest:
    """The part of a manifest that grows."""
    return {
        "spec": plan.spec.stored(),
        "digests": [source.digest for source in plan.sources],
        "settings": plan.settings,
        "counts": [source.count for source in plan.sources],
        "starts": [list(source.starts) for source in plan.sources],
    }


def stored_spec(folder: Path, manifest: Manifest, base: Path) -> Spec:
    try:
        return replace(load_spec(dict(manifest["spec"])), name=str(folder / MANIFEST), base=base)
    except (OptionError, TypeError, ValueError) as error:
        raise InputError(f"{folder / MANIFEST}:1: the manifest is damaged: {error}") from None


class _Loss(Exception):
    """What the new spec would cost, and how to avoid it."""


def _as_begun(
    methods: list[MethodSetting], begun: list[MethodSetting], manifest: Manifest
) -> list[MethodSetting]:
    """So that all rows of a sweep are alike, it keeps the cap on counting and the estimators that
    it began with, and a method ignores the options that it did not have then."""
    defaults = manifest.get("defaults")
    cap = {"exact_atoms": defaults.get("exact_atoms") if isinstance(defaults, dict) else None}
    gained = {(x.name, key) for x in begun for key in x.labels if x.labels[key] is not None}
    gained -= {(x["method"], key) for x in manifest["settings"] for key in x if x[key] is not None}
    fallback = AUTO if "estimators" in manifest else _FIRST_FALLBACK
    estimators = manifest.get("estimators", _FIRST_ESTIMATORS)

    def as_then(method: MethodSetting) -> MethodSetting:
        name, scored = method.name, method.estimators
        labels = {k: None if (name, k) in gained else x for k, x in method.labels.items()}
        given = method.options.items()
        options = {k: x for k, x in given if (name, COLUMN_OF.get(k, k)) not in gained}
        if "estimators" not in labels:
            scored = tuple(estimator for estimator in scored if estimator in estimators)
        return MethodSetting(labels, name, cap | options, scored, method.reads, fallback)

    return distinct(map(as_then, methods))


def _require_same_kind(old: Spec, new: Spec) -> None:
    for key in ("task", "truth", "keep_clauses", "skip_unsat"):
        if getattr(old, key) != getattr(new, key):
            was, now = (json.dumps(getattr(spec, key)) for spec in (old, new))
            raise _Loss(f"holds a different spec ({key} was {was}, and is now {now}); restore it")


def _match_kbs(plan: Plan, old: Spec, old_kbs: list[Labels], stored: Manifest) -> dict[int, int]:
    """For each set of KBs that has been stored, its number there. Two ratios can give one set."""

    def identity(labels: Labels) -> Any:
        return labels["files"] if "files" in labels else family_at(old, labels)

    known: defaultdict[Hashable, list[int]] = defaultdict(list)
    for number, labels in enumerate(old_kbs):
        known[identity(labels)].append(number)
    matches, unmatched = {}, dict(known)
    for new, (labels, source) in enumerate(zip(plan.kb_labels, plan.sources, strict=True)):
        if (own := identity(labels)) not in known:
            continue
        unmatched.pop(own, None)
        kb = matches[new] = max(known[own], key=lambda k: old_kbs[k].items() <= labels.items())
        count, digest = stored["counts"][kb], stored["digests"][kb]
        if plan.spec.count is not None and plan.spec.count < count:
            raise _Loss(
                f"holds a different spec (count was {count:,}, and is now {plan.spec.count:,}), "
                "and a sweep can only grow; raise it"
            )
        if source.digest != digest and not files_as_stored(old, old_kbs[kb], count, digest):
            raise _Loss("the KB files have changed since it began; restore them")
    for numbers in unmatched.values():
        raise _Loss(
            f"holds a different spec, and its rows at {described(old_kbs[numbers[0]])} would be "
            "lost; keep those values, and in a new axis include the default"
        )
    return matches


def _match_methods(
    methods: list[MethodSetting], old_methods: list[MethodSetting], shards: dict[str, Any]
) -> dict[int, int]:
    """For each method's setting that has been stored, its number there."""
    wanted, held = [*map(_in_effect, methods)], [*map(_in_effect, old_methods)]
    known = {frozenset(values.items()): number for number, values in enumerate(held)}
    by_method = defaultdict(list)
    for shard in shards.values():
        by_method[shard["setting"] % len(old_methods)].append(shard)
    for number, values in enumerate(held):  # rows made under auto also serve for what really ran
        keys = [key for key in _PLACES if values.get(key) == AUTO]
        for places in product(*([AUTO, *_ran_on(key, by_method[number])] for key in keys)):
            own = values | dict(zip(keys, places, strict=True))
            known.setdefault(frozenset(own.items()), number)
    found = (known.get(frozenset(values.items())) for values in wanted)
    matches = {new: number for new, number in enumerate(found) if number is not None}
    for number in sorted({*range(len(held))} - {*matches.values()}):
        own = held[number].items()
        nearest = max(
            wanted, key=lambda x: (x["name"] == held[number]["name"], len(own & x.items()))
        )
        lost = {key: x for key, x in own if key == "name" or nearest.get(key, x) != x}
        if nearest["name"] != lost["name"]:
            lost = {"name": lost["name"]}
        settings = (f"no {key}" if x is None else f"{key} = {x}" for key, x in lost.items())
        raise _Loss(
            f"holds a different spec, and its rows with {', '.join(settings)} would be lost; "
            "keep that setting"
        )
    return matches


def _in_effect(method: MethodSetting) -> dict[str, Any]:
    """All that decides a method's rows, with the defaults filled in."""
    options = Options(**with_implied(method.options))
    values = vars(options) | {key: method.labels.get(key) or AUTO for key in _PLACES}
    if method.name == "poincare":
        values |= descent_settings(options)
    names = {"name": method.name, "estimators": ",".join(method.estimators)}
    return names | {key: values[key] for key in sorted(method.reads)}


def _ran_on(key: str, shards: list[dict[str, Any]]) -> list[str]:
    """The values of `backend` or `device` that all these shards agree with."""
    said = [shard.get(key, JAX) for shard in shards]  # the oldest ran in JAX, and do not say
    return [x for x in _PLACES[key] if all(y is None or (x in y and "+" not in y) for y in said)]
