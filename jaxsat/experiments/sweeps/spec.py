"""A sweep's description, checked and in one canonical form. See docs/reference/specs.md."""

import re
import tomllib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from jaxsat.analysis.ranges import Interval
from jaxsat.core.checks import SEEDS, Range, check_span, check_value
from jaxsat.core.context import AUTO, Context
from jaxsat.core.errors import InputError, OptionError, unknown_name
from jaxsat.core.fingerprints import label_of, labels_of
from jaxsat.core.method import Plugin
from jaxsat.core.options import Option
from jaxsat.core.registry import ESTIMATORS, FAMILIES, SOLVERS, Registry
from jaxsat.engine.configuration import built_in_methods, checked_by_any, declarations
from jaxsat.experiments.scoring import estimators_from, with_its_options
from jaxsat.families.api import VERDICTS
from jaxsat.io.files import STDIN, load_text
from jaxsat.io.paths import PathLike, as_path
from jaxsat.solvers.api import checked_repeats
from jaxsat.solvers.poincare.method import Poincare

Axes = dict[str, list[Any]]
TASKS = ("solve", "marginals", "run")
DEFAULT_COUNT = 1000
_SWITCHES = ("keep_clauses", "skip_unsat")
_TOP_KEYS = ("task", "count", "repeats", "seed", "truth", *_SWITCHES, "kb", "method")
COUNTS = Range(1, 10**10)
# The order of the axes numbers the settings, so it stays as it is. Other keys follow by alphabet.
_FIRST_AXES = """
    files family size colours density atoms ratio clauses width planted only name device backend
    dtype propagate seed xi face_margin walls placement delta directions stepper optimiser
    learning_rate t mu epsilon outward stage_steps max_steps converge nearest timeout max_flips
    max_decisions rotations branching rule noise samples max_work exact_atoms estimators
""".split()  # noqa: SIM905
_WORD_PROCESSOR_QUOTES = str.maketrans("“”\u00a0", '"" ')


@dataclass(frozen=True)
class Spec:
    task: str
    count: int | None  # None for all the files
    truth: bool
    kb: Axes  # with the seed
    method: Axes  # its `name` holds methods, as the `family` of `kb` holds families
    name: str  # for errors
    base: Path  # where relative paths start
    keep_clauses: bool
    skip_unsat: bool
    repeats: int | None = None  # runs of each KB; None for one, whose rows have no time
    ranges: dict[str, Interval] = field(default_factory=dict)  # of [method], for `tune`

    def stored(self) -> dict[str, Any]:
        """The mapping that the manifest holds, which reads back to the same sweep."""
        kb = {key: [*map(_as_stored, x)] for key, x in self.kb.items() if key != "seed"}
        top = {"task": self.task, "count": self.count, "seed": self.kb["seed"], "truth": self.truth}
        top |= {} if self.repeats is None else {"repeats": self.repeats}
        top |= {key: True for key in _SWITCHES if getattr(self, key)}
        return top | {
            "kb": kb,
            "method": {k: [*map(_as_stored, x)] for k, x in self.method.items()},
        }


def label_in_spec(key: str, value: Any) -> Any:
    """What the rows say of a value of that key."""
    if key == "estimators":
        return ",".join(map(with_its_options, value))
    return value.name if key in ("name", "family") else label_of(value)


def _as_stored(value: Any) -> Any:
    if isinstance(value, Plugin):
        return {"name": value.name} | labels_of(value._given()) if value._given() else value.name
    is_estimators = isinstance(value, list) and all(isinstance(x, Plugin) for x in value)
    return label_in_spec("estimators" if is_estimators else "", value)


def load_spec(source: PathLike | Mapping[str, Any], takes_ranges: bool = False) -> Spec:
    if isinstance(source, Mapping):
        return _Checker("the spec", "", Path(), takes_ranges).spec(source)
    text, name = load_text(source)
    try:
        try:
            given = tomllib.loads(text)
        except tomllib.TOMLDecodeError:
            given = tomllib.loads(text.translate(_WORD_PROCESSOR_QUOTES))
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"(.*) \(at (?:line (\d+), column (\d+)|end of document)\)", str(error))
        cause, line, column = place.groups() if place else (error, None, None)
        where = f"{line}:{column}" if line else len(text.splitlines())
        raise InputError(f"{name}:{where}: not valid TOML: {cause}") from None
    except RecursionError:
        raise InputError(f"{name}:1: lists are nested too deeply; an axis is one list") from None
    if not given:
        raise InputError(f"{name}:1: the spec is empty")
    return _Checker(name, text, as_path(source).parent, takes_ranges).spec(given)


