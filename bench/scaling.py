"""How cost grows with the work, and what a command costs before it has any."""

import json
import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any

import jaxsat
from bench.contests import WORK
from bench.settings import Settings
from jaxsat.cli.bench.timing import timed


def growth(settings: Settings) -> Iterator[dict[str, Any]]:
    """Each row compares the cost of a unit of work at the usual size and at ten times it."""

    def row(what: str, unit: str, *sizes: tuple[Callable[[], Any], float]) -> dict[str, Any]:
        rounds = [[timed(work)[0] / units * 1e6 for work, units in sizes] for _ in range(4)]
        usual, tenfold = (median(times) for times in zip(*rounds[1:], strict=True))
        return {
            "ten times the": what,
            "µs for a": unit,
            "usual": usual,
            "tenfold": tenfold,
            "ratio": tenfold / usual,
        }

    for name, work in WORK.items():
        count = settings.count(work.counts[1] / 2)
        kbs = jaxsat.random_kbs(10 * count, 20, 91, seed=settings.seed)
        sizes = ((partial(work.ours, x, **settings.where), len(x)) for x in (kbs[:count], kbs))
        yield row(f"count: {name}", "KB", *sizes)

    def descent(count: int, n_atoms: int, n_clauses: int) -> tuple[Callable[[], Any], float]:
        kbs = jaxsat.random_kbs(settings.count(count), n_atoms, n_clauses, seed=settings.seed)
        run = partial(jaxsat.solve, kbs, "poincare", converge=True, max_steps=20, **settings.where)
        return run, run().diagnostics["steps"].sum() * 3 * n_clauses / 1000

    unit = "step of a direction, per 1,000 literals"
    yield row("atoms and clauses: descent", unit, descent(256, 20, 91), descent(4, 200, 910))


def startup(settings: Settings) -> Iterator[dict[str, Any]]:
    with TemporaryDirectory() as folder:
        environment = {k: v for k, v in os.environ.items() if k != "JAX_COMPILATION_CACHE_DIR"}

        def command(*arguments: Any) -> bytes:
            line = [sys.executable, "-m", "jaxsat", *map(str, arguments)]
            with_cache = environment | {"XDG_CACHE_HOME": folder}
            return subprocess.run(line, env=with_cache, capture_output=True).stdout

        kbs = jaxsat.random_kbs(settings.count(1000), 20, 91, seed=settings.seed)
        files = jaxsat.write(kbs, Path(folder, "kbs"))
        quick: dict[str, Callable[[], Any]] = {
            "jaxsat --help": partial(command, "--help"),
            "jaxsat solve, one file": partial(command, "solve", files[0]),
            f"read {len(files):,} files of uf20's size": partial(jaxsat.read, Path(folder, "kbs")),
        }
        for name, work in quick.items():
            yield {"what": name, "seconds": median(timed(work)[0] for _ in range(7))}
        for backend in ("auto", "jax") if settings.backend == "auto" else (settings.backend,):
            for turn in ("first", "second"):
                seconds, out = timed(partial(command, "run", "--json", "--backend", backend))
                summary = json.loads(out)
                parts = {key: summary[key] for key in ("compile_seconds", "load_seconds")}
                yield {
                    "what": f"{turn} jaxsat run, {summary['backend']}",
                    "seconds": seconds,
                } | parts
