"""The native kernels against the JAX ones: the same public call, KBs and cores, in one run."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from statistics import median
from typing import Any

import jaxsat
from bench.contests import SIZES
from bench.pool import Batch
from bench.settings import Settings
from jaxsat.cli.bench.timing import timed
from jaxsat.cli.bench.works import WORKS
from jaxsat.core import native
from jaxsat.engine.usage import totals

_ROUNDS = 5
# The KBs at 20 atoms. Other sizes get as many as cost about the same.
_COUNTS = {"descent": 256, "descent, widths 2-5": 256, "reweighted": 2048, "walksat": 4096}
_COUNTS |= {"dpll": 4096, "analytic": 8192, "mve": 512, "lp": 512, "p-center": 512, "sample": 256}
_COUNTS |= {"bp": 2048, "corners": 128, "population": 32, "exact": 4096}
WORK = {name: (WORKS[name.split(",")[0]].call, count) for name, count in _COUNTS.items()}


def compare(settings: Settings) -> Iterator[dict[str, Any]]:
    if not native.is_present():
        raise jaxsat.DeviceError(native.why_missing())
    for n_atoms, n_clauses in settings.sizes or SIZES:
        size = {"atoms": n_atoms, "clauses": n_clauses}
        for name, (call, count) in WORK.items():
            if (settings.work and name.split(",")[0] not in settings.work) or (
                name == "exact" and n_atoms > 26
            ):
                continue
            width = (2, min(5, n_atoms)) if "widths" in name else 3
            count = settings.count(count * min(8, (20 / n_atoms) ** 3))
            kbs = Batch(count, n_atoms, n_clauses, width, settings.seed, True).draw()
            sides = (partial(call, kbs, backend=x, device="cpu") for x in ("native", "jax"))
            yield {"work": name} | size | _row(count, *sides)
        if not settings.work:
            draw = Batch(settings.count(8192), n_atoms, n_clauses, seed=settings.seed).draw
            yield {"work": "random_kbs"} | size | _row(len(draw()), draw, _without_library()(draw))


def _row(count: int, ours: Callable[[], Any], portable: Callable[[], Any]) -> dict[str, Any]:
    compiled_before = totals.seconds
    portable()
    # The two sides take turns, so that a slow spell of the machine meets both.
    rounds = [
        (median(timed(ours)[0] for _ in range(5)), timed(portable)[0]) for _ in range(_ROUNDS)
    ]
    native_time, other = (median(times) / count * 1e6 for times in zip(*rounds, strict=True))
    times = {"native µs/KB": native_time, "jax µs/KB": other, "ratio": other / native_time}
    return {"KBs": count} | times | {"jax compile s": totals.seconds - compiled_before}


@contextmanager
def _without_library() -> Iterator[None]:
    """Drawing KBs has no JAX form. Its portable one is in NumPy."""
    before = os.environ.get(native.SETTING, "")
    os.environ[native.SETTING] = "none"
    try:
        yield
    finally:
        os.environ[native.SETTING] = before
