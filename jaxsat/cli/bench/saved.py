"""Files of results: JSON objects, one a line. docs/reference/formats.md describes them."""

import json
import math
import re
from collections.abc import Iterable
from pathlib import Path
from typing import IO, Any

from jaxsat.core.errors import InputError
from jaxsat.io.files import load_text
from jaxsat.io.writing import Kind, new_file

FORMAT_VERSION = 1
Record = dict[str, Any]

_RATES = ("kbs_per_second", "kbs_per_second_low", "kbs_per_second_high")
_TYPES: dict[str, Any] = {"ok": bool, "versions": dict, "card": str | None}
_TYPES |= dict.fromkeys(("work", "device", "backend", "processor", "hardware"), str)
_TYPES |= dict.fromkeys(("atoms", "kbs"), int) | dict.fromkeys(_RATES, int | float)
_GAP = re.compile(r"\s*")


def _holds_results(stream: IO[bytes]) -> bool:
    return b'"kbs_per_second_low"' in stream.read(4096)


RESULTS = Kind("a file of jaxsat bench", _holds_results, may_be_a_pipe=True, is_costly=True)


def write(path: Path, records: Iterable[Record]) -> None:
    with new_file(path, RESULTS) as stream:
        for record in records:
            plain = record | {"error": record["error"] if math.isfinite(record["error"]) else None}
            stream.write(json.dumps(plain).encode() + b"\n")


def read(path: str) -> list[Record]:
    """It also takes the objects spread over lines or gathered in a list, as jq leaves them."""
    (text, name), records, place = load_text(path), [], 0
    while (start := _GAP.match(text, place).end()) < len(text):  # type: ignore[union-attr]
        line = text.count("\n", 0, start) + 1
        try:
            value, place = json.JSONDecoder().raw_decode(text, start)
        except json.JSONDecodeError as error:
            raise InputError(f"{name}:{error.lineno}: is not JSON: {error.msg.lower()}") from None
        except (RecursionError, ValueError):
            raise InputError(f"{name}:{line}: is too long or too deep to be a result") from None
        for record in value if isinstance(value, list) else [value]:
            if cause := _flaw(record):
                raise InputError(f"{name}:{line}: {cause}")
            records.append(record)
    if not records:
        raise InputError(f"{name}: holds no results; make some with jaxsat bench --out")
    return records


def _flaw(record: Any) -> str | None:
    if not isinstance(record, dict) or not isinstance(version := record.get("format_version"), int):
        return "is not a result of jaxsat bench"
    if version > FORMAT_VERSION:
        return f"has the format version {version}, which needs a newer jaxsat"
    for key, kind in _TYPES.items():
        if key not in record or not isinstance(record[key], kind):
            return f"{key} is missing, or has the wrong type"
    for key in ("atoms", "kbs", *_RATES):
        if not 1e-30 < record[key] < 1e30:
            return f"{key} must be a positive number"
    return None
