"""A row per setting, with 95% confidence intervals, from one pass over its shards."""

import csv
import io
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from jaxsat import status
from jaxsat.experiments.intervals import Mean, share_interval
from jaxsat.experiments.sweeps.rows import COUNTED_DIAGNOSTICS, REAL_DIAGNOSTICS
from jaxsat.text import printable
from jaxsat.writing import Kind

_AMONG_TRUTHS = ("satisfiable", "solved", "refuted")
SHARES = (*_AMONG_TRUTHS, "answered")
_MEANS = (*REAL_DIAGNOSTICS, *COUNTED_DIAGNOSTICS, "error")
_ANSWERS = (
    status.SAT,
    status.UNSAT,
    status.EMPTY,
    status.EXACT,
    status.CONVERGED,
    status.UNSETTLED,
)


def summarise(tables: Iterable[pa.Table], has_truth: bool) -> dict[str, float | None]:
    """Each measure `X` that the rows have, with `X_low` and `X_high`; and the tallies."""
    means: defaultdict[str, Mean] = defaultdict(Mean)
    tallies: Counter[str] = Counter()
    rows = 0
    for table in tables:
        rows += len(table)
        tallies.update(_tallies(table))
        if has_truth and "exact" in table.column_names:
            may_have_model = table["satisfiable"].fill_null(True)
            tallies["uncounted"] += table["exact"].filter(may_have_model).null_count
        for name, values in _measures(table):
            means[name].add(values)
    if means["satisfiable"].count < rows:  # the KBs that happen to be settled are no fair sample
        for name in _AMONG_TRUTHS:
            means.pop(name, None)
    summary: dict[str, float | None] = {}
    for name, mean in means.items():
        if mean.count:
            share = name in SHARES
            low, high = share_interval(mean.value, mean.count) if share else mean.interval()
            summary |= {name: mean.value, f"{name}_low": low, f"{name}_high": high}
    return summary | dict(sorted(tallies.items()))


def is_tally(key: str) -> bool:
    return "status_" in key or key.startswith("reason_") or key == "uncounted"


def _tallies(table: pa.Table) -> dict[str, int]:
    """How many rows have each status, and of the `unknown` ones each reason."""
    words = {name: table[name] for name in table.column_names if name.endswith("status")}
    if "reason" in table.column_names:
        words["reason"] = table["reason"].filter(pc.equal(table["status"], status.UNKNOWN))
    return {
        f"{name}_{entry['values']}": entry["counts"]
        for name, column in words.items()
        for entry in column.drop_null().value_counts().to_pylist()
    }


def _measures(table: pa.Table) -> Iterator[tuple[str, np.ndarray]]:
    def numbers(name: str) -> np.ndarray:
        return table[name].cast(pa.float64()).to_numpy()

    satisfiable, words = numbers("satisfiable"), table["status"].to_numpy()
    yield "satisfiable", satisfiable
    yield "answered", np.isin(words, _ANSWERS)
    if "found" in table.column_names:
        yield "solved", words[satisfiable == 1] == status.SAT
        yield "refuted", words[satisfiable == 0] == status.UNSAT
    for name in table.column_names:
        if name in _MEANS or name.endswith("_error"):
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
