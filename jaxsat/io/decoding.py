"""Bytes to text, a block at a time: encodings and line ends, as the file itself marks them."""

import codecs
import re
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import IO

from jaxsat.core.errors import InputError
from jaxsat.core.limits import MAX_LINE_LETTERS
from jaxsat.io.unpacking import unpacked_blocks

# What word processors make of a space and a minus sign.
TYPOGRAPHY = str.maketrans("\u00a0\u2009\u202f\u2212", "   -")

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_TAR_MARKS = (b"ustar\0", b"ustar ")
_UNMARKED_UTF16 = {
    re.compile(rb"(?:[\t-~]\x00){3}"): "utf-16-le",
    re.compile(rb"(?:\x00[\t-~]){3}"): "utf-16-be",
}
_UNDECIDED_LETTERS = 256  # the most that wait at a block's end for what follows


def text_blocks(stream: IO[bytes], name: str) -> Iterator[str]:
    """The stream's text, cut anywhere, with every line ending in a line feed."""
    blocks = unpacked_blocks(stream, name)
    head = next(blocks, b"")
    _refuse_archive(head, name)
    line, waiting, encoding = 1, "", _marked_encoding(head)
    try:
        for text, is_last in _decoded(chain([head], blocks), encoding):
            text = waiting + (text.lstrip("\ufeff") if line == 1 else text)
            if is_last:  # old DOS editors end a file with Ctrl-Z
                text = text.rstrip("\x1a")
            else:
                cut = max(len(text.rstrip("\r\x1a")), len(text) - _UNDECIDED_LETTERS)
                text, waiting = text[:cut], text[cut:]
            if "\r" in text:
                text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
            if (position := text.find("\0")) >= 0:
                line += text.count("\n", 0, position)
                raise InputError(f"{name}:{line}: the file is binary, not text")
            line += text.count("\n")
            if text:
                yield text
    except UnicodeDecodeError as error:
        line += error.object[: error.start].decode(error.encoding, "replace").count("\n")
        raise InputError(f"{name}:{line}: the text is not valid {str(encoding).upper()}") from None


def whole_lines(blocks: Iterable[str], name: str) -> Iterator[tuple[str, int]]:
    """Pieces that end where a line does, each with the number of its first line."""
    line, waiting, size = 1, list[str](), 0
    for block in blocks:
        if cut := block.rfind("\n") + 1:
            yield (piece := "".join([*waiting, block[:cut]])), line
            line, waiting, size = line + piece.count("\n"), [], 0
        waiting.append(block[cut:])
        if (size := size + len(block) - cut) > MAX_LINE_LETTERS:
            cause = f"the line is over the limit of {MAX_LINE_LETTERS:,} characters"
            raise InputError(f"{name}:{line}: {cause}")
    if size:
        yield "".join(waiting), line


def _refuse_archive(head: bytes, name: str) -> None:
    kind = "zip" if head.startswith(b"PK\x03\x04") else "tar" * (head[257:263] in _TAR_MARKS)
    if kind:
        raise InputError(
            f"{name}:1: the file is a {kind} archive; where a folder is taken, "
            f"one is read if its name ends in .{kind}"
        )


def _marked_encoding(head: bytes) -> str | None:
    marked = (encoding for mark, encoding in _MARKS.items() if head.startswith(mark))
    unmarked = (encoding for start, encoding in _UNMARKED_UTF16.items() if start.match(head))
    return next(marked, None) or next(unmarked, None)


def _decoded(blocks: Iterator[bytes], encoding: str | None) -> Iterator[tuple[str, bool]]:
    """Yield each block as text, and whether it is the last."""
    decoder = codecs.getincrementaldecoder(encoding or "utf-8")()
    block: bytes | None = next(blocks)
    while block is not None:
        following = next(blocks, None)
        try:
            text = decoder.decode(block, final=following is None)
        except UnicodeDecodeError as error:
            if encoding:
                raise
            # Clauses are ASCII, so the choice of code page touches only comments and names.
            decoder = codecs.getincrementaldecoder("latin-1")()
            text = decoder.decode(error.object.removeprefix(codecs.BOM_UTF8))
        yield text, following is None
        block = following
