"""Compiles each kernel once per shape, ahead of the work, so that its time is known apart."""

import threading
import time
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any

import jax

from jaxsat_kernels.lanes import Lanes


@dataclass
class CompileTotals:
    count: int = 0
    seconds: float = 0.0


totals = CompileTotals()
_executables: dict[Hashable, Any] = {}
_lock = threading.Lock()
# A caller who passes a new optimiser object to every call must not fill the memory with code.
_MOST_EXECUTABLES = 256


def compiled(
    function: Callable[..., Any],
    constants: tuple[tuple[str, Hashable], ...],
    arguments: tuple[Any, Any, Any],
    tile: int,
    device: Any,
    wide: bool,
) -> Any:
    """The executable for `function(problem, settings, lanes, **constants)`.

    `arguments` are arrays or shapes for the problem, the settings and the mask of used lanes.
    """
    leaves, structure = jax.tree.flatten(arguments)
    shapes = tuple((leaf.shape, leaf.dtype) for leaf in leaves)
    key = (function, constants, structure, shapes, tile, device, wide)

    def kernel(problem: Any, settings: Any, used: Any) -> Any:
        return function(problem, settings, Lanes(used, tile), **dict(constants))

    with _lock:
        if key not in _executables:
            started = time.perf_counter()
            sharding = jax.sharding.SingleDeviceSharding(device)
            specs = (jax.ShapeDtypeStruct(*shape, sharding=sharding) for shape in shapes)
            kernel.__name__ = function.__name__
            with jax.enable_x64(wide):
                executable = jax.jit(kernel).lower(*jax.tree.unflatten(structure, specs)).compile()
            if len(_executables) >= _MOST_EXECUTABLES:
                del _executables[next(iter(_executables))]
            _executables[key] = executable
            totals.count += 1
            totals.seconds += time.perf_counter() - started
        return _executables[key]
