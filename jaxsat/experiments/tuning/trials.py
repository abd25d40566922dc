"""The file that holds a search's trials. docs/reference/formats.md gives the format."""

import json
from pathlib import Path
from typing import IO, Any, NamedTuple

import pyarrow as pa

from jaxsat.analysis.runs import beside, table_of
from jaxsat.core.errors import InputError
from jaxsat.experiments.columns import versions
from jaxsat.experiments.sweeps.folder import write_whole
from jaxsat.experiments.sweeps.growth import may_mix
from jaxsat.io import parquet

TRIALS, BEST_SPEC, TUNING_FORMAT_VERSION = "trials.parquet", "best.toml", 1


class Trial(NamedTuple):
    trial: int
    point: dict[str, Any]  # as the search sees it
    options: dict[str, Any]
    score: float | None  # None if the options were refused
    censored: float  # the share of KBs without an answer, for a count of work
    seconds: float
    refusal: str | None


def as_table(trials: list[Trial]) -> pa.Table:
    """With a column for each option."""
    rows = [trial._asdict() for trial in trials]
    return table_of(
        [
            {k: x for k, x in row.items() if k not in ("point", "options")}
            | beside(row["options"], row)
            for row in rows
        ]
    )


def require_own_folder(folder: Path) -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: this is a file; name a folder for the search")
    if not (folder / TRIALS).exists() and any(x.name[0] not in "._" for x in folder.glob("*")):
        raise InputError(f"{folder}: the folder holds other files; name a new or empty one")


def write_trials(folder: Path, trials: list[Trial], question: dict[str, Any], code: dict) -> None:
    """`question` is all that decides the scores, but for the `code`."""
    about = {"format_version": TUNING_FORMAT_VERSION, "tuning": question, "code": code}
    about |= {"versions": versions(), "trials": trials}
    table = as_table(trials).replace_schema_metadata({"jaxsat": json.dumps(about)})

    def write(file: IO[bytes]) -> None:
        with parquet.writer_into(file, table.schema) as writer:
            writer.write_table(table)

    write_whole(folder / TRIALS, write)


def read_trials(folder: Path, question: dict[str, Any], code: dict[str, Any]) -> list[Trial]:
    """Those of another search are refused."""
    if not (path := folder / TRIALS).exists():
        return []
    try:
        with parquet.opened(path) as file:
            about = json.loads(file.metadata.metadata[b"jaxsat"])
        if about["format_version"] > TUNING_FORMAT_VERSION and "tuning" in about:
            raise InputError(f"{path}: format {about['format_version']} needs a newer jaxsat")
        old, trials = about["tuning"], [Trial(*fields) for fields in about["trials"]]
        changed = [k for k, x in json.loads(json.dumps(question)).items() if old[k] != x]
        changed += [
            f"code of {name}"
            for name, was in about["code"].items()
            if code.get(name, was) != was and not may_mix(was, code[name])
        ]
    except InputError:
        raise
    except parquet.READ_ERRORS as error:
        cause = error if isinstance(error, parquet.Damaged) else "this is no file of trials"
        raise InputError(f"{path}: {cause}; restore it, or name another folder") from None
    if changed:
        raise InputError(
            f"{folder}: holds a search with another {changed[0]}, whose scores would not be "
            "comparable; restore that, or name another folder"
        )
    return trials
