"""What every result with an entry per KB shares: a length, a table and a short description."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import fields
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from jaxsat.core.errors import JaxsatError
from jaxsat.core.text import as_decimal, default_name

if TYPE_CHECKING:
    import pyarrow as pa

_SHOWN = 6  # values of a field in a repr


class PerKB:
    """A dataclass whose fields are indexed by KB, as are the entries of any `diagnostics`."""

    # Where its kernels ran. As fields, these would change the public constructor.
    device: str = "cpu"
    backend: str | None = None
    _ids: np.ndarray | None = None
    _named: Sequence[Any] | None = None

    def __len__(self) -> int:
        return len(next(iter(self._columns().values())))

    def __bool__(self) -> bool:
        return True

    def __repr__(self) -> str:
        lines = [f"{type(self).__name__} for {len(self):,} KB{'s' * (len(self) != 1)}"]
        lines += [f"  {name}: {_described(value)}" for name, value in self._fields().items()]
        return "\n".join(lines)

    def to_arrow(self) -> "pa.Table":
        """A row per KB: its `index` and `name`, the fields, and the diagnostics.

        Values by atom are lists without padding. What is not known is null. A column of counts
        is text if one of them is past 64 bits.
        """
        import pyarrow as pa

        from jaxsat.core.arrow import column_of

        ids = np.arange(len(self)) if self._ids is None else self._ids
        names = [x.name for x in self._named] if self._named else map(default_name, ids.tolist())
        labels = {"index": ids, "name": pa.array(names, pa.string(), size=len(ids))}
        columns = {k: column_of(k, x, self._known_where(k)) for k, x in self._columns().items()}
        return pa.table(labels | columns)

    def to_pandas(self) -> Any:
        """The table of `to_arrow` as a DataFrame, with counts of any size as Python's integers."""
        frame = to_pandas(self.to_arrow())
        for name in self._columns().keys() & {"counts", "models"}:
            if isinstance(values := self._columns()[name], np.ndarray):
                frame[name] = frame[name].astype(object).where(np.zeros(len(frame), bool), values)
        return frame

    def _labelled(self, ids: np.ndarray, named: Sequence[Any] | None) -> Self:
        """Attach the KBs' numbers and names. As fields, they would change the public
        constructor."""
        vars(self).update(_ids=ids, _named=named)
        return self

    def _known_where(self, name: str) -> np.ndarray | None:
        """For a list by KB that can be empty and yet known. Otherwise an empty one is null."""
        return None

    def _fields(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}  # type: ignore[arg-type]

    def _columns(self) -> dict[str, Any]:
        by_field = self._fields()
        diagnostics = by_field.pop("diagnostics", {})
        count = len(next(x for x in by_field.values() if not isinstance(x, str)))
        shared = {k: np.full(count, x, object) for k, x in by_field.items() if isinstance(x, str)}
        return by_field | shared | diagnostics


def to_pandas(table: "pa.Table") -> Any:
    try:
        import pandas
    except ImportError:
        raise JaxsatError("to_pandas needs pandas; run pip install pandas") from None
    frame = table.to_pandas()
    for name in (x.name for x in table.schema if x.type == "int64" and table[x.name].null_count):
        # By default they would become floats, which round a large count.
        frame[name] = table[name].to_pandas(types_mapper=lambda _: pandas.Int64Dtype())
    return frame


def concatenated(parts: Sequence[Any]) -> Any:
    """Results, or their fields, for consecutive parts of a batch. Padding is NaN or 0, and a
    diagnostic that a part lacks is None."""
    first = parts[0]
    if len(parts) == 1 or isinstance(first, str):
        return first
    if isinstance(first, list):
        return [entry for part in parts for entry in part]
    if isinstance(first, PerKB):
        by_part, sizes = [part._fields() for part in parts], list(map(len, parts))
        whole = {k: concatenated([x[k] for x in by_part]) for k in by_part[0] if k != "diagnostics"}
        if "diagnostics" in by_part[0]:
            whole["diagnostics"] = _joined_diagnostics([x["diagnostics"] for x in by_part], sizes)
        return type(first)(**whole)
    shape = np.max([part.shape for part in parts], axis=0)
    padding = np.nan if first.dtype.kind == "f" else 0
    gaps = ([(0, 0), *((0, gap) for gap in (shape - part.shape)[1:])] for part in parts)
    pairs = zip(parts, gaps, strict=True)
    return np.concatenate([np.pad(part, gap, constant_values=padding) for part, gap in pairs])


def _joined_diagnostics(parts: list[dict[str, Any]], sizes: list[int]) -> dict[str, Any]:
    def of_part(part: dict[str, Any], size: int, name: str, example: Any) -> Any:
        if name in part:
            return part[name]
        return np.full(size, None) if example.ndim == 1 else np.zeros((size, 0), example.dtype)

    examples = {name: values for part in parts for name, values in part.items()}
    return {
        name: concatenated([of_part(*pair, name, x) for pair in zip(parts, sizes, strict=True)])
        for name, x in examples.items()
    }


def _described(value: Any) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, dict):
        return ", ".join(value) or "none"
    if isinstance(value, list):
        return "arrays of the shapes " + _first([entry.shape for entry in value[: _SHOWN + 1]])
    if value.ndim > 1:
        return f"{value.dtype}{list(value.shape)}: {_first(value.flat[: _SHOWN + 1].tolist())}"
    if value.size and isinstance(value.flat[0], str):
        return ", ".join(f"{n:,} {word}" for word, n in Counter(value.tolist()).most_common())
    return _first(value.flat[: _SHOWN + 1].tolist())


def _first(values: list[Any]) -> str:
    def text(value: Any) -> str:
        if isinstance(value, int) and abs(value) >= 10**9:
            return f"{as_decimal(value):.3g}"
        return f"{value:.3g}" if isinstance(value, float) else str(value)

    return ", ".join([*map(text, values[:_SHOWN]), *["…"] * (len(values) > _SHOWN)]) or "none"
