"""Each kernel's arithmetic rate against a matrix product's, and where its time goes."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any

import jax
import numpy as np

import jaxsat
from bench.pool import Batch
from bench.settings import Settings
from jaxsat.cli.bench.timing import timed
from jaxsat.engine.backends import runs_natively
from jaxsat.engine.devices import find_devices
from jaxsat_kernels.linalg import product

_PRODUCT_SIDE = 2048
_KINDS = {
    "products": "ynn|dot|gemm",
    "LAPACK": "cholesky|triangular|lapack|potrf|trsm",
    "elimination": "dynamic",
    "gathers and scatters": "gather|scatter",
    "copies": "copy|transpose|concatenate|pad",
    "reductions": "reduce",
}


def _operations(n: int, m: int, in_jax: bool) -> dict[str, tuple[str, str, str, float]]:
    """By kernel: the call, its method, the diagnostic that counts its steps, and a step's useful
    additions and multiplications for 3-SAT. Work on zeros and padding does not count."""
    literals, walls, lines = 3 * m, m + 2 * n, m + n
    newton = 18 * m + n**3 / 3 + 2 * n**2 + 4 * literals + 12 * walls
    downhill = 2 * literals + 12 * walls + 12 * n
    ellipsoid = lines**3 / 3 + lines**2 * (2 * n + 8) + 3 * lines * n**2 + n**3
    ellipsoid += 8 / 3 * (lines * n**2 + 6 * lines * n + n**3 / 3)  # a step's share of the warm-up
    # The sampler's axes are triangular, so an axis moves 3/4 of the clauses and half of the faces.
    encounters = (n + 1) * (3 * m / 4 + n)
    return {
        "analytic centre": ("marginals", "analytic", "steps", newton if in_jax else downhill),
        "MVE": ("marginals", "mve", "steps", ellipsoid),
        "linear programmes": (
            "marginals",
            "chop-mean",
            "steps",
            newton + 2 * n**2 + 8 * literals + 30 * walls,
        ),
        "p-centre": ("marginals", "p-center", "steps", 3 * walls**2 + 2 * walls * n),
        "hit-and-run": ("marginals", "sample", "steps", 32 * 4 * encounters),
        "belief propagation": ("marginals", "bp", "steps", 20 * literals),
        "descent": ("solve", "poincare", "steps", 20 * literals + 30 * walls + 65 * n),
        "reweighted": ("solve", "reweighted", "steps", 16 * (7 * literals + 16 * m + 45 * n)),
        "DPLL": ("solve", "dpll", "decisions", 8 * 16 * n * m / 32),
        "WalkSAT": ("solve", "walksat", "flips", 30 * m / 32 + 60),
        "truth table": ("solve", "exact", "", 3 * m * 2.0 ** min(n, 30) / 32),
    }


def rates(settings: Settings) -> Iterator[dict[str, Any]]:
    device = find_devices(settings.device)[0]
    matrix = jax.device_put(np.ones((_PRODUCT_SIDE, _PRODUCT_SIDE), np.float32), device)
    square = jax.jit(lambda x: product("ab,bc->ac", x, x))
    square(matrix).block_until_ready()
    in_jax = not runs_natively(settings.context)
    for n, m in settings.sizes or [(20, 91)]:
        for name, (call, method, counter, per_step) in _operations(n, m, in_jax).items():
            # The native table skips most of the blocks that the estimate counts.
            if method == "exact" and (n > 26 or not in_jax):
                continue
            count = 4096 if method in ("analytic", "dpll") else 256
            # Without a model, the table never stops early.
            kbs = Batch(
                settings.count(count), n, m, 3, settings.seed, False if method == "exact" else None
            ).draw()
            options: dict[str, Any] = {"converge": True} if method == "poincare" else {}
            options |= {"max_steps": 200} if method in ("poincare", "reweighted") else {}
            run = partial(getattr(jaxsat, call), method=method, **options, **settings.where)
            steps = run(kbs).diagnostics[counter].sum() if counter else len(run(kbs).status)
            seconds = median(timed(partial(run, kbs))[0] for _ in range(3))
            peak = (
                2
                * _PRODUCT_SIDE**3
                / median(timed(lambda: square(matrix).block_until_ready())[0] for _ in range(3))
            )
            row = {
                "kernel": name,
                "atoms": n,
                "Gop/s": float(steps * per_step / seconds / 1e9),
                "product Gop/s": peak / 1e9,
                "share %": float(100 * steps * per_step / seconds / peak),
            }
            if in_jax:  # XLA's profile cannot look into a native kernel
                shares = _time_by_kind(partial(run, kbs[: max(2, len(kbs) // 8)]))
                parts = (f"{kind} {x / shares.total():.0%}" for kind, x in shares.most_common(3))
                row["time goes to"] = ", ".join(parts)
            yield row


def _time_by_kind(work: Callable[[], Any]) -> Counter[str]:
    """From XLA's profile. Recording adds to every operation, which overstates the small ones."""
    options, times = jax.profiler.ProfileOptions(), Counter[str]()
    options.python_tracer_level = 0
    with TemporaryDirectory() as folder:
        with jax.profiler.trace(folder, profiler_options=options):
            work()
        profile = jax.profiler.ProfileData.from_file(str(next(Path(folder).rglob("*.xplane.pb"))))
    events = (event for plane in profile.planes for line in plane.lines for event in line.events)
    for event in events:
        if "hlo_op" in dict(event.stats) and not re.match("while|call|cond|end", event.name):
            kinds = (kind for kind, words in _KINDS.items() if re.search(words, event.name))
            times[next(kinds, "elementwise")] += int(event.duration_ns)
    return times
