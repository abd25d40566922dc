"""A row per setting, with 95% confidence intervals, from one pass over its shards."""

import csv
import io
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from jaxsat.core import status
from jaxsat.core.text import printable
from jaxsat.experiments.intervals import Mean, Quantiles, share_interval
from jaxsat.experiments.sweeps.measures import BY_ATOM, Measures
from jaxsat.io.writing import Kind

# Reads the columns of a shard that a function picks from its schema.
Reader = Callable[[Callable[[pa.Schema], list[str] | None]], pa.Table]
_AMONG_TRUTHS = ("satisfiable", "solved", "refuted")
SHARES = (*_AMONG_TRUTHS, "answered")
VERDICTS = {"_sat": True, "_unsat": False}
QUANTILES = {"_median": 0.5, "_p90": 0.9, "_p99": 0.99}
_FEWEST_SHARDS = 5  # with fewer, quantiles of their times would only repeat the mean
_ANSWERS = (status.SAT, status.UNSAT, status.EMPTY, *status.ESTIMATES)


def summarise(
    shards: Iterable[Reader], has_truth: bool, measures: Measures, labels: Collection[str]
) -> dict[str, float | None]:
    """Each measure that the rows have, with its interval and quantiles; and the tallies."""
    numeric = [name for name, measure in measures.items() if measure["type"] != BY_ATOM]

    def summarised(schema: pa.Schema) -> list[str]:
        """Lists are slow to read, and `exact` matters only where a count is missing."""
        flat = (field.name for field in schema if not pa.types.is_nested(field.type))
        others = (name for name in flat if name not in measures and name not in labels)
        wanted = ("satisfiable", "reason", "models", "status", "error")
        return [name for name in others if name.endswith(wanted)] + numeric

    means: defaultdict[str, Mean] = defaultdict(Mean)
    quantiles: defaultdict[str, Quantiles] = defaultdict(Quantiles)
    tallies: Counter[str] = Counter()
    rows = 0
    for read in shards:
        rows += len(table := read(summarised))
        tallies.update(_tallies(table.drop_columns(numeric)))
        if has_truth and "models" in table.column_names:
            tallies["uncounted"] += _uncounted(table, read)
        for name, values in _measures(table, numeric):
            means[name].add(values)
            if name not in SHARES:
                quantiles[name].add(values)
    if means["satisfiable"].count < rows:  # the KBs that happen to be settled are no fair sample
        for name in [x for x in means if x in _AMONG_TRUTHS or x.endswith(tuple(VERDICTS))]:
            del means[name]
    summary: dict[str, float | None] = {}
    for name, mean in means.items():
        if mean.count and name in SHARES:
            summary |= _with_interval(name, mean.value, share_interval(mean.value, mean.count))
        elif mean.count:
            summary |= _with_interval(name, mean.value, mean.interval())
            ranked = quantiles[name]
            summary |= _with_interval(f"{name}_median", ranked.at(0.5), ranked.median_interval())
            summary |= {name + end: ranked.at(share) for end, share in QUANTILES.items()}
    return summary | dict(sorted(tallies.items()))


def time_quantiles(shards: list[dict[str, Any]]) -> dict[str, float]:
    """Quantiles of the µs per KB. KBs run in batches, so only a shard has a time of its own."""
    if len(shards) < _FEWEST_SHARDS:
        return {}
    times = [1e6 * shard["seconds"] / shard["rows"] for shard in shards]
    return {f"time{end}": float(np.quantile(times, share)) for end, share in QUANTILES.items()}


def _with_interval(name: str, value: float, ends: tuple[Any, Any]) -> dict[str, float | None]:
    return {name: value, f"{name}_low": ends[0], f"{name}_high": ends[1]}


def _uncounted(table: pa.Table, read: Reader) -> int:
    if not table["models"].null_count:
        return 0
    exact = read(lambda _: ["exact"])["exact"]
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


def _measures(table: pa.Table, numeric: list[str]) -> Iterator[tuple[str, np.ndarray]]:
    def numbers(name: str) -> np.ndarray:
        return table[name].cast(pa.float64(), safe=False).to_numpy()

    def has(name: str, *words: str) -> np.ndarray:
        return pc.is_in(table[name], pa.array(words)).to_numpy()

    satisfiable, is_solved = numbers("satisfiable"), "reason" in table.column_names
    tried = ~has("reason", status.SKIPPED) if is_solved else np.ones(len(table), bool)
    yield "satisfiable", satisfiable
    yield "answered", has("status", *_ANSWERS)[tried]
    if is_solved:
        yield "solved", has("status", status.SAT)[satisfiable == 1]
        yield "refuted", has("status", status.UNSAT)[(satisfiable == 0) & tried]
    for name in (name for name in table.column_names if table[name].null_count < len(table)):
        if name in numeric:  # the logarithm of no models is infinite, and has no mean
            yield name, (values := np.where(np.isinf(values := numbers(name)), np.nan, values))
            yield from ((name + end, values[satisfiable == x]) for end, x in VERDICTS.items())
        elif name.endswith("error"):
            yield name, numbers(name)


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
