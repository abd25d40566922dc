"""A sweep's folder: a manifest, a lock, and shards that appear whole or not at all.

Every other file's name starts with `_` or `.`, which readers of Parquet datasets pass over.
"""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

import pyarrow as pa
import pyarrow.parquet as pq
from filelock import FileLock, Timeout

from jaxsat.errors import InputError, warn
from jaxsat.experiments.sweeps.places import MANIFEST
from jaxsat.writing import Kind, disk_errors, new_file, remove_abandoned

FORMAT_VERSION = 1
SUMMARY, _LOCK = "_summary.csv", "_lock"
_OLD_PARTIAL = ".partial"  # under an older jaxsat, a file waits under this name
_OWN_FILE = Kind("a file of the sweep")
_NEEDED = ("spec", "settings", "counts", "starts", "digests", "versions", "device")


def shard_name(setting: int, start: int) -> str:
    return f"part-{setting:06}-{start:010}.parquet"


def read_manifest(folder: Path) -> dict[str, Any]:
    path = folder / MANIFEST
    try:
        manifest = json.loads(path.read_bytes())
        version = manifest["format_version"]
        if version > FORMAT_VERSION:
            raise InputError(f"{path}: format version {version} needs a newer jaxsat")
        if missing := [key for key in _NEEDED if key not in manifest]:
            raise KeyError(missing[0])
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"{folder}: this is no sweep's folder; it has no {MANIFEST}") from None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except InputError:
        raise
    except (ValueError, KeyError, TypeError) as error:
        line = getattr(error, "lineno", 1)
        raise InputError(f"{path}:{line}: the manifest is damaged: {error}") from None
    return manifest


def finished_shards(folder: Path, manifest: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """By name: each whole shard's `setting`, `rows` and times. A damaged one is left out."""
    n_methods = len(manifest["settings"]) // len(manifest["counts"])
    present, shards = {path.name for path in folder.iterdir()}, {}
    for setting in range(len(manifest["settings"])):
        for name in (shard_name(setting, s) for s in manifest["starts"][setting // n_methods]):
            if name in present:
                try:
                    metadata = pq.read_metadata(folder / name)
                    about = json.loads(metadata.metadata[b"jaxsat"])
                    shards[name] = about | {"setting": setting, "rows": metadata.num_rows}
                except (OSError, ValueError, KeyError, TypeError):
                    warn(f"{folder / name}: the shard is damaged; running the sweep makes it again")
    return shards


def stored_manifest(folder: Path, wanted: dict[str, Any]) -> dict[str, Any] | None:
    """The manifest of this sweep, if it has begun here. Any other use of the folder is refused."""
    if not (folder / MANIFEST).exists():
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder}: this is a file; name a folder for the sweep")
        if any(path.name[0] not in "._" for path in folder.glob("*")):
            raise InputError(f"{folder}: the folder holds other files; name a new or empty one")
        return None
    stored = read_manifest(folder)
    if difference := _difference(stored["spec"], wanted["spec"]):
        raise InputError(f"{folder}: holds a different spec ({difference}); name another folder")
    if stored["digests"] != wanted["digests"]:
        raise InputError(f"{folder}: the KB files have changed since it began; name another folder")
    return stored


@contextmanager
def writing(folder: Path, wanted: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """Hold the folder against other writers, and yield its manifest."""
    stored_manifest(folder, wanted)  # before leaving a lock in somebody else's folder
    with _resumable(), disk_errors(folder):
        folder.mkdir(parents=True, exist_ok=True)
        # The system drops the lock with its process, so a killed sweep leaves none behind.
        lock = FileLock(folder / _LOCK, blocking=False)
        with suppress(Timeout):
            lock.acquire()
    if not lock.is_locked:
        raise InputError(f"{folder}: another sweep is writing to this folder")
    try:
        remove_abandoned(folder)
        with suppress(OSError):
            (folder / _OLD_PARTIAL).unlink()
        if (manifest := stored_manifest(folder, wanted)) is None:
            manifest = wanted
            write_whole(folder / MANIFEST, lambda file: file.write(json.dumps(wanted).encode()))
        yield manifest
    finally:
        lock.release()


def write_shard(path: Path, table: pa.Table, about: dict[str, Any]) -> None:
    metadata = {"jaxsat": json.dumps({"format_version": FORMAT_VERSION} | about)}
    write_whole(path, lambda file: pq.write_table(table.replace_schema_metadata(metadata), file))


def write_whole(path: Path, write: Callable[[IO[bytes]], object]) -> None:
    with _resumable(), new_file(path, _OWN_FILE) as file:
        write(file)


@contextmanager
def _resumable() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(
            f"{error}. Finished shards are kept, and the same command resumes"
        ) from None


def _difference(stored: dict[str, Any], wanted: dict[str, Any]) -> str:
    for key in stored | wanted:
        old, new = stored.get(key), wanted.get(key)
        if isinstance(old, dict) and isinstance(new, dict):
            if difference := _difference(old, new):
                return difference
        elif old != new:
            old, new = ("not given" if x is None else json.dumps(x) for x in (old, new))
            return f"{key} was {old}, and is now {new}"
    return ""
