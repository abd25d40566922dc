"""A row per setting, with 95% confidence intervals, from one pass over its shards."""

import csv
import io
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from jaxsat import status
from jaxsat.experiments.intervals import Mean, share_interval
from jaxsat.experiments.sweeps.rows import COUNTED_DIAGNOSTICS, REAL_DIAGNOSTICS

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


def summarise(tables: Iterable[pa.Table]) -> dict[str, float | None]:
    """Each measure `X` that the rows have, with `X_low` and `X_high`."""
    means: defaultdict[str, Mean] = defaultdict(Mean)
    rows = 0
    for table in tables:
        rows += len(table)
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
    return summary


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
    writer = csv.DictWriter(text, list(rows[0]))
    writer.writeheader()
    writer.writerows({key: _as_text(value) for key, value in row.items()} for row in rows)
    return text.getvalue().encode()


def _as_text(cell: Any) -> Any:
    """A spreadsheet would run a file name such as =A1 as a formula."""
    return (
        f"'{cell}"
        if isinstance(cell, str) and cell.lstrip(" ")[:1] in tuple("=+-@\t\r\n")
        else cell
    )
