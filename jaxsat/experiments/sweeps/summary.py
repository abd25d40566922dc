"""A row per setting, with 95% confidence intervals, from one pass over its shards."""

import csv
import io
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from jaxsat.analysis.intervals import Mean, Quantiles
from jaxsat.analysis.runs import Runs
from jaxsat.analysis.solution_times import times_of
from jaxsat.analysis.values import SHARES, TIMES
from jaxsat.core import status
from jaxsat.core.text import printable
from jaxsat.experiments.sweeps.blocks import StoredBlock
from jaxsat.experiments.sweeps.measures import BY_ATOM, OF_THE_TRUTH, Measures
from jaxsat.io.writing import Kind

_AMONG_TRUTHS = ("satisfiable", "solved", "refuted")
VERDICTS = {"_sat": True, "_unsat": False}
QUANTILES = {"_median": 0.5, "_p90": 0.9, "_p99": 0.99}
_TIMES = (*TIMES, "tts_cutoff")
_FEWEST_SHARDS = 5  # with fewer, quantiles of their times would only repeat the mean


def summarise(
    blocks: list[StoredBlock], has_truth: bool, measures: Measures, labels: dict[str, Any]
) -> dict[str, Any]:
    """Each measure that the rows have, with its interval and quantiles; and the tallies. The runs
    of one KB are not independent, so the KBs are the sample, unless there is only one."""
    numeric = [name for name, measure in measures.items() if measure["type"] != BY_ATOM]

    def summarised(schema: pa.Schema) -> list[str]:
        """Lists are slow to read, and `exact` matters only where a count is missing."""
        flat = (field.name for field in schema if not pa.types.is_nested(field.type))
        others = (name for name in flat if name not in measures and name not in labels)
        wanted = ("satisfiable", "reason", "models", "status", "error", "seconds")
        return [name for name in others if name.endswith(wanted)] + numeric

    means: defaultdict[str, Mean] = defaultdict(Mean)
    quantiles: defaultdict[str, Quantiles] = defaultdict(Quantiles)
    tallies: Counter[str] = Counter()
    times, n_kbs = _SolutionTimes(), sum(block.n_kbs for block in blocks)
    for block in blocks:
        runs = Runs(table := block.read(summarised), block.n_runs, labels["method"], measures)
        tallies.update(_tallies(table.drop_columns(numeric)))
        if has_truth and "models" in table.column_names:
            tallies["uncounted"] += _uncounted(table, block) // block.n_runs
        if block.n_runs > 1 and "reason" in table.column_names:
            times.add(runs)
        for name, values in _measures(runs, numeric):
            means[name].add(_by_kb(values) if n_kbs > 1 else values.ravel())
            if name not in SHARES:
                quantiles[name].add(values.ravel())
    if means["satisfiable"].count < n_kbs:  # the KBs that happen to be settled are no fair sample
        for name in [x for x in means if x in _AMONG_TRUTHS or x.endswith(tuple(VERDICTS))]:
            del means[name]
    summary: dict[str, Any] = {}
    most_runs = max((block.n_runs for block in blocks), default=1) if n_kbs > 1 else 1
    for name, mean in means.items():
        if mean.count and name in SHARES:
            summary |= _with_interval(name, mean.value, mean.share_interval(most_runs))
        elif mean.count:
            summary |= _with_interval(name, mean.value, mean.interval())
            summary |= _ranked(name, quantiles[name], mean.count)
    return summary | times.summary() | dict(sorted(tallies.items()))


class _SolutionTimes:
    """Over the KBs that may have a model. Only quantiles, since an unsolved KB's is infinite."""

    def __init__(self) -> None:
        self._ranked: defaultdict[str, Quantiles] = defaultdict(Quantiles)
        self._counts: Counter[str] = Counter()
        self._unsolved, self._unit = 0, ""

    def add(self, runs: Runs) -> None:
        times, kept = times_of(runs), runs.satisfiable != 0
        for name, values in zip(_TIMES, (times.steps, times.seconds, times.cutoff), strict=True):
            self._ranked[name].add(values[kept])
            self._counts[name] += int((~np.isnan(values[kept])).sum())
        self._unsolved += int((times.success[kept] == 0).sum())
        self._unit = times.unit or self._unit

    def summary(self) -> dict[str, Any]:
        summary: dict[str, Any] = {}
        for name, count in (+self._counts).items():
            ranked = self._ranked[name]
            summary |= _with_interval(name, ranked.at(0.5), ranked.median_interval(count))
            summary |= {
                name + x: ranked.at(QUANTILES[x]) for x in ("_p90", "_p99") if name in TIMES
            }
        return summary and summary | {
            "tts_unit": self._unit or None,
            "tts_unsolved": self._unsolved,
        }


