"""The choice between the native kernels and the JAX ones."""

from typing import Protocol

from jaxsat.core import native
from jaxsat.core.errors import DeviceError, OptionError, warn
from jaxsat.engine import devices

AUTO, NATIVE, JAX = BACKENDS = ("auto", "native", "jax")
DEVICES = ("auto", "cpu", "gpu")


class Where(Protocol):
    """The options that say where kernels run."""

    @property
    def device(self) -> str: ...

    @property
    def backend(self) -> str: ...


def require_available(where: Where) -> None:
    if where.backend == NATIVE and where.device == "gpu":
        raise OptionError("the native back end runs on the CPU; for a GPU use the back end jax")
    if not native.is_present() and where.backend == NATIVE:
        raise DeviceError(f"{native.why_missing()}. Or choose the back end auto")
    if where.device == "gpu":
        devices.find_devices(where.device)


def runs_natively(where: Where) -> bool:
    if where.backend == AUTO:
        return native.is_present() and devices.is_cpu(where.device)
    return where.backend == NATIVE


def is_on_cpu(where: Where) -> bool:
    return where.backend == NATIVE or devices.is_cpu(where.device)


def count_accelerators(where: Where) -> int:
    """Those that the kernels would share. A GPU that is asked for may be a cluster's, not ours."""
    if runs_natively(where):
        return 0
    try:
        return sum(map(devices.is_accelerator, devices.find_devices(where.device)))
    except DeviceError:
        return int(where.device == "gpu")


def describe_device(where: Where) -> str:
    if runs_natively(where):
        return devices.describe_cpu()
    return devices.describe(devices.find_devices(where.device))


def warn_if_native_is_missing(where: Where) -> None:
    """For a long job, which would otherwise be many times slower without a word."""
    unwanted = where.backend != AUTO or native.is_turned_off()
    if not (unwanted or native.is_present()) and is_on_cpu(where):
        warn(f"{native.why_missing()}. The slower JAX kernels run in their place")
