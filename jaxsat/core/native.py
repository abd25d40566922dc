"""Which native library this process uses, if any, and the calls to it that need no engine."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any

import numpy as np

from jaxsat.core.errors import DeviceError, unknown_name, warn
from jaxsat_kernels.native import cores, library

SETTING, _OFF = "JAXSAT_INSTRUCTION_SET", "none"
_threads: ContextVar[int | None] = ContextVar("threads", default=None)


def instruction_set() -> str | None:
    """The best that was built and that the processor runs, unless the environment names one."""
    if is_turned_off():
        return None
    usable = library.available()
    if not (wanted := os.environ.get(SETTING)):
        if faults := library.builds().faults:
            instead = f"{usable[-1]} kernels" if usable else "JAX and NumPy forms"
            _warn_once(f"{_not_loaded(next(iter(faults)))}. The slower {instead} run instead")
        return usable[-1] if usable else None
    if wanted not in library.INSTRUCTION_SETS:
        raise unknown_name(f"value of {SETTING}", wanted, (_OFF, *library.INSTRUCTION_SETS))
    if wanted not in usable:
        is_lacking = usable and wanted not in library.builds().faults
        cause = f"it has only {', '.join(usable)}" if is_lacking else _not_loaded(wanted)
        raise DeviceError(f"{SETTING} is {wanted}, which this machine cannot run: {cause}")
    return wanted


def is_present() -> bool:
    return instruction_set() is not None


def is_turned_off() -> bool:
    return os.environ.get(SETTING) == _OFF


def was_not_built() -> bool:
    """A library that was built and does not load has given its own warning."""
    return not (is_turned_off() or is_present() or library.builds().faults)


def why_missing() -> str:
    cause = f"{SETTING} is {_OFF}" if is_turned_off() else _not_loaded()
    return f"the native kernels are missing: {cause}"


def call(
    kernel: str,
    inputs: Mapping[str, Any],
    outputs: Mapping[str, np.ndarray],
    stop: library.Stop | None = None,
) -> None:
    if (chosen := instruction_set()) is None:
        raise DeviceError(why_missing())
    library.call(chosen, kernel, inputs, outputs, core_count(), stop)


def key_halves(keys: np.ndarray) -> np.ndarray:
    """64-bit keys as [kb, 2] words, the high one first, since JAX may have no wider type."""
    return np.column_stack([keys >> 32, keys]).astype(np.uint32)


def core_count() -> int:
    """The threads that a call should keep busy: those it was given, or the allowed cores."""
    return _threads.get() or cores.allowed()


@contextmanager
def using_threads(count: int | None) -> Iterator[None]:
    """Set `core_count` within the block. None leaves it as it is."""
    token = _threads.set(count or _threads.get())
    try:
        yield
    finally:
        _threads.reset(token)


def _not_loaded(name: str = library.INSTRUCTION_SETS[0]) -> str:
    faults = library.builds().faults
    if fault := faults.get(name) or next(iter(faults.values()), None):
        return f"a native library does not load: {fault}. Install jaxsat again on this machine"
    return (
        "jaxsat was installed without a working C++17 compiler. "
        "Install one, such as g++, and then jaxsat again (pip --no-cache-dir)"
    )


_warn_once = cache(warn)
