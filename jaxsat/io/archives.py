"""Tar and zip archives, read as folders. Nothing is unpacked to the disk."""

import posixpath
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import IO, Any

from jaxsat.core.errors import InputError
from jaxsat.core.progress import Ticker
from jaxsat.io import unpacking

_ZIP_MARKS = (b"PK\x03\x04", b"PK\x05\x06")  # the second has no files
# zipfile raises the last three for a password, an unknown compression and a bad offset or name.
_FAULTS = (
    *unpacking.DAMAGE,
    tarfile.TarError,
    zipfile.BadZipFile,
    RuntimeError,
    NotImplementedError,
    ValueError,
)
# A file's path, its size, and how to open it. A link has its target's path in place of that.
_Entry = tuple[str, int, Callable[[], Any] | str]


@dataclass(frozen=True)
class Member:
    """A compressed tar can only be read from its start, so each file waits in memory, packed."""

    path: str  # as if the archive were a folder
    packed: bytes

    def __fspath__(self) -> str:
        return self.path

    def unpacked(self) -> IO[bytes]:
        return unpacking.as_stream(self._blocks())

    def _blocks(self) -> Iterator[bytes]:
        unpacker, left = zlib.decompressobj(), self.packed
        while not unpacker.eof:
            yield unpacker.decompress(left, unpacking.BLOCK_BYTES)
            left = unpacker.unconsumed_tail


def list_archive(name: str, is_wanted: Callable[[str], Any]) -> tuple[list[Member], list[str]]:
    """The wanted files, and the paths of the others. Hidden ones are in neither."""
    packed: dict[str, bytes] = {}  # of two with one path the later counts, as in unpacking
    links: dict[str, str] = {}
    others, total, ticker = [], 0, Ticker()
    try:
        with open(name, "rb") as stream:  # noqa: PTH123
            entries = _zip_entries if stream.peek(4)[:4] in _ZIP_MARKS else _tar_entries
            for path, size, content in entries(stream, name):
                unpacking.require_within_limit(total := total + size, name)
                ticker.tick(f"{name}: {len(packed):,} files unpacked")
                if any(part[:1] == "." and part != ".." for part in path.split("/")):
                    continue
                if not is_wanted(path):
                    others.append(path)
                elif isinstance(content, str):
                    links[path] = content
                else:
                    packed[path] = _repacked(content())
    except InputError:
        raise
    except _FAULTS as error:
        cause = getattr(error, "strerror", None) or f"the archive cannot be read: {error}"
        raise InputError(f"{name}: {cause}") from None
    for path, target in links.items():
        if target not in packed:
            raise InputError(f"{name}/{path}: a link to {target}, which is no KB in the archive")
        packed[path] = packed[target]
    members = [Member(f"{name}/{path}", data) for path, data in packed.items()]
    return members, [f"{name}/{path}" for path in others]


def _repacked(stream: IO[bytes]) -> bytes:
    packer = zlib.compressobj(1)
    return b"".join([*map(packer.compress, unpacking.blocks_of(stream)), packer.flush()])


def _tidy(path: str) -> str:
    return posixpath.normpath(path).lstrip("/")


def _zip_entries(stream: IO[bytes], name: str) -> Iterator[_Entry]:
    with zipfile.ZipFile(stream) as archive:
        files = [entry for entry in archive.infolist() if not entry.filename.endswith("/")]
        unpacking.require_within_limit(sum(entry.file_size for entry in files), name)
        for entry in files:
            path = _tidy(entry.filename.replace("\\", "/"))
            yield path, entry.file_size, partial(archive.open, entry)


class _CheckedHeader(tarfile.TarInfo):
    """tarfile takes a damaged or missing header for the end, and would lose the files after it."""

    @classmethod
    def fromtarfile(cls, archive: tarfile.TarFile) -> Any:
        try:
            return super().fromtarfile(archive)
        except tarfile.HeaderError as error:
            if isinstance(error, tarfile.EOFHeaderError):  # type: ignore[attr-defined]
                raise
            raise tarfile.ReadError(f"it is damaged, cut short or no archive ({error})") from None


def _tar_entries(stream: IO[bytes], name: str) -> Iterator[_Entry]:
    blocks = unpacking.unpacked_blocks(stream, name)
    source = unpacking.as_stream(blocks)
    with tarfile.open(fileobj=source, mode="r|", tarinfo=_CheckedHeader) as archive:
        for entry in archive:
            if entry.isfile():
                yield _tidy(entry.name), entry.size, partial(archive.extractfile, entry)
            elif entry.issym() or entry.islnk():
                base = posixpath.dirname(entry.name) if entry.issym() else ""
                yield _tidy(entry.name), 0, _tidy(posixpath.join(base, entry.linkname))
    for _ in blocks:  # the checksum comes last
        pass
