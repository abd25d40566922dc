"""The Parquet file of a run: a row per KB. docs/results.md describes the format."""

import json
import os
import platform
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

import jaxsat
from jaxsat.errors import InputError
from jaxsat.experiments.scoring import Scores
from jaxsat.kb.store import starts_of

FORMAT_VERSION = 1
_LIBRARIES = ("jax", "jaxlib", "numpy", "optax", "pyarrow", "python-sat")
_DISTANCES = ("norm", "bound", "hyperbolic_distance", "corner_distance")
_PROBABILITIES = pa.list_(pa.float64())
_SCHEMA = pa.schema(
    [
        ("index", pa.int64()),
        ("name", pa.string()),
        ("n_atoms", pa.int64()),
        ("n_clauses", pa.int64()),
        ("satisfiable", pa.bool_()),
        ("models", pa.int64()),
        ("exact", _PROBABILITIES),
        ("found", pa.bool_()),
        ("model", pa.list_(pa.int32())),
        ("status", pa.string()),
        ("reason", pa.string()),
        *((name, pa.float64()) for name in _DISTANCES),
        ("steps", pa.int64()),
    ]
)
_ESTIMATOR_COLUMNS = (("", _PROBABILITIES), ("_status", pa.string()), ("_error", pa.float64()))


@contextmanager
def results_file(
    path: Path, estimators: Sequence[str], description: dict[str, Any]
) -> Iterator[Callable[[Scores], None]]:
    """Yields a function that appends rows. `path` changes only when the whole run succeeds."""
    versions = {"jaxsat": jaxsat.__version__, "python": platform.python_version()}
    versions |= {name: version(name) for name in _LIBRARIES}
    metadata = {"format_version": FORMAT_VERSION, **description, "versions": versions}
    fields = [(name + end, kind) for name in estimators for end, kind in _ESTIMATOR_COLUMNS]
    schema = pa.schema([*_SCHEMA, *fields], {"jaxsat": json.dumps(metadata, default=repr)})
    try:
        _refuse_other_content(path)
        path.parent.mkdir(parents=True, exist_ok=True)
        partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
        try:
            with partial.open("wb") as stream, pq.ParquetWriter(stream, schema) as writer:
                yield lambda scores: writer.write_table(pa.table(_columns(scores), schema=schema))
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot write: {error.strerror or error}") from None


def _refuse_other_content(path: Path) -> None:
    if not path.exists():
        return
    if not path.is_file():
        raise InputError(f"{path}: is not a regular file; name one such as results.parquet")
    with path.open("rb") as stream:
        if stream.read(4) not in (b"", b"PAR1"):
            raise InputError(f"{path}: exists and is not a Parquet file, so it is not replaced")


def _columns(scores: Scores) -> dict[str, Any]:
    kbs, descent = scores.kbs, scores.descent

    def per_atom(values: np.ndarray, present: np.ndarray) -> pa.Array:
        offsets = starts_of(kbs.n_atoms * present).astype(np.int32)
        flat = values[kbs.atom_mask() & present[:, None]]
        return pa.ListArray.from_arrays(offsets, flat, mask=pa.array(~present))

    def nullable(values: np.ndarray) -> pa.Array:
        return pa.array(values, mask=np.isnan(values))

    columns = {
        "index": kbs.ids,
        "name": kbs.names,
        "n_atoms": kbs.n_atoms,
        "n_clauses": kbs.n_clauses,
        "satisfiable": scores.satisfiable,
        "models": [None if count is None or count >> 63 else count for count in scores.models],
        "exact": per_atom(scores.exact, scores.models.astype(bool)),
        "found": scores.found,
        "model": per_atom(descent.model, scores.found),
        "status": descent.status,
        "reason": descent.reason,
        **{name: nullable(descent.diagnostics[name]) for name in _DISTANCES},
        "steps": descent.diagnostics["steps"],
    }
    for name, estimate in scores.estimates.items():
        columns[name] = per_atom(estimate.probabilities, estimate.answered)
        columns[f"{name}_status"] = estimate.status
        columns[f"{name}_error"] = nullable(scores.error_of(estimate.probabilities))
    return columns
