"""Bytes to text: compression, encodings and line ends, as the file itself marks them."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import zlib
from collections.abc import Callable
from typing import IO, Any

from jaxsat.errors import InputError
from jaxsat.limits import MAX_FILE_BYTES

_DECOMPRESSORS: dict[bytes, tuple[str, Callable[[IO[bytes]], Any]]] = {
    b"\x1f\x8b": ("gzip", gzip.open),
    b"BZh": ("bzip2", bz2.open),
    b"\xfd7zXZ\x00": ("xz", lzma.open),
}
_ARCHIVES = {b"PK\x03\x04": "a zip archive", b"\x28\xb5\x2f\xfd": "compressed with zstd"}
# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_UNMARKED_UTF16 = {
    re.compile(rb"(?:[\t-~]\x00){3}"): "utf-16-le",
    re.compile(rb"(?:\x00[\t-~]){3}"): "utf-16-be",
}


def read_text(stream: IO[bytes], name: str) -> str:
    """The stream's text, with every line ending in a line feed."""
    data = _decompress(_read_bounded(stream, name), name)
    # Old DOS editors end a file with Ctrl-Z.
    text = _decode(data, name).lstrip("\ufeff").rstrip("\x1a")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if (position := text.find("\0")) >= 0:
        cause = (
            "a tar archive; unpack it first" if data[257:262] == b"ustar" else "binary, not text"
        )
        raise InputError(f"{name}:{line_at(text, position)}: the file is {cause}")
    return text


def line_at(text: str, position: int) -> int:
    return text.count("\n", 0, position) + 1


def _read_bounded(stream: IO[bytes], name: str) -> bytes:
    parts, size = [], 0
    while part := stream.read(1 << 20):
        parts.append(part)
        size += len(part)
        if size > MAX_FILE_BYTES:
            raise too_many_bytes(name)
    return b"".join(parts)


def too_many_bytes(name: str) -> InputError:
    return InputError(f"{name}: the file is over the limit of {MAX_FILE_BYTES:,} bytes of text")


def _decompress(data: bytes, name: str) -> bytes:
    for magic, kind in _ARCHIVES.items():
        if data.startswith(magic):
            raise InputError(f"{name}:1: the file is {kind}; unpack it first")
    for magic, (kind, opener) in _DECOMPRESSORS.items():
        if data.startswith(magic):
            try:
                return _read_bounded(opener(io.BytesIO(data)), name)
            except (OSError, EOFError, lzma.LZMAError, zlib.error) as error:
                raise InputError(f"{name}:1: the {kind} data is damaged: {error}") from None
    return data


def _decode(data: bytes, name: str) -> str:
    marked = (encoding for mark, encoding in _MARKS.items() if data.startswith(mark))
    unmarked = (encoding for start, encoding in _UNMARKED_UTF16.items() if start.match(data))
    encoding = next(marked, None) or next(unmarked, None)
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding is None:
            # Clauses are ASCII, so the choice of code page touches only comments and names.
            return data.removeprefix(codecs.BOM_UTF8).decode("latin-1")
        readable = data[: error.start].decode(encoding, "replace")
        line = line_at(readable, len(readable))
        raise InputError(f"{name}:{line}: the text is not valid {encoding.upper()}") from None
