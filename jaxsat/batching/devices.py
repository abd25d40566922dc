"""Choosing devices, and what a kernel may expect of it."""

import os
from typing import Any, NamedTuple

from jaxsat.errors import DeviceError

_USUAL_MEMORY = 1 << 33  # of a device that does not say


class Budget(NamedTuple):
    """Bytes of working set. A tile is stepped together; a chunk is one call to the device."""

    tile: int
    chunk: int
    most_lanes: int  # in a tile
    threads: int


def find_devices(kind: str) -> list[Any]:
    """All of this process's devices of that kind."""
    import jax

    try:
        return jax.local_devices(backend=None if kind == "auto" else kind)
    except RuntimeError as error:
        if kind != "gpu":
            raise DeviceError(f"JAX cannot start its device: {error}") from None
        raise DeviceError(
            "JAX finds no GPU. With an NVIDIA card and driver, install jaxsat's cuda extra "
            "(in a clone: pip install '.[cuda]') or run pip install 'jax[cuda12]'. "
            "Otherwise choose the device cpu."
        ) from None


def describe(devices: list[Any]) -> str:
    several = f"{len(devices)} × " * (len(devices) > 1)
    if devices[0].platform == "cpu":
        return f"{several}cpu, {core_count()} core{'s' * (core_count() > 1)}"
    return f"{several}{devices[0].platform}, {devices[0].device_kind}"


def core_count() -> int:
    """The cores this process may use, which under Slurm or taskset are not all there are."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def budget_of(devices: list[Any]) -> Budget:
    if devices[0].platform == "cpu":
        # A tile fits a core's second-level cache. XLA barely spreads such small loops over
        # cores, so each core gets chunks of its own.
        threads = max(core_count(), len(devices))
        return Budget(tile=1 << 19, chunk=1 << 24, most_lanes=128, threads=threads)
    # A second thread prepares the next chunk while the device works. The two chunks and XLA's
    # temporaries are a few times the working set, so a chunk gets a small share of the memory.
    memory = min(
        (device.memory_stats() or {}).get("bytes_limit", _USUAL_MEMORY) for device in devices
    )
    chunk = 1 << (memory // 16).bit_length() - 1
    return Budget(tile=chunk // 4, chunk=chunk, most_lanes=8192, threads=2 * len(devices))


def is_out_of_memory(error: BaseException) -> bool:
    return (
        isinstance(error, MemoryError)
        or "RESOURCE_EXHAUSTED" in str(error)
        or "Out of memory" in str(error)
    )