def _ranked(name: str, ranked: Quantiles, n_kbs: int) -> dict[str, float | None]:
    median = _with_interval(f"{name}_median", ranked.at(0.5), ranked.median_interval(n_kbs))
    return median | {name + end: ranked.at(share) for end, share in QUANTILES.items()}


def _by_kb(values: np.ndarray) -> np.ndarray:
    """The mean of each KB's runs that have a value."""
    if values.shape[1] == 1:
        return values[:, 0]
    with np.errstate(invalid="ignore"):
        return np.nansum(values, axis=1) / (~np.isnan(values)).sum(axis=1)


def time_quantiles(shards: list[dict[str, Any]]) -> dict[str, float]:
    """Quantiles of the µs per row, over the shards."""
    if len(shards) < _FEWEST_SHARDS:
        return {}
    times = [1e6 * shard["seconds"] / shard["rows"] for shard in shards]
    return {f"time{end}": float(np.quantile(times, share)) for end, share in QUANTILES.items()}


def _with_interval(name: str, value: float, ends: tuple[Any, Any]) -> dict[str, float | None]:
    return {name: value, f"{name}_low": ends[0], f"{name}_high": ends[1]}


def _uncounted(table: pa.Table, block: StoredBlock) -> int:
    if not table["models"].null_count:
        return 0
    exact = block.read(lambda _: ["exact"])["exact"]
    return exact.filter(table["satisfiable"].fill_null(True)).null_count


def is_tally(key: str) -> bool:
    return "status_" in key or key.startswith("reason_") or key in ("uncounted", "wrong_claims")


def _tallies(table: pa.Table) -> dict[str, int]:
    """How many rows have each status, and of the `unknown` ones each reason."""
    words = {name: table[name] for name in table.column_names if name.endswith("status")}
    if "reason" in table.column_names:
        words["reason"] = table["reason"].filter(pc.equal(table["status"], status.UNKNOWN))
    return _wrong_claims(table) | {
        f"{name}_{entry['values']}": entry["counts"]
        for name, column in words.items()
        for entry in column.drop_null().value_counts().to_pylist()
    }


def _wrong_claims(table: pa.Table) -> dict[str, int]:
    """The rows that deny a model to a KB that has one."""
    is_denied = pc.is_in(table["status"], pa.array([status.UNSAT, status.EMPTY]))
    if "reason" in table.column_names:
        is_denied = pc.or_(is_denied, pc.equal(table["reason"], status.CLAIMED))
    return {"wrong_claims": pc.sum(pc.and_(is_denied, table["satisfiable"])).as_py() or 0}


def _measures(runs: Runs, numeric: list[str]) -> Iterator[tuple[str, np.ndarray]]:
    """Each with its values [kb, run], for the KBs that it is taken over."""
    satisfiable, names = runs.satisfiable, runs.table.column_names
    tried = ~runs.says("reason", status.SKIPPED)[:, 0]
    yield "satisfiable", satisfiable[:, None]
    yield "answered", runs.is_answered
    if "reason" in names:
        yield "solved", runs.is_solved[satisfiable == 1]
        yield "refuted", runs.says("status", status.UNSAT)[(satisfiable == 0) & tried]
    for name in filter(runs.has, names):
        if name in OF_THE_TRUTH and "models" in names:
            yield name, runs.numbers(name)[:, :1]
        elif name in numeric or name == "seconds":
            # The logarithm of no models is infinite, and has no mean.
            values = np.where(np.isinf(values := runs.numbers(name)), np.nan, values)
            found = {"run_seconds" if name == "seconds" else name: values}
            if name == "broken" and "seconds" in names:
                found["fewest_broken"] = np.fmin.reduce(values, axis=1, keepdims=True)
            for measure, values in found.items():
                yield measure, values
                yield from (
                    (measure + end, values[satisfiable == x]) for end, x in VERDICTS.items()
                )
        elif name.endswith("error"):
            yield name, runs.numbers(name)


def to_csv(rows: list[dict[str, Any]]) -> bytes:
    text = io.StringIO()
    lines = [list(rows[0]), *(list(row.values()) for row in rows)]
    csv.writer(text).writerows(map(_as_text, line) for line in lines)
    return text.getvalue().encode()


def _as_text(cell: Any) -> Any:
    """A spreadsheet would run a file name such as =A1 as a formula, and a terminal would obey
    control characters."""
    if not isinstance(cell, str):
        return cell
    return "'" * (cell.lstrip()[:1] in tuple("=+-@")) + printable(cell)


def _is_summary(stream: IO[bytes]) -> bool:
    heading = stream.readline(1 << 16)
    return heading.startswith(b"setting,") and b",count,seconds" in heading


SUMMARY_FILE = Kind("a sweep's summary", _is_summary, may_be_a_pipe=True)
