"""Counts, and no times: each JAX kernel as XLA compiles it for an A100."""

from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any
from unittest.mock import patch

import jaxsat
from bench.backends import WORK
from bench.gpu.cards import A100
from bench.gpu.counting import Program, naming_loops
from bench.pool import Batch
from bench.settings import Settings
from bench.speed import has_model
from jaxsat.cli.bench.timing import timed
from jaxsat.core.native import core_count
from jaxsat.engine import compiler, devices, jax_runner

# The work whose calls run each kernel.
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
_SLOW = ("corners", "population")  # on the CPU, where their loops are counted


def costs(settings: Settings) -> Iterator[dict[str, Any]]:
    for size in settings.sizes or [(20, 91)]:
        drawn = Batch(settings.count(1000), *size, 3, settings.seed, has_model(size)).draw()
        for name in settings.work or _KERNELS:
            kbs = drawn[: len(drawn) // 4] if name in _SLOW else drawn
            call = partial(WORK[name][0], kbs, device="cpu")
            found = _counted(partial(call, backend="jax"), _KERNELS[name])
            core_seconds = min(timed(call)[0] for _ in range(3)) * core_count()
            yield {
                "work": name,
                "atoms": size[0],
                "KBs": len(kbs),
                "launches": found["launches"],
                "waits": found["waits"],
                "MB/KB": found["bytes"] / len(kbs) / 1e6,
                "peak MB": found["peak"] / 1e6,
                "native cores at the most": core_seconds * A100.bytes_a_second / found["bytes"],
            }


def peak_bytes(executable: Any) -> int:
    memory = executable.memory_analysis()
    total = memory.argument_size_in_bytes + memory.output_size_in_bytes + memory.temp_size_in_bytes
    return total - memory.alias_size_in_bytes


class _Twins:
    """A kernel that runs on the CPU and counts its loops there, and the same for the card."""

    def __init__(self, function: Any, constants: Any, shapes: Any, tiling: Any, *rest: Any) -> None:
        def compiled(device: Any, turns: Counter[str] | None) -> Any:
            with naming_loops(turns), patch.object(compiler, "_executables", {}):
                return compiler.compiled(function, constants, shapes, tiling, device, rest[1])

        self.calls, self.turns = 0, Counter[str]()
        self.on_cpu, self.on_card = compiled(rest[0], self.turns), compiled(A100.device, None)
        self.input_shardings = self.on_cpu.input_shardings

    def __call__(self, *arguments: Any) -> Any:
        self.calls += 1
        return self.on_cpu(*arguments)


def _counted(call: Callable[[], jaxsat.Verdicts], kernel: str) -> Counter[str]:
    import jax

    twins: list[_Twins] = []

    def compiled(function: Any, *rest: Any) -> Any:
        if function.__name__ != kernel:
            return compiler.compiled(function, *rest)
        twins.append(_Twins(function, *rest))
        return twins[-1]

    with (
        patch.object(jax_runner, "compiled", compiled),
        patch.object(devices, "_USUAL_MEMORY", A100.memory),
    ):
        call()
    jax.effects_barrier()
    total = Counter(peak=max(peak_bytes(twin.on_card) for twin in twins))
    for twin in twins:
        total += Program(twin.on_card.as_text()).counts(twin.turns, twin.calls)
    return total
