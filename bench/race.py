"""`reweighted` against the best methods of the field, on hard and large KBs."""

import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

import jaxsat
from bench.memory import peak_megabytes
from bench.settings import Settings
from jaxsat.cli.bench.timing import timed
from jaxsat.papers.randcspbench.formulas import N_TESTS, draw_formulas

SOLVERS: dict[str, dict[str, Any]] = {
    "probSAT": {"method": "walksat", "rule": "probsat"},
    "skc": {"method": "walksat", "rule": "skc"},
    "fms": {"method": "walksat", "rule": "fms"},
    "MiniSat": {"method": "cdcl"},
} | {name: {"method": name} for name in ("reweighted", "survey", "memcomputing", "ctds", "auto")}
_RACERS = ("reweighted", "probSAT", "survey", "auto")


class Heat(NamedTuple):
    family: str
    n_atoms: int
    ratio: float
    n_kbs: int
    timeout: float  # for each KB. Without one, `auto` would never give up on a KB without a model
    width: int | None = None

    def draw(self, settings: Settings) -> jaxsat.KBBatch:
        sizes = (self.n_atoms, round(self.ratio * self.n_atoms), self.width)
        count = max(round(self.n_kbs * settings.scale), 1)
        return jaxsat.random_kbs(count, *sizes, settings.seed, family=self.family)

    def __str__(self) -> str:
        name = f"{self.width or 3}-SAT" if self.family == "random" else self.family
        return f"{name}, {self.n_atoms:,} atoms, {self.ratio}"


_HEATS = (
    Heat("random", 2000, 4.2, 200, 2),
    Heat("random", 10_000, 4.15, 40, 10),
    Heat("random", 100_000, 4.0, 6, 30),
    Heat("random", 100_000, 4.2, 10, 15),
    Heat("random", 5000, 9.5, 10, 5, width=4),
    Heat("barthel", 10_000, 5, 8, 8),
)
# A family and its ratio, and the sizes. A method is dropped once it fails on half of the KBs.
_SIZES = (300, 1000, 3000, 10_000, 30_000, 100_000)
_CURVES = (("random", 4.0), ("random", 4.15), ("barthel", 5), ("barthel", 7))
_GROWING = ("reweighted", "probSAT", "survey", "memcomputing", "MiniSat")


def race(settings: Settings) -> Iterator[dict[str, Any]]:
    """Equal time on the same KBs, and all cores."""
    for heat in _HEATS:
        kbs = heat.draw(settings)
        for name in _RACERS:
            yield {"KBs": str(heat), "method": name} | _outcome(kbs, name, timeout=heat.timeout)


def _outcome(kbs: jaxsat.KBBatch, name: str, **options: Any) -> dict[str, Any]:
    seconds, result = timed(partial(jaxsat.solve, kbs, **SOLVERS[name], **options))
    solved = int((result.status == "sat").sum())
    return {"solved": f"{solved} of {len(kbs)}", "s/KB": seconds / len(kbs)}


def benchmark(settings: Settings) -> Iterator[dict[str, Any]]:
    """RandCSPBench at the ratio 4.2, with the default budgets and the published one of `fms`."""
    count = min(settings.count(N_TESTS), N_TESTS)
    for n_atoms, names in ((1024, ("reweighted", "fms", "survey")), (4096, ("survey",))):
        ((_, kbs),) = draw_formulas(n_atoms, (4.2,), count)
        for name in names:
            budget = {"max_flips": 100 * n_atoms**2} if name == "fms" else {}
            yield {"atoms": n_atoms, "method": name} | _outcome(kbs, name, **budget)


def growth(settings: Settings) -> Iterator[dict[str, Any]]:
    """The median processor time of a run, with a run that finds no model as the longest."""
    for family, ratio in _CURVES:
        for name in _GROWING:
            for n_atoms in _SIZES:
                timeout = 0.5 + n_atoms / 8000
                kbs = Heat(family, n_atoms, ratio, 7 if n_atoms < 10_000 else 3, 0).draw(settings)
                result = jaxsat.solve(kbs, **SOLVERS[name], timeout=timeout, repeats=1)
                spent = np.where(result.status == "sat", result.diagnostics["seconds"], np.inf)
                if (median := float(np.median(spent.astype(float)))) == np.inf:
                    if name != "survey" or n_atoms >= 10_000:  # surveys gain with the size
                        break
                    continue
                curve = f"{'uniform' if family == 'random' else family}, ratio {ratio}"
                yield {"KBs": curve, "method": name, "atoms": n_atoms, "median s": median}


def million(settings: Settings) -> Iterator[dict[str, Any]]:
    """One KB of a million atoms at a time. The first kind also runs on one thread."""
    warnings.simplefilter("ignore", jaxsat.JaxsatWarning)
    n_atoms = round(10**6 * settings.scale)
    cases = [
        (Heat("random", n_atoms, 4.0, 1, 0), "reweighted probSAT survey bp analytic"),
        (Heat("random", n_atoms, 10, 1, 0, width=5), "reweighted probSAT survey bp"),
        (Heat("barthel", n_atoms, 7, 1, 0), "reweighted"),
    ]
    for heat, names in cases:
        drawing, kbs = timed(partial(heat.draw, settings))
        yield {"KBs": str(heat), "method": "drawing", "s": drawing}
        for name in names.split():
            row = {"KBs": str(heat), "method": name} | _measured(kbs, name, None)
            if name != "probSAT" and heat.ratio == 4:
                row["s on one thread"] = _measured(kbs, name, 1)["s"]
            yield row


def _measured(kbs: jaxsat.KBBatch, name: str, threads: int | None) -> dict[str, Any]:
    call: Any = partial(jaxsat.marginals, method=name)
    call = call if name not in SOLVERS else partial(jaxsat.solve, **SOLVERS[name])
    runs = []
    peak = peak_megabytes(lambda: runs.append(timed(partial(call, kbs, threads=threads))), "cpu")
    seconds, result = runs[0]
    counter = next(iter(x for x in ("steps", "sweeps", "flips") if x in result.diagnostics))
    work = f"{result.diagnostics[counter][0]:,} {counter}"
    return {"status": result.status[0], "work": work, "s": seconds, "peak MB": peak}
