"""What can be said of a GPU without one: how work is dealt, and what each kernel must cost."""

from collections.abc import Callable, Iterator
from functools import partial
from tempfile import TemporaryDirectory
from typing import Any
from unittest.mock import patch

import numpy as np

import jaxsat
from bench import simulation
from bench.backends import WORK
from bench.pool import Batch
from bench.settings import Settings
from jaxsat.engine import devices

# NVIDIA's data sheet for the A100 80GB SXM, in float32 without tensor cores. JAX takes three
# quarters of the memory.
_OPERATIONS, _BYTES, _MEMORY = 19.5e12, 2.039e12, 60 * 10**9
_KERNELS = {
    "analytic": "analytic_centre",
    "mve": "inscribed_ellipsoid",
    "lp": "minimise",
    "p-center": "p_centre",
    "sample": "sample_centroid",
    "descent": "descend",
    "reweighted": "descend_reweighted",
    "walksat": "walk",
    "dpll": "search",
    "bp": "propagate_beliefs",
    "corners": "average_corners",
    "population": "chop_population",
}
_OTHERS: dict[str, Callable[..., Any]] = {
    "find_interior": partial(jaxsat.marginals, method="analytic", xi=1, given=[1]),
    "propagate_log_beliefs": partial(jaxsat.marginals, method="bp", priors=1e-3),
    "first_model": partial(jaxsat.solve, method="exact"),
    "weigh_models": partial(jaxsat.marginals, method="exact", priors=0.3),
}


def dealing(settings: Settings) -> Iterator[dict[str, Any]]:
    """Sweeps of two sizes of KB and two estimators, on four simulated devices."""
    spec = {"task": "marginals", "truth": False, "kb": {"atoms": [10, 20]}}
    spec["method"] = {"name": ["analytic", "bp"]}
    for count in (1000, 2500, 10_000, 50_000):
        with TemporaryDirectory() as folder, simulation.recorded_chunks() as sent:
            jaxsat.sweep(spec | {"count": settings.count(count)}, folder, backend="jax")
        shares = simulation.shares_by_device(sent)
        yield {
            "KBs a setting": settings.count(count),
            "devices": len(shares),
            "least share": min(shares),
            "largest share": max(shares),
            "tile fill": simulation.tile_fill(sent),
            "shapes": len({(x.tile, x.lanes) for x in sent}),
        }


def costs(settings: Settings) -> Iterator[dict[str, Any]]:
    """A calculation, not a measurement: each JAX kernel at a GPU's shapes, compiled for the CPU."""
    from bench.hlo_cost import cost_of, counting_loops
    from jaxsat.engine import compiler

    calls = {kernel: WORK[name][0] for name, kernel in _KERNELS.items()} | _OTHERS
    with (
        counting_loops() as turns,
        patch.object(devices, "_USUAL_MEMORY", _MEMORY),
        patch.dict(compiler.CPU_OPTIONS, xla_cpu_experimental_ynn_fusion_type=""),
    ):
        for size in settings.sizes or [(20, 91)]:
            kbs = Batch(settings.count(1000), *size, 3, settings.seed, True).draw()
            for kernel, call in calls.items():
                timed_kbs = kbs[: len(kbs) // 4] if kernel in _SLOW else kbs
                turns.clear()
                call(timed_kbs, backend="jax")
                texts = (
                    x.as_text()
                    for key, x in compiler._executables.items()
                    if key[0].__name__ == kernel
                )
                yield _row(
                    kernel,
                    size[0],
                    len(timed_kbs),
                    sum((cost_of(x, turns) for x in texts), np.zeros(3)),
                )


_SLOW = ("average_corners", "chop_population", "weigh_models")


def _row(kernel: str, n_atoms: int, count: int, cost: np.ndarray) -> dict[str, Any]:
    operations, size = cost[:2] / count
    seconds = {"arithmetic": operations / _OPERATIONS, "memory": size / _BYTES}
    bound = max(seconds, key=seconds.__getitem__)
    return {
        "kernel": kernel,
        "atoms": n_atoms,
        "operations/KB": float(operations),
        "bytes/KB": float(size),
        "waits": int(cost[2]),
        "calculated KBs/s on an A100": float(1 / seconds[bound]),
        "bound by": bound,
    }
