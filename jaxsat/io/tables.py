"""KBs as the rows of Parquet files. docs/reference/formats.md describes the columns."""

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from jaxsat.core.arrow import lists
from jaxsat.core.errors import InputError
from jaxsat.core.limits import MAX_ATOMS, MAX_GENERATED_LITERALS
from jaxsat.core.text import default_name
from jaxsat.io import parquet
from jaxsat.kb.batch import KBBatch, Source
from jaxsat.kb.simplify import normalise
from jaxsat.kb.store import ClauseStore

FORMAT_VERSION, RUN_FORMAT_VERSION, SWEEP_FORMAT_VERSION = 2, 3, 4  # the first is of data sets
CLAUSE_FIELDS = [("n_helpers", pa.int64()), ("cnf", pa.list_(pa.list_(pa.int32())))]
_LITERALS_AT_ONCE = 1 << 22


def clause_columns(kbs: KBBatch) -> dict[str, Any]:
    store = kbs.store
    cnf = lists(store.n_clauses, lists(store.widths, pa.array(store.literals, pa.int32())))
    return {"n_helpers": store.n_atoms - kbs.n_atoms, "cnf": cnf}


def has_clauses(path: Any) -> bool:
    with suppress(*parquet.READ_ERRORS), parquet.opened(path, verifies_rows=False) as file:
        return "cnf" in file.schema_arrow.names
    return False


class Rows(NamedTuple):
    """Consecutive rows of a table. Those with a fault must not be used."""

    first: int
    store: ClauseStore
    sources: list[Source]
    faults: dict[int, InputError]