@dataclass(frozen=True)
class _Checker:
    name: str
    text: str
    base: Path
    takes_ranges: bool

    def spec(self, given: Mapping[str, Any]) -> Spec:
        self._require_known("", given, _TOP_KEYS)
        task = self._one(
            given, "task", "solve", partial(check_value, "task", kind=str, allowed=TASKS)
        )
        registry = ESTIMATORS if task == "marginals" else SOLVERS
        kb = self._section(given, "kb", {"family": partial(self._plugin, FAMILIES)})
        pickers: dict[str, Any] = {"name": partial(self._plugin, registry)}
        pickers |= (
            {"estimators": partial(estimators_from, folder=self.base)} if task == "run" else {}
        )
        method = self._section(given, "method", pickers)
        ranges = {k: method.pop(k)[0] for k, x in [*method.items()] if isinstance(x[0], Interval)}
        method.setdefault("name", [registry.get(Poincare.name if task == "run" else AUTO)])
        if "files" in kb and (other := next((key for key in kb if key != "files"), None)):
            raise self._fault("kb", other, f"give either files or {other}, not both")
        if "ratio" in kb and "clauses" in kb:
            raise self._fault("kb", "ratio", "give either ratio or clauses, not both")
        seeds = self._axis("", "seed", given.get("seed", 0), _number("seed", int, SEEDS))
        default_count = None if "files" in kb else DEFAULT_COUNT
        count = self._one(given, "count", default_count, _number("count", int, COUNTS))
        truth = self._one(given, "truth", True, _number("truth", bool, None))
        keeps, skips = (self._one(given, key, False, _number(key, bool, None)) for key in _SWITCHES)
        if skips and (task != "solve" or not truth):
            raise self._fault("", "skip_unsat", "skip_unsat needs the task solve, and the truth")
        repeats = self._one(given, "repeats", None, checked_repeats)
        kb |= {"seed": seeds}
        return Spec(
            task, count, truth, kb, method, self.name, self.base, keeps, skips, repeats, ranges
        )

    def _one(self, given: Mapping[str, Any], key: str, default: Any, check: Callable) -> Any:
        if isinstance(given.get(key), list):
            raise self._fault("", key, f"{key} cannot be an axis; give one value")
        return default if given.get(key) is None else self._axis("", key, given[key], check)[0]

    def _plugin(self, registry: Registry, given: Any) -> Plugin:
        """A table, such as {name = "reweighted", xi = 0.5}, gives options to one method alone."""
        options = dict(given) if isinstance(given, Mapping) else {"name": given}
        plugin = registry.get(options.pop("name", None), self.base).with_options(**options)
        for key in plugin._bulk_asked_for():
            if key in plugin._given():
                raise OptionError(f"a sweep does not store {key}")
        return plugin

    def _section(self, given: Mapping[str, Any], name: str, pickers: dict[str, Any]) -> Axes:
        """The `pickers` read the keys that choose classes, whose options are the other keys."""
        if not isinstance(section := given.get(name, {}), Mapping):
            raise self._fault("", name, f"{name} is a section: write [{name}], then its keys")
        axes = {k: self._axis(name, k, section[k], x) for k, x in pickers.items() if k in section}
        values = (value for axis in axes.values() for value in axis)
        chosen = [x for value in values for x in (value if isinstance(value, list) else [value])]
        checks = _checks_of(name, chosen) | pickers
        self._require_known(name, section, checks)
        order = [*_FIRST_AXES, *sorted(map(str, section))]
        return {
            key: axes.get(key) or self._axis(name, key, section[key], checks[key])
            for key in sorted(section, key=order.index)
        }

    def _require_known(self, section: str, given: Mapping[str, Any], known: Any) -> None:
        for key in (key for key in given if key not in known):
            of_methods = declarations([Context, *built_in_methods()])
            homes = {"at the top": _TOP_KEYS, "under [kb]": _checks_of("kb", [])}
            homes["under [method]"] = ("name", *of_methods)
            cause: object = unknown_name("key", key, known)
            if key in of_methods and of_methods[key][0].is_bulky:
                cause = f"a sweep does not store {key}"
            elif key == "estimators" and section == "method":
                cause = "only the task run takes estimators; for marginals, list them as name"
            elif home := next((place for place, keys in homes.items() if key in keys), None):
                cause = f"{key} belongs {home}"
            raise self._fault(section, key, cause)

    def _axis(self, section: str, key: str, given: Any, check: Callable) -> list[Any]:
        if isinstance(given, Mapping) and given.keys() & {"low", "high"}:
            return [self._range(section, key, given, check)]
        # An optax optimiser is a named tuple, and so is no list of values.
        listed = isinstance(given, list | range | np.ndarray) or type(given) is tuple
        try:
            values = [check(value) for value in (given if listed else [given])]
        except OptionError as error:
            raise self._fault(section, key, error) from None
        if not values or any(value is None for value in values):
            raise self._fault(section, key, f"{key} has no value")
        # Two classes may share a name. The plan refuses those, so both must reach it.
        distinct = {id(x) if isinstance(x, Plugin) else repr(_as_stored(x)): x for x in values}
        return list(distinct.values())

    def _range(self, section: str, key: str, given: Mapping[str, Any], check: Callable) -> Interval:
        try:
            if section != "method" or key in ("name", "estimators"):
                raise OptionError(f"{key} cannot be a range; only a method's options can")
            if not self.takes_ranges:
                raise OptionError(f"{key} is a range, which tune searches; a sweep needs a list")
            return Interval.checked(key, given, check)
        except OptionError as error:
            raise self._fault(section, key, error) from None

    def _fault(self, section: str, key: object, cause: object) -> Exception:
        if not self.text:
            return OptionError(f"{self.name}: {cause}")
        start = re.search(rf"^\W*{section}\b", self.text, re.M) if section else None
        pattern = re.compile(rf"^[^#\n]*?(?<![\w-]){re.escape(str(key))}[\"']?\s*[=\].]", re.M)
        place = pattern.search(self.text, start.start() if start else 0)
        line = self.text.count("\n", 0, place.start() if place else 0) + 1
        return InputError(f"{self.name}:{line}: {cause}")


