"""The Parquet file of a run: a row per KB. docs/results.md describes the format."""

import json
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from jaxsat.errors import InputError
from jaxsat.experiments import columns
from jaxsat.experiments.scoring import Scores

FORMAT_VERSION = 1
_FIELDS = [
    *columns.KB_FIELDS,
    *columns.TRUTH_FIELDS,
    *columns.MODEL_FIELDS,
    ("status", pa.string()),
    ("reason", pa.string()),
    *((name, pa.float64()) for name in columns.DISTANCES),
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
    try:
        _refuse_other_content(path)
        path.parent.mkdir(parents=True, exist_ok=True)
        partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
        try:
            # Readers would take the metadata from a stored Arrow schema, which is written first.
            with (
                partial.open("wb") as stream,
                pq.ParquetWriter(stream, schema, store_schema=False) as writer,
            ):
                yield lambda scores: writer.write_table(pa.table(_columns(scores), schema=schema))
                about = {
                    "format_version": FORMAT_VERSION,
                    **describe(),
                    "versions": columns.versions(),
                }
                writer.add_key_value_metadata({"jaxsat": json.dumps(about, default=repr)})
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
    kbs, truth = scores.kbs, scores.truth
    values = columns.kb_columns(kbs) | columns.truth_columns(kbs, truth)
    values |= columns.verdict_columns(kbs, scores.descent)
    for name, estimate in scores.estimates.items():
        values |= columns.estimator_columns(kbs, name, estimate, truth)
    return values
