"""How often the descent finds a model, how far it gets, and how right the centres are."""

import json
import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

import jaxsat
from bench.peers import conic
from bench.peers.inequalities import Clauses, inequalities
from bench.pool import peer_pool

# Atoms, clauses and width: threshold 3-SAT, thin regions from binary clauses, and the papers' KBs.
_CENTRE_FAMILIES: tuple[tuple[Any, ...], ...] = ((20, 91, 3), (10, 15, 2), (5, (1, 10), (1, 3)))


def descent(seed: int, scale: float) -> Iterator[dict[str, Any]]:
    """Threshold 3-SAT, run to convergence."""
    sizes = [(n, None, 4000) for n in range(4, 11)] + [
        (20, 91, 4000),
        (50, 218, 400),
        (100, 430, 100),
    ]
    for n_atoms, n_clauses, count in sizes:
        kbs = jaxsat.random_kbs(max(2, round(count * scale)), n_atoms, n_clauses, seed=seed)
        satisfiable = jaxsat.solve(kbs).status == "sat"
        result = jaxsat.solve(kbs, "poincare", converge=True)
        norm, bound, steps = (result.diagnostics[name] for name in ("norm", "bound", "steps"))
        yield {
            "atoms": n_atoms,
            "clauses": int(kbs.n_clauses[0]),
            "satisfiable": int(satisfiable.sum()),
            "found %": 100 * _mean(result.status[satisfiable] == "sat"),
            "mean norm": _mean(norm[satisfiable]),
            "mean steps": _mean(steps[satisfiable]),
            "unsatisfiable": int((~satisfiable).sum()),
            "largest norm": float(norm[~satisfiable].max(initial=0)),
            "bound": float(bound[0]),
            "past it": int((norm > bound)[~satisfiable].sum()),
        }


def centres(seed: int, scale: float) -> Iterator[dict[str, Any]]:
    """The largest difference of any coordinate from Clarabel's, without unit propagation."""
    with peer_pool() as map_peer:
        for family in _CENTRE_FAMILIES:
            count = max(2, round(100 * scale))
            kbs = jaxsat.random_kbs(count, family[0], family[1], family[2], seed, satisfiable=True)
            clauses = [kbs.clauses(row) for row in range(count)]
            row: dict[str, Any] = dict(zip(("atoms", "clauses", "width"), family, strict=True))
            for method in ("analytic", "mve"):
                reference = map_peer(partial(_reference, method, family[0]), clauses)
                for dtype in ("float32", "float64"):
                    ours = jaxsat.marginals(kbs, method, propagate=False, dtype=dtype)
                    row[f"{method} {dtype}"] = float(np.abs(ours.probabilities - reference).max())
            yield {"KBs": count} | row


def memory(seed: int, scale: float) -> Iterator[dict[str, Any]]:
    """`jaxsat run` at 10 atoms, each in a process of its own."""
    measured = (
        "import atexit, resource, sys; from jaxsat.cli.app import main;"
        "atexit.register(lambda: print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)); main()"
    )
    for count in (round(10_000 * scale), round(100_000 * scale)):
        arguments = ["run", "--json", "--count", str(count), "--seed", str(seed)]
        command = [sys.executable, "-c", measured, *arguments]
        summary, peak = subprocess.check_output(command, stderr=subprocess.DEVNULL).splitlines()
        yield {
            "KBs": count,
            "peak MB": int(peak) / (1e6 if sys.platform == "darwin" else 1e6 / 1024),
            "KBs per second": json.loads(summary)["kbs_per_second"],
        }


def _reference(method: str, n_atoms: int, clauses: Clauses) -> np.ndarray:
    region = inequalities(clauses, n_atoms)
    if method == "analytic":
        return conic.analytic_centre(*region, tolerance=1e-13)
    return conic.ellipsoid(*region, tolerance=1e-10)[0]


def _mean(values: np.ndarray) -> float:
    return float(values.sum() / max(len(values), 1))
