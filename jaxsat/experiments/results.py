"""The Parquet file of a run: a row per KB. docs/reference/formats.md describes the format."""

import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import pyarrow as pa
import pyarrow.parquet as pq

from jaxsat.core.arrow import nullable
from jaxsat.experiments import columns
from jaxsat.experiments.scoring import Scores
from jaxsat.io.parquet import writer_into
from jaxsat.io.tables import RUN_FORMAT_VERSION
from jaxsat.io.writing import Kind, new_file

_DISTANCES = ("norm", "bound", "hyperbolic_distance", "corner_distance")
_FIELDS = [
    *columns.KB_FIELDS,
    *columns.TRUTH_FIELDS,
    *columns.MODEL_FIELDS,
    ("status", pa.string()),
    ("reason", pa.string()),
    *((name, pa.float64()) for name in _DISTANCES),
    ("steps", pa.int64()),
]


@contextmanager
def results_file(
    path: Path, estimators: Sequence[str], describe: Callable[[], dict[str, Any]]
) -> Iterator[Callable[[Scores], None]]:
    """Yields a function that appends rows. `path` changes only when the whole run succeeds.

    `describe` gives the metadata at the end, when it is known which kernels ran.
    """
    schema = pa.schema([*_FIELDS, *columns.estimator_fields(estimators)])
    # Readers would take the metadata from a stored Arrow schema, which is written first.
    with (
        new_file(path, RUN_FILE) as stream,
        writer_into(stream, schema, store_schema=False) as writer,
    ):
        yield lambda scores: writer.write_table(pa.table(_columns(scores), schema=schema))
        about = {"format_version": RUN_FORMAT_VERSION, **describe(), "versions": columns.versions()}
        writer.add_key_value_metadata({"jaxsat": json.dumps(about)})


def _is_run_file(stream: IO[bytes]) -> bool:
    """A sweep's shard has no `kbs`, and a table that a user has added to has other columns."""
    try:
        file = pq.ParquetFile(stream)
        about = json.loads(file.metadata.metadata[b"jaxsat"])
        expected = [*_FIELDS, *columns.estimator_fields(about["settings"]["estimators"])]
        return "kbs" in about and file.schema_arrow.names == [name for name, _ in expected]
    except (OSError, ValueError, KeyError, TypeError, pa.ArrowException):
        return False


RUN_FILE = Kind("a Parquet file of a run", _is_run_file, is_costly=True)


def _columns(scores: Scores) -> dict[str, Any]:
    kbs, truth = scores.kbs, scores.truth
    values = columns.kb_columns(kbs) | columns.truth_columns(kbs, truth)
    values |= columns.verdict_columns(kbs, scores.descent)
    values |= {x: nullable(scores.descent.diagnostics[x]) for x in (*_DISTANCES, "steps")}
    for name, estimate in scores.estimates.items():
        values |= columns.estimator_columns(kbs, name, estimate, truth)
    return values
