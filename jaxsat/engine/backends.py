"""The choice between the native kernels and the JAX ones."""

from jaxsat.core import native
from jaxsat.core.context import AUTO, Context
from jaxsat.core.errors import DeviceError, OptionError, warn
from jaxsat.engine import devices

NATIVE, JAX = "native", "jax"


def require_available(context: Context) -> None:
    if context.backend == NATIVE and context.device == "gpu":
        raise OptionError("the native back end runs on the CPU; for a GPU use the back end jax")
    if not native.is_present() and context.backend == NATIVE:
        raise DeviceError(f"{native.why_missing()}. Or choose the back end auto")
    if context.device == "gpu":
        devices.find_devices(context.device)


def runs_natively(context: Context) -> bool:
    if context.backend == AUTO:
        stays = context.device == AUTO and not context._repays_a_card
        return native.is_present() and (stays or devices.is_cpu(context.device))
    return context.backend == NATIVE


def is_on_cpu(context: Context) -> bool:
    return context.backend == NATIVE or devices.is_cpu(context.device)


def count_accelerators(context: Context) -> int:
    """How many accelerators the kernels would share. A GPU asked for may be on a cluster."""
    if runs_natively(context):
        return 0
    try:
        return sum(map(devices.is_accelerator, devices.find_devices(context.device)))
    except DeviceError:
        return int(context.device == "gpu")


def describe_device(context: Context) -> str:
    with native.using_threads(context.threads):
        if runs_natively(context):
            return devices.describe_cpu()
        return devices.describe(devices.find_devices(context.device))


def warn_if_native_is_missing(context: Context) -> None:
    """Warn before a long job that the much slower JAX kernels will run."""
    if context.backend == AUTO and native.was_not_built() and is_on_cpu(context):
        warn(f"{native.why_missing()}. The slower JAX kernels run in their place")
