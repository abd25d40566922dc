"""Finding and loading files of KBs, and writing DIMACS."""

import os
import re
import sys
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from jaxsat.errors import InputError, warn_about
from jaxsat.kb.batch import KBBatch, Source, require_batch
from jaxsat.kb.decoding import read_text, too_many_bytes
from jaxsat.kb.dimacs import format_dimacs
from jaxsat.kb.simplify import normalise
from jaxsat.kb.store import ClauseStore
from jaxsat.limits import MAX_FILE_BYTES

PathLike = str | os.PathLike[str]
ParsedFile = tuple[ClauseStore, Source]

STDIN, STDIN_LABEL = "-", "<stdin>"
_KB_NAME = re.compile(r"\.(?:cnf|dimacs|kb)(?:\.(?:gz|bz2|xz))?$", re.IGNORECASE)


def find_files(path: PathLike) -> list[str]:
    """The path itself, or a folder's KB files at any depth, with numbers in natural order."""
    name = _path_text(path)
    if name == STDIN or not os.path.isdir(name):  # noqa: PTH112 (it never raises)
        return [name]

    def unreadable(error: OSError) -> None:
        raise InputError(f"{error.filename}: {error.strerror}")

    names = []
    for folder, subfolders, files in os.walk(name, onerror=unreadable):
        subfolders[:] = [entry for entry in subfolders if not entry.startswith(".")]
        prefix = str(Path(folder, "_"))[:-1]  # pathlib costs as much as reading a small file
        names += [prefix + entry for entry in files if not entry.startswith(".")]
    names.sort(key=_natural_order)
    found = [entry for entry in names if _KB_NAME.search(entry)]
    if not found:
        raise InputError(f"{name}: the folder has no .cnf, .dimacs or .kb files")
    skipped = [entry for entry in names if not _KB_NAME.search(entry)]
    warn_about(skipped, "skipped, because in a folder only .cnf, .dimacs and .kb files are read")
    return found


def load_text(path: PathLike) -> tuple[str, str]:
    """A file's text, and the name by which messages and results call it."""
    if (name := _path_text(path)) == STDIN:
        return read_text(sys.stdin.buffer, STDIN_LABEL), STDIN_LABEL
    # Bytes that are no text in any encoding would fail much later, on their way to Parquet.
    label = os.fsencode(name).decode(errors="backslashreplace")
    try:
        with open(name, "rb") as stream:  # noqa: PTH123
            if os.fstat(stream.fileno()).st_size > MAX_FILE_BYTES:
                raise too_many_bytes(label)
            return read_text(stream, label), label
    except OSError as error:
        raise InputError(f"{label}: {error.strerror or error}") from None


def assemble(files: Sequence[ParsedFile], first_id: int = 0) -> KBBatch:
    store = normalise(ClauseStore.join([store for store, _ in files]))
    return KBBatch(store, first_id + np.arange(len(files)), [source for _, source in files])


def write(kbs: KBBatch, path: PathLike, *, overwrite: bool = False) -> list[Path]:
    """Write DIMACS: one KB to a path that ends in `.cnf`, or any number into a folder, as
    `kb-0.cnf`, `kb-1.cnf` and so on. Returns the files.

    A file that holds something else is replaced only with `overwrite`.
    """
    require_batch(kbs)
    target = Path(path)
    if names_one_file(target):
        if len(kbs) != 1:
            raise InputError(f"{target}: a file holds one KB, not {len(kbs)}; name a folder")
        files = [target]
    else:
        files = [target / f"kb-{number}.cnf" for number in kbs.ids.tolist()]
    for row, file in enumerate(files):
        data = format_dimacs(kbs, row).encode()
        try:
            if not overwrite and file.exists() and file.read_bytes() != data:
                raise InputError(f"{file}: holds other content; move it, or ask to overwrite")
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_bytes(data)
        except OSError as error:
            raise InputError(f"{error.filename or file}: cannot write: {error.strerror}") from None
    return files


def names_one_file(path: Path) -> bool:
    return path.suffix.lower() in (".cnf", ".dimacs")


def _path_text(path: PathLike) -> str:
    if not isinstance(path, str | os.PathLike):
        raise InputError(
            f"expected a path, not {type(path).__name__}; for a list, use read(*paths)"
        )
    if not (name := os.fspath(path)):
        raise InputError("a path is empty")
    return name


def _natural_order(name: str) -> list[str | int]:
    return [int(part) if i % 2 else part for i, part in enumerate(re.split(r"([0-9]+)", name))]
