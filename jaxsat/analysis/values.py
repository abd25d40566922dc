"""From the name of a measure to one value for each KB. See docs/explanation/statistics.md."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pyarrow as pa

from jaxsat.analysis.restarts import with_restarts
from jaxsat.analysis.runs import Runs
from jaxsat.core import status
from jaxsat.core.checks import check_value
from jaxsat.core.errors import OptionError, unknown_name

SHARES = ("satisfiable", "solved", "refuted", "answered")
TIMES = ("tts_steps", "tts_seconds")
_NEED_REPEATS = ("seconds", *TIMES)
_WORDS = {"true": True, "sat": True, "1": True, "false": False, "unsat": False, "0": False}
# Where there is no model to find, a run that ends in one of these ways has done all that it can.
_NATURAL_ENDS = (status.CONVERGED, status.NO_CORNER, status.NO_RAY)
_ENDLESS = 1e300  # stands in for infinity where NumPy would subtract two of them

Verdict = bool | Literal["any"] | None  # which KBs to take; None leaves that to the measure
_KBS = {True: "satisfiable", False: "unsatisfiable", "any": "all"}


@dataclass(frozen=True)
class Values:
    index: np.ndarray
    values: np.ndarray  # an effort is infinite for a KB that no run has answered
    satisfiable: np.ndarray  # 1, 0 or NaN
    kind: Literal["share", "effort", "plain"]
    unit: str = ""
    refutes: bool = True  # whether the method answers most KBs that have no model

    def among(self, verdict: Verdict) -> "Values":
        """A KB that nothing has settled counts as satisfiable, since it may be."""
        kept = ~np.isnan(self.values)
        if verdict in (True, False):
            kept &= (self.satisfiable != 0) == verdict
        index, values, truth = (x[kept] for x in (self.index, self.values, self.satisfiable))
        return replace(self, index=index, values=values, satisfiable=truth)

    def typical(self) -> float:
        """The median of an effort, which censoring leaves alone, and the mean of all else."""
        if not len(self.values):
            return np.nan
        return float(quantile(self.values, 0.5) if self.kind == "effort" else self.values.mean())


def values_of(runs: Runs, name: str) -> Values | None:
    """None if the setting does not have that measure."""

    def made(values: np.ndarray, kind: Any, unit: str = "", refutes: bool = True) -> Values:
        return Values(runs.index, values, runs.satisfiable, kind, unit, refutes)

    column = {"steps": runs.counter, "tts_steps": runs.counter, "tts_seconds": "seconds"}
    column = (column | {"fewest_broken": "broken"}).get(name, name)  # type: ignore[assignment]
    if name in SHARES:
        shares = _shares(runs, name)
        return None if np.isnan(shares).all() else made(shares, "share")
    if not isinstance(column, str) or not runs.has(column):
        return None
    numbers, unit = runs.numbers(column), runs.unit_of(column)
    if name in TIMES:
        times = with_restarts(*timed_runs(numbers, runs.is_solved)).time
        return made(np.where(runs.satisfiable == 0, np.nan, times), "effort", unit)
    is_known = np.isfinite(numbers)
    with np.errstate(divide="ignore", invalid="ignore"):
        total = np.where(is_known, numbers, 0).sum(axis=1)
        if column in (runs.counter, "seconds"):
            # What all its runs spent for each answer: the cost of trying again until one comes.
            has_ended = runs.says("reason", *_NATURAL_ENDS) & (runs.satisfiable == 0)[:, None]
            answers = ((runs.is_answered | has_ended) & is_known).sum(axis=1)
            efforts = np.where(answers > 0, total / answers, np.inf)
            refuted = runs.is_answered[runs.satisfiable == 0]
            efforts = np.where(is_known.any(axis=1), efforts, np.nan)
            return made(efforts, "effort", unit, 2 * refuted.sum() >= refuted.size)
        if name == "fewest_broken":
            return made(np.fmin.reduce(numbers, axis=1), "plain", unit)
        is_flag = pa.types.is_boolean(runs.table[column].type)
        return made(total / is_known.sum(axis=1), "share" if is_flag else "plain", unit)


def timed_runs(lengths: np.ndarray, is_solved: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Without the first run if that has no length, as when it was stored before `repeats` was."""
    first = int(lengths.shape[1] > 1 and np.isnan(lengths[:, 0]).any())
    return lengths[:, first:], is_solved[:, first:]


def _shares(runs: Runs, name: str) -> np.ndarray:
    if name == "satisfiable":
        return runs.satisfiable
    if name == "answered":
        return runs.is_answered.mean(axis=1)
    if "reason" not in runs.table.column_names:  # an estimator solves nothing
        return np.full(len(runs), np.nan)
    if name == "solved":
        return np.where(runs.satisfiable == 0, np.nan, runs.is_solved.mean(axis=1))
    is_tried = ~runs.says("reason", status.SKIPPED)[:, 0]
    refuted = runs.says("status", status.UNSAT).mean(axis=1)
    return np.where((runs.satisfiable == 0) & is_tried, refuted, np.nan)


def missing(name: str, runs: Runs, labels: Sequence[str]) -> OptionError:
    """The error for a measure that no setting has. `runs` are any setting's."""
    fields = [x for x in runs.table.schema if x.name not in ("setting", "index", *labels)]
    known = [x.name for x in fields if not pa.types.is_string(x.type)]
    if name in _NEED_REPEATS and "seconds" not in known:
        return OptionError(f"{name} needs the key repeats in the spec; repeats = 1 will do")
    if name in (*SHARES, *TIMES, "steps", "broken", "fewest_broken", *known):
        return OptionError(f"none of these settings has {name}")
    return unknown_name("measure", name, [*SHARES, *TIMES, "fewest_broken", *known])


def split_name(name: str, columns: Collection[str]) -> tuple[str, Verdict, str | None]:
    """A measure, a kind of KB and a statistic, from a name such as the summary's steps_sat_p90."""
    parts = re.fullmatch(r"(.*?)(?:_(sat|unsat))?(?:_(mean|median|p90|p99))?", name, re.S)
    if name in columns or parts is None:
        return name, None, None
    return "seconds" if parts[1] == "run_seconds" else parts[1], read_verdict(parts[2]), parts[3]


def read_verdict(given: Any) -> Verdict:
    """The value of `satisfiable` in a `where`."""
    if given is None or (word := str(given).lower()) == "any":
        return given and "any"
    if word not in _WORDS:
        raise unknown_name("value of satisfiable", given, ["true", "false", "any"])
    return _WORDS[word]


def on_fair_kbs(group: Sequence[Values], verdict: Verdict) -> tuple[list[Values], str]:
    """The values on the KBs asked for, and which those are. Unless asked, a method that cannot
    refute is not charged for the KBs that have no model."""
    if verdict is None:
        verdict = "any" if all(values.refutes for values in group) else True
    kept = [values.among(verdict) for values in group]
    has_unsat = any((values.satisfiable == 0).any() for values in kept)
    left_out = any((values.satisfiable == 0).any() for values in group) and not has_unsat
    return kept, _KBS[True if left_out else verdict]


def is_higher_better(goal: str | None, kind: str) -> bool:
    if goal is None:
        return kind == "share"
    return check_value("goal", goal, str, ("max", "min")) == "max"


def quantile(values: np.ndarray, share: float) -> float:
    """Of values that may be infinite. It is the median's usual form at any share."""
    ranked = np.quantile(
        np.clip(values, -_ENDLESS, _ENDLESS), share, method="averaged_inverted_cdf"
    )
    return float(ranked if abs(ranked) < _ENDLESS / 4 else ranked * np.inf)