class Table:
    """Opening it verifies its checksums, and reads only the names."""

    def __init__(self, path: str, label: str) -> None:
        self._path, self._label = path, label
        with self._opened(verifies_rows=True) as file:
            about = json.loads((file.metadata.metadata or {}).get(b"jaxsat", "{}"))
            newest = RUN_FORMAT_VERSION if "settings" in about else FORMAT_VERSION
            newest = SWEEP_FORMAT_VERSION if "seconds" in about else newest
            if (version := about.get("format_version", 1)) > newest:
                raise InputError(f"{label}: format version {version} needs a newer jaxsat")
            self._atom_names = {int(k): str(x) for k, x in about.get("atom_names", {}).items()}
            self._columns = self._checked_columns(file.schema_arrow, bool(about))
            self.stored_names = self._read_names(file)
            self._step = self._rows_at_once(file.metadata)
        self.names = [f"{label}/{name}" for name in self.stored_names]

    def batches(self) -> Iterator[KBBatch]:
        """The first row with a fault is an error."""
        for first, store, sources, faults in self.blocks():
            if faults:
                raise faults[min(faults)]
            yield KBBatch(normalise(store), first + np.arange(len(store)), sources)

    def blocks(self, start: int = 0) -> Iterator[Rows]:
        """Yield the rows in blocks, starting at the row group that holds row `start`."""
        with self._opened(verifies_rows=False) as file:
            sizes = [file.metadata.row_group(i).num_rows for i in range(file.num_row_groups)]
            for group, end in enumerate(accumulate(sizes)):
                first = end - sizes[group]
                for part in file.iter_batches(self._step, [group] * (end > start), self._columns):
                    yield self._rows(first, part)
                    first += len(part)

    @contextmanager
    def _opened(self, verifies_rows: bool) -> Iterator[pq.ParquetFile]:
        try:
            with parquet.opened(self._path, verifies_rows) as file:
                yield file
        except InputError:
            raise
        except parquet.READ_ERRORS as error:
            cause = getattr(error, "strerror", None) or f"cannot be read as Parquet: {error}"
            raise InputError(f"{self._label}: {cause}") from None

    def _checked_columns(self, schema: pa.Schema, is_ours: bool) -> list[str]:
        if "cnf" not in schema.names:
            remedy = "; jaxsat kbs gives the KBs behind a run or a sweep" * is_ours
            raise InputError(f"{self._label}: the table has no column cnf of clauses{remedy}")
        kind = schema.field("cnf").type
        for _ in range(2):
            kind = getattr(kind, "value_type", pa.string())
        if not (pa.types.is_integer(kind) or pa.types.is_null(kind)):
            raise InputError(f"{self._label}: the column cnf must hold lists of lists of integers")
        return [name for name in ("cnf", "n_atoms", "n_helpers") if name in schema.names]

    def _read_names(self, file: pq.ParquetFile) -> list[str]:
        given = [None] * file.metadata.num_rows
        if "name" in file.schema_arrow.names:
            given = file.read(["name"])["name"].cast(pa.large_string()).to_pylist()
        return [name or default_name(row) for row, name in enumerate(given)]

    def _rows_at_once(self, metadata: pq.FileMetaData) -> int:
        longest = 1
        for group in map(metadata.row_group, range(metadata.num_row_groups)):
            values = max(group.column(i).num_values for i in range(group.num_columns))
            longest = max(longest, values // max(group.num_rows, 1))
        if longest > MAX_GENERATED_LITERALS:
            cause = f"a KB is over the limit of {MAX_GENERATED_LITERALS:,} literals"
            raise InputError(f"{self._label}: {cause}")
        return max(1, _LITERALS_AT_ONCE // longest)

    def _rows(self, first: int, part: pa.RecordBatch) -> Rows:
        def numbers(column: pa.Array, missing: int = 0) -> np.ndarray:
            return column.cast(pa.int64()).fill_null(missing).to_numpy()

        def per_kb(name: str, missing: int) -> np.ndarray:
            is_there = name in self._columns
            return numbers(part[name], missing) if is_there else np.full(len(part), missing)

        clauses = part["cnf"].flatten()
        n_clauses, widths = (numbers(pc.list_value_length(x)) for x in (part["cnf"], clauses))
        literals, helpers = numbers(clauses.flatten()), per_kb("n_helpers", 0)
        declared = per_kb("n_atoms", -1)
        store = ClauseStore(declared, n_clauses, widths, literals)
        highest = np.minimum(store.highest_atoms(), MAX_ATOMS + 1).astype(np.int64)
        n_atoms = np.where(declared == -1, highest, declared + helpers)
        is_sized = (helpers >= 0) & (helpers <= n_atoms) & (n_atoms <= MAX_ATOMS)
        is_null = part["cnf"].is_null().to_numpy(False)
        checks = {
            "it has a null in place of clauses": is_null
            | store.any_clause(clauses.is_null().to_numpy(False)),
            "a literal is 0 or null": store.any_literal(literals == 0),
            "a literal is past n_atoms": highest > n_atoms,
            f"n_atoms must be from 0 to {MAX_ATOMS:,}": ~is_sized,
        }
        faults = {
            first + row: InputError(f"{self._label}: row {first + row:,}: {cause}")
            for cause, flags in checks.items()
            for row in np.flatnonzero(flags).tolist()
        }
        store = ClauseStore(n_atoms, n_clauses, widths, literals.astype(np.int32))
        no_weights: dict[int, Any] = {}
        sizes = zip(n_clauses.tolist(), helpers.tolist(), strict=True)
        sources = [
            Source(self.names[row], count, self._atom_names, no_weights, None, n_helpers)
            for row, (count, n_helpers) in enumerate(sizes, first)
        ]
        return Rows(first, store, sources, faults)


class _Cursor:
    """Holds one block of one table, since rows are nearly always read in order."""

    table: Table | None = None
    blocks: Iterator[Rows]
    held: Rows | InputError

    def rows_around(self, table: Table, number: int) -> Rows:
        try:
            if table is not self.table or (
                isinstance(self.held, Rows) and number < self.held.first
            ):
                self.table, self.blocks = table, table.blocks(number)
                self.held = next(self.blocks)
            while isinstance(self.held, Rows) and number >= self.held.first + len(self.held.store):
                self.held = next(self.blocks)
        except InputError as error:
            self.held = error
        if isinstance(self.held, InputError):
            raise self.held.with_traceback(None)
        return self.held


@dataclass(frozen=True, slots=True)
class Row:
    """Stands in for the path of a KB's file."""

    cursor: _Cursor
    table: Table
    number: int

    def __fspath__(self) -> str:
        return self.table.names[self.number]

    def parsed(self) -> tuple[ClauseStore, Source]:
        rows = self.cursor.rows_around(self.table, self.number)
        if self.number in rows.faults:
            raise rows.faults[self.number]
        place = self.number - rows.first
        return rows.store.one(place), rows.sources[place]


def rows_of(tables: list[Table]) -> list[Row]:
    cursor = _Cursor()
    return [Row(cursor, table, number) for table in tables for number in range(len(table.names))]
