"""What a sweep adds to the cost of its calls, and how fast a data set is labelled."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp
from typing import Any

import jaxsat
from bench.memory import measured_command
from bench.pool import in_turns
from bench.settings import Settings

# The task, the method, whether the truth is found too, and the KBs.
_CASES = [
    ("solve", "auto", False, 200_000),
    ("solve", "auto", True, 200_000),
    ("solve", "walksat", True, 10_000),
    ("solve", "poincare", True, 5000),
    ("marginals", "analytic", False, 200_000),
    ("marginals", "analytic", True, 200_000),
    ("marginals", "bp", True, 20_000),
]


def overhead(settings: Settings) -> Iterator[dict[str, Any]]:
    """The sweep also writes its rows to the disk, and reads them back for its summary."""
    for n_atoms, n_clauses in settings.sizes or [(20, 91)]:
        for task, method, truth, count in _CASES:
            spec = {"task": task, "count": settings.count(count), "truth": truth}
            spec |= {"seed": settings.seed, "method": {"name": method}}
            spec["kb"] = {"atoms": n_atoms, "clauses": n_clauses}
            with TemporaryDirectory() as folder:
                sides = {"sweep": partial(_sweep, spec, folder), "calls": partial(_calls, spec)}
                seconds = in_turns(sides, 3)[0]
            costs = {f"{k}, µs/KB": 1e6 * x / settings.count(count) for k, x in seconds.items()}
            labels = {"task": task, "method": method, "truth": truth, "KBs": spec["count"]}
            yield labels | costs | {"ratio": seconds["sweep"] / seconds["calls"]}


def _sweep(spec: dict[str, Any], folder: str) -> None:
    jaxsat.sweep(spec, mkdtemp(dir=folder))


def _calls(spec: dict[str, Any]) -> None:
    kbs = jaxsat.random_kbs(
        spec["count"], spec["kb"]["atoms"], spec["kb"]["clauses"], 3, spec["seed"]
    )
    for method in [spec["method"]["name"]] + ["auto"] * spec["truth"]:
        getattr(jaxsat, spec["task"])(kbs, method)


def labelling(settings: Settings) -> Iterator[dict[str, Any]]:
    """`jaxsat generate` into Parquet, in a process of its own."""
    for family, n_atoms, count in (("random", 50, 1_000_000), ("sr", 40, 100_000)):
        with TemporaryDirectory() as folder:
            out, n_kbs = Path(folder, "kbs.parquet"), settings.count(count)
            flags = ("--family", family, "--atoms", n_atoms, "--seed", settings.seed)
            used = measured_command("generate", *flags, "--count", n_kbs, "--out", out)
            sizes = {"family": family, "atoms": n_atoms, "KBs": n_kbs}
            yield sizes | used | {"file MB": out.stat().st_size / 1e6}