def _number(name: str, kind: type, allowed: Range | None) -> Callable[[Any], Any]:
    return partial(check_value, name, kind=kind, allowed=allowed)


def _scalar(name: str, options: list[Option], value: Any) -> Any:
    if isinstance(value, list | tuple) and any(x.convert is check_span for x in options):
        raise OptionError(f'a span of {name} is a string, such as "1-3"')
    checked = checked_by_any(name, value, options)
    return tuple(checked) if isinstance(checked, list) else checked


def _text(name: str, value: Any) -> str:
    if not isinstance(value, str | Path) or str(value) in ("", STDIN):
        raise OptionError(f"{name} takes a name in quotes, not {value!r}")
    return str(value)


def _checks_of(section: str, chosen: list[Plugin]) -> dict[str, Callable]:
    """The chosen classes say what their options are. Those of the other built-in ones are known
    too, so that a spec can keep them."""
    built_in = FAMILIES.classes() if section == "kb" else [Context, *built_in_methods()]
    options = declarations(built_in) | declarations(chosen)
    if section == "kb":
        options |= {name: [declared] for name, declared in _KB_KEYS.items()}
    checks = {k: partial(_scalar, k, x) for k, x in options.items() if not x[0].is_bulky}
    return {**checks, "family": FAMILIES.get} if section == "kb" else {**checks}


_KB_KEYS = {
    "files": Option(None, convert=_text),
    "atoms": Option(None, kind=int, allowed=Range(1, 10**18)),
    "ratio": Option(None, kind=float, allowed=Range(0, 10**9)),
    "clauses": Option(None, convert=check_span),
    "only": Option(None, kind=str, allowed=VERDICTS),
}
