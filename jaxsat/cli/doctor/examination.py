"""Runs the checks on each device and back end of this machine."""

import os
import platform
import re
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import nullcontext, suppress
from importlib.metadata import distributions
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import jaxsat
from jaxsat.cli.doctor.checks import N_ATOMS, Check
from jaxsat.cli.doctor.references import Reference
from jaxsat.core import native
from jaxsat.core.context import AUTO, Context
from jaxsat.core.errors import DeviceError
from jaxsat.engine import devices
from jaxsat.engine.backends import JAX, NATIVE

_PACKAGES = ("jax", "numpy", "scipy", "optax", "pyarrow", "python-sat", "libtpu", "nvidia-cuda-run")
_SETTINGS = ("JAX_PLATFORMS", "JAX_ENABLE_X64", "JAX_NUM_CPU", "JAXSAT_", "XLA_", "CUDA_VISIBLE")


class Place(NamedTuple):
    device: str  # its kind, or for an accelerator also its number
    backend: str
    hardware: str
    jax_devices: list[Any]
    n_kbs: int  # enough to time it


def versions() -> dict[str, str]:
    installed = {
        package.name.lower().replace("_", "-"): package.version
        for package in distributions()
        if package.name
    }
    shown = {k: installed[k] for k in sorted(installed) if k.startswith(_PACKAGES)}
    running = {"jaxsat": jaxsat.__version__, "python": platform.python_version()}
    return running | shown | {"system": f"{platform.system()} {platform.machine()}"}


def processor() -> str:
    with suppress(OSError):
        if found := re.search(r"^model name\s*: (.+)", Path("/proc/cpuinfo").read_text(), re.M):
            return found[1]
    if sys.platform == "darwin":
        with suppress(OSError, subprocess.CalledProcessError):
            asking = ["/usr/sbin/sysctl", "-n", "machdep.cpu.brand_string"]
            return subprocess.check_output(asking, text=True).strip()
    return platform.processor() or platform.machine()


def settings() -> dict[str, str]:
    return {name: os.environ[name] for name in sorted(os.environ) if name.startswith(_SETTINGS)}


def find_places(context: Context) -> tuple[list[Place], list[str]]:
    """The devices and back ends to check, and notes on those that are missing."""
    places, notes = [], []
    has_cpu = context.device != "gpu"
    if has_cpu and context.backend != JAX:
        if native.is_present():
            hardware = f"{devices.describe_cpu()}, {native.instruction_set()}"
            places.append(Place("cpu", NATIVE, hardware, [], 2048))
        else:
            notes.append(native.why_missing())
    if context.backend == NATIVE:
        return places, notes
    for kind in ("cpu", AUTO) if context.device == AUTO else (context.device,):
        try:
            found = devices.find_devices(kind)
        except DeviceError as error:
            notes.append(str(error))
            continue
        if kind == "cpu":
            places.append(Place("cpu", JAX, devices.describe(found), found[:1], 128))
        elif found[0].platform != "cpu":
            places += [Place(f"{x.platform}:{x.id}", JAX, _card(x), [x], 4096) for x in found]
        elif shutil.which("nvidia-smi"):
            notes.append(
                "there is an NVIDIA driver, but JAX finds no GPU; see docs/how-to/use-a-gpu.md"
            )
    return places, notes


def examine(place: Place, checks: dict[str, Check]) -> Iterator[tuple[str, dict[str, Any]]]:
    """Run each check. An exception becomes that check's result, and the others still run."""
    for name, check in checks.items():
        if place.backend in check.backends:
            try:
                with devices.only(place.jax_devices) if place.jax_devices else nullcontext():
                    outcome = _run(check, place)
            except Exception as error:
                outcome = {"ok": False, "failure": f"{type(error).__name__}: {error}"}
            yield name, outcome


def _run(check: Check, place: Place) -> dict[str, Any]:
    kbs, seconds = check.kbs(round(check.share * place.n_kbs)), []
    for _ in range(2):  # the first call compiles
        started = time.perf_counter()
        results = check.run(
            kbs, device="cpu" if place.device == "cpu" else AUTO, backend=place.backend
        )
        seconds.append(time.perf_counter() - started)
    rows = np.linspace(0, len(kbs) - 1, check.compared).astype(int).tolist()
    errors = [np.abs(results[x] - check.expect(Reference(kbs.clauses(x), N_ATOMS))) for x in rows]
    error = float(np.mean(errors) if check.by_mean else np.max(errors))
    outcome = {
        "ok": error <= check.allowed_error,
        "error": error,
        "microseconds_per_kb": 1e6 * seconds[1] / len(kbs),
        "first_seconds": seconds[0],
    }
    failure = f"the error is {error:.2g}, and {check.allowed_error:g} is allowed"
    return outcome if outcome["ok"] else outcome | {"failure": failure}


def _card(device: Any) -> str:
    limit = (device.memory_stats() or {}).get("bytes_limit")
    return device.device_kind + (f", {limit / 2**30:.1f} GiB for JAX" if limit else "")
