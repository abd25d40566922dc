"""A file's bytes in blocks, decompressed as the file itself marks it, up to the limit of size."""

import bz2
import gzip
import io
import lzma
import zlib
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import chain
from typing import IO, Any

from jaxsat.core.errors import InputError
from jaxsat.core.limits import MAX_FILE_BYTES
from jaxsat.core.progress import Ticker

BLOCK_BYTES = 1 << 20
COMPRESSED_SUFFIX = r"(?:\.(?:gz|bz2|xz|lzma))?"
DAMAGE = (OSError, EOFError, lzma.LZMAError, zlib.error)

_DECOMPRESSORS: dict[bytes, tuple[str, Callable[[IO[bytes]], Any]]] = {
    b"\x1f\x8b": ("gzip", gzip.open),
    b"BZh": ("bzip2", bz2.open),
    b"\xfd7zXZ\x00": ("xz", lzma.open),
    b"]\x00": ("lzma", lzma.open),
}
_ZSTD = b"\x28\xb5\x2f\xfd"
_SMALL_BLOCKS = 4  # of compressed data, which is quick to unpack twice


def unpacked_blocks(stream: IO[bytes], name: str) -> Iterator[bytes]:
    blocks = blocks_of(stream)
    head = [next(blocks, b"")]
    if head[0].startswith(_ZSTD):
        raise InputError(f"{name}:1: the file is compressed with zstd; unpack it first")
    magic = next((magic for magic in _DECOMPRESSORS if head[0].startswith(magic)), None)
    if magic is None:
        yield from _counted(chain(head, blocks), name)
        return

    kind, opener = _DECOMPRESSORS[magic]
    while len(head) <= _SMALL_BLOCKS and (block := next(blocks, None)):
        head.append(block)
    try:
        if len(head) <= _SMALL_BLOCKS:
            # A small file that unpacks past the limit is refused before any of it is parsed.
            trial = _counted(blocks_of(opener(as_stream(head))), name)
            if len(first := next(trial, b"")) < BLOCK_BYTES:
                yield first
                return
            for _ in trial:
                pass
        yield from _counted(blocks_of(opener(as_stream(chain(head, blocks)))), name)
    except DAMAGE as error:
        raise InputError(f"{name}:1: the {kind} data is damaged: {error}") from None


def blocks_of(stream: IO[bytes]) -> Iterator[bytes]:
    return iter(partial(stream.read, BLOCK_BYTES), b"")


def as_stream(blocks: Iterable[bytes]) -> IO[bytes]:
    return io.BufferedReader(_BlockStream(iter(blocks)))


def require_within_limit(size: int, name: str) -> None:
    if size > MAX_FILE_BYTES:
        raise InputError(f"{name}: the file is over the limit of {MAX_FILE_BYTES:,} bytes of text")


def _counted(blocks: Iterable[bytes], name: str) -> Iterator[bytes]:
    ticker, size = Ticker(), 0
    for block in blocks:
        require_within_limit(size := size + len(block), name)
        ticker.tick(f"{name}: {size >> 20:,} MiB read")
        yield block


class _BlockStream(io.RawIOBase):
    def __init__(self, blocks: Iterator[bytes]) -> None:
        self._blocks, self._left = filter(None, blocks), memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        left = self._left or memoryview(next(self._blocks, b""))
        size = min(len(buffer), len(left))
        buffer[:size], self._left = left[:size], left[size:]
        return size
