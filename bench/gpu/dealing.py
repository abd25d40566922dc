"""How a sweep's work is dealt to several devices."""

from collections.abc import Iterator
from tempfile import TemporaryDirectory
from typing import Any

import jaxsat
from bench import simulation
from bench.settings import Settings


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
