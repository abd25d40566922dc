"""DIMACS text to numbers. The native scanners take only what needs no repair, as nearly all text
is, and leave every warning and error to the reader."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from jaxsat.core import native
from jaxsat.core.errors import InputError
from jaxsat.core.limits import MAX_ATOMS
from jaxsat.io.annotations import LIST_START
from jaxsat.kb.store import ClauseStore

LONG_LINE = 1 << 20


class Scanned(NamedTuple):
    numbers: np.ndarray
    lines: np.ndarray  # of each number, from 0


def pieces_of(blocks: Iterable[str], name: str) -> Iterator[tuple[str, int]]:
    """Text that can be read on its own, with the number of its first line."""
    line, waiting = 1, ""
    for block in blocks:
        text = waiting + block
        cut = text.rfind("\n") + 1
        piece, waiting = text[:cut], text[cut:]
        if len(waiting) > LONG_LINE:
            part, waiting = _cut_line(waiting)
            piece += part
        if piece:
            yield piece, line
        line += piece.count("\n")
        if len(waiting) > LONG_LINE:
            raise InputError(f"{name}:{line}: a word is over {LONG_LINE:,} characters long")
    if waiting:
        yield waiting, line


def _cut_line(text: str) -> tuple[str, str]:
    """The second part gets the start that keeps its meaning."""
    start = LIST_START.match(text)
    if not start and ("c" in text or text.lstrip().startswith("C ")):
        return text, "c - "
    cut = max(text.rfind(" "), text.rfind("\t"), 0)
    return text[:cut], (start[0].strip() if start else "") + text[cut:]


def scan_whole_file(text: str) -> tuple[ClauseStore, int] | None:
    """The clauses as written, and how much of the text has comments."""
    if not native.is_present() or not text.isascii():
        return None
    numbers, sizes = np.zeros(len(text) // 2 + 1, np.int32), np.zeros(4, np.int64)
    letters = np.frombuffer(text.encode(), np.uint8)
    native.call("read_plain_dimacs", {"text": letters}, {"numbers": numbers, "sizes": sizes})
    n_atoms, n_clauses, n_literals, commented = sizes.tolist()
    if not 0 <= n_atoms <= MAX_ATOMS:
        return None
    widths, literals = numbers[:n_clauses], numbers[n_clauses : n_clauses + n_literals]
    return ClauseStore(sizes[:1], sizes[1:2], widths.astype(np.int64), literals.copy()), commented


def scan_plain(text: str) -> Scanned | None:
    """Scan text natively. Return None unless it has only numbers and comments."""
    if not native.is_present():
        return None
    letters = np.frombuffer(text.encode(), np.uint8)
    numbers, lines = np.zeros((2, len(letters) // 2 + 1), np.int32)
    count = np.zeros(1, np.int64)
    outputs: dict[str, np.ndarray] = {"numbers": numbers, "lines": lines, "count": count}
    native.call("scan_dimacs", {"text": letters}, outputs)
    return None if count[0] < 0 else Scanned(numbers[: count[0]].copy(), lines[: count[0]])


def scan_checked(text: str) -> Scanned:
    """Scan text that is known to be numbers alone. They are read as floats, so that one too long
    for an integer stays large."""
    letters = np.frombuffer(text.encode(), np.uint8)
    starts = np.flatnonzero(np.diff((letters > ord(" ")).view(np.int8), prepend=0) > 0)
    lines = np.searchsorted(np.flatnonzero(letters == ord("\n")), starts)
    return Scanned(np.fromstring(text, np.float64, sep=" ") if len(starts) else np.zeros(0), lines)
