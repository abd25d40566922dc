"""Heals JAX's cache of compiled code on the disk.

A process that is killed while it writes an entry leaves half of one. JAX then warns and compiles
on every later run, since it never replaces an entry.
"""

import re
import warnings
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

_UNREADABLE = "Error reading persistent compilation cache entry for '([^']*)'"


@contextmanager
def healing() -> Iterator[None]:
    """Takes JAX's warning as the cue to remove the entry, which it then writes again."""
    with warnings.catch_warnings():
        show = warnings.showwarning

        def heal_or_show(message: Any, *details: Any, **named: Any) -> None:
            match = re.match(_UNREADABLE, str(message))
            if not (match and _remove_damaged(match[1])):
                show(message, *details, **named)

        warnings.filterwarnings("always", _UNREADABLE)
        warnings.showwarning = heal_or_show
        yield


def _remove_damaged(module: str) -> bool:
    """JAX's warning names only the function. If no entry of it looks damaged, all are removed."""
    import jax

    with suppress(OSError):
        folder = Path(jax.config.values["jax_compilation_cache_dir"])
        entries = [path for path in folder.glob("*-cache") if path.name.startswith(f"{module}-")]
        for path in list(filter(_fails_to_unpack, entries)) or entries:
            path.unlink(missing_ok=True)
        return bool(entries)
    return False


def _fails_to_unpack(path: Path) -> bool:
    try:
        zlib.decompress(path.read_bytes())
    except zlib.error:
        return True
    return False
