"""A sweep's description, checked and in one canonical form. docs/sweeps.md lists the keys."""

import re
import tomllib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from jaxsat.core.checks import SEEDS, Range, check_value
from jaxsat.core.errors import InputError, OptionError, unknown_name
from jaxsat.experiments.job import NOT_IN_RUN
from jaxsat.experiments.scoring import SCORED_ESTIMATORS
from jaxsat.families.puzzles import FAMILIES
from jaxsat.families.uniform import VERDICTS, parse_span
from jaxsat.io.files import STDIN, PathLike, load_text
from jaxsat.methods import AUTO, ESTIMATORS, SOLVERS
from jaxsat.options import SPECS, check_option

Axes = dict[str, list[Any]]
TASKS = ("solve", "marginals", "run")
DEFAULT_COUNT = 1000
_SWITCHES = ("keep_clauses", "skip_unsat")
_TOP_KEYS = ("task", "count", "seed", "truth", *_SWITCHES, "kb", "method")
_COUNTS = Range(1, 10**10)
_WORD_PROCESSOR_QUOTES = str.maketrans("“”\u00a0", '"" ')


@dataclass(frozen=True)
class Spec:
    task: str
    count: int | None  # None for all the files
    truth: bool
    kb: Axes  # with the seed
    method: Axes
    name: str  # for errors
    base: Path  # where relative paths start
    keep_clauses: bool
    skip_unsat: bool

    def stored(self) -> dict[str, Any]:
        """As a spec that reads back to the same sweep."""
        kb = {key: values for key, values in self.kb.items() if key != "seed"}
        top = {"task": self.task, "count": self.count, "seed": self.kb["seed"], "truth": self.truth}
        top |= {key: True for key in _SWITCHES if getattr(self, key)}
        return top | {"kb": kb, "method": self.method}


def load_spec(source: PathLike | Mapping[str, Any]) -> Spec:
    if isinstance(source, Mapping):
        return _Checker("the spec", "").spec(source, Path())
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
    return _Checker(name, text).spec(given, Path(source).parent)


@dataclass(frozen=True)
class _Checker:
    name: str
    text: str

    def spec(self, given: Mapping[str, Any], base: Path) -> Spec:
        self._require_known("", given)
        task = self._one(
            given, "task", "solve", partial(check_value, "task", kind=str, allowed=TASKS)
        )
        kb = self._section(given, "kb", _KB_CHECKS)
        method = self._section(given, "method", _method_checks(task))
        method.setdefault("name", ["poincare" if task == "run" else AUTO])
        if "files" in kb and (other := next((key for key in kb if key != "files"), None)):
            raise self._fault("kb", other, f"give either files or {other}, not both")
        if "ratio" in kb and "clauses" in kb:
            raise self._fault("kb", "ratio", "give either ratio or clauses, not both")
        seeds = self._axis("", "seed", given.get("seed", 0), _number("seed", int, SEEDS))
        default_count = None if "files" in kb else DEFAULT_COUNT
        count = self._one(given, "count", default_count, _number("count", int, _COUNTS))
        truth = self._one(given, "truth", True, _number("truth", bool, None))
        keeps, skips = (self._one(given, key, False, _number(key, bool, None)) for key in _SWITCHES)
        if skips and (task != "solve" or not truth):
            raise self._fault("", "skip_unsat", "skip_unsat needs the task solve, and the truth")
        return Spec(task, count, truth, kb | {"seed": seeds}, method, self.name, base, keeps, skips)

    def _one(self, given: Mapping[str, Any], key: str, default: Any, check: Callable) -> Any:
        if isinstance(given.get(key), list):
            raise self._fault("", key, f"{key} cannot be an axis; give one value")
        return default if given.get(key) is None else self._axis("", key, given[key], check)[0]

    def _section(self, given: Mapping[str, Any], name: str, checks: dict[str, Callable]) -> Axes:
        if not isinstance(section := given.get(name, {}), Mapping):
            raise self._fault("", name, f"{name} is a section: write [{name}], then its keys")
        self._require_known(name, section, checks)
        keys = (key for key in checks if key in section)
        return {key: self._axis(name, key, section[key], checks[key]) for key in keys}

    def _require_known(self, section: str, given: Mapping[str, Any], own: Any = _TOP_KEYS) -> None:
        homes = {"at the top": _TOP_KEYS, "under [kb]": _KB_CHECKS, "under [method]": _METHOD_KEYS}
        for key in (key for key in given if key not in own):
            cause: object = unknown_name("key", key, own)
            if key in NOT_IN_RUN:
                cause = f"a sweep does not store {key}"
            elif key == "estimators" and section == "method":
                cause = "only the task run takes estimators; for marginals, list them as name"
            elif home := next((place for place, keys in homes.items() if key in keys), None):
                cause = f"{key} belongs {home}"
            raise self._fault(section, key, cause)

    def _axis(self, section: str, key: str, given: Any, check: Callable) -> list[Any]:
        listed = isinstance(given, list | tuple | range | np.ndarray)
        try:
            values = [check(value) for value in (given if listed else [given])]
        except OptionError as error:
            raise self._fault(section, key, error) from None
        if not values or None in values:
            raise self._fault(section, key, f"{key} has no value")
        return list(dict.fromkeys(values))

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


def _span(name: str, value: Any) -> int | str:
    if isinstance(value, list | tuple):
        raise OptionError(f'a span of {name} is a string, such as "1-3"')
    if not isinstance(value, str):
        return check_value(name, value, int, Range(0, 10**18))
    low, high = parse_span(name, value)
    return low if low == high else f"{low}-{high}"


def _text(name: str, value: Any) -> str:
    if not isinstance(value, str | Path) or str(value) in ("", STDIN):
        raise OptionError(f"{name} takes a name in quotes, not {value!r}")
    return str(value)


def _estimators(value: Any) -> str:
    names = dict.fromkeys(_text("estimators", value).replace(",", " ").split())
    return ",".join(check_value("estimator", name, str, SCORED_ESTIMATORS) for name in names)


def _optimiser(value: Any) -> str:
    from jaxsat.solvers.poincare.steppers import named_optimiser

    named_optimiser(_text("optimiser", value))
    return value


def _method_checks(task: str) -> dict[str, Callable]:
    names = (AUTO, *(ESTIMATORS if task == "marginals" else SOLVERS))
    checks: dict[str, Callable] = {"name": partial(check_value, "method", kind=str, allowed=names)}
    checks |= {name: partial(check_option, name) for name in SPECS if name not in NOT_IN_RUN}
    return (
        checks | {"optimiser": _optimiser} | ({"estimators": _estimators} if task == "run" else {})
    )


_METHOD_KEYS = ("name", *SPECS)
_KB_CHECKS: dict[str, Callable] = {
    "files": partial(_text, "files"),
    "family": partial(check_value, "family", kind=str, allowed=FAMILIES),
    "size": _number("size", int, Range(1, 10**18)),
    "colours": _number("colours", int, Range(1, 10**18)),
    "density": _number("density", float, Range(0)),
    "atoms": _number("atoms", int, Range(1, 10**18)),
    "ratio": _number("ratio", float, Range(0, 10**9)),
    "clauses": partial(_span, "clauses"),
    "width": partial(_span, "width"),
    "planted": _number("planted", bool, None),
    "only": partial(check_value, "value of only", kind=str, allowed=VERDICTS),
}
