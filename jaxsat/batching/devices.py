"""Choosing a device, and what a kernel may expect of it."""

import os
from typing import Any, NamedTuple

from jaxsat.errors import DeviceError


class Budget(NamedTuple):
    """Bytes of working set. A tile is stepped together; a chunk is one call to the device."""

    tile: int
    chunk: int
    most_lanes: int  # in a tile
    threads: int


def find_device(kind: str) -> Any:
    import jax

    try:
        return jax.devices(None if kind == "auto" else kind)[0]
    except RuntimeError as error:
        if kind != "gpu":
            raise DeviceError(f"JAX cannot start its device: {error}") from None
        raise DeviceError(
            "JAX finds no GPU. With an NVIDIA card and driver, install jaxsat's cuda extra "
            "(in a clone: pip install '.[cuda]') or run pip install 'jax[cuda12]'. "
            "Otherwise choose the device cpu."
        ) from None


def describe(device: Any) -> str:
    if device.platform == "cpu":
        return f"cpu, {core_count()} core{'s' * (core_count() > 1)}"
    return f"{device.platform}, {device.device_kind}"


def core_count() -> int:
    """The cores this process may use, which under Slurm or taskset are not all there are."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def budget_of(device: Any) -> Budget:
    if device.platform == "cpu":
        # A tile fits a core's second-level cache. XLA barely spreads such small loops over
        # cores, so each core gets chunks of its own.
        return Budget(tile=1 << 19, chunk=1 << 24, most_lanes=128, threads=core_count())
    # A second thread prepares the next chunk while the device works.
    return Budget(tile=1 << 27, chunk=1 << 29, most_lanes=8192, threads=2)
