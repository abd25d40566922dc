"""How often the descent finds a model, how far it gets, and how right the centres are."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import jaxsat
from bench.peers import conic
from bench.peers.inequalities import Clauses, inequalities
from bench.pool import Batch, one_by_one, peer_processes, run_peer
from bench.settings import Settings

# Atoms, clauses and width: threshold 3-SAT, thin regions from binary clauses, and the papers' KBs.
_CENTRE_FAMILIES: tuple[tuple[Any, ...], ...] = ((20, 91, 3), (10, 15, 2), (5, (1, 10), (1, 3)))


def descent(settings: Settings) -> Iterator[dict[str, Any]]:
    """Threshold 3-SAT, run to convergence."""
    sizes = [(n, None, 4000) for n in range(4, 11)] + [
        (20, 91, 4000),
        (50, 218, 400),
        (100, 430, 100),
    ]
    for n_atoms, n_clauses, count in sizes:
        kbs = jaxsat.random_kbs(settings.count(count), n_atoms, n_clauses, seed=settings.seed)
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


def centres(settings: Settings) -> Iterator[dict[str, Any]]:
    """The largest difference of any coordinate from Clarabel's, without unit propagation."""
    with peer_processes() as pool:
        for family in _CENTRE_FAMILIES:
            count = settings.count(100)
            batch = Batch(count, family[0], family[1], family[2], settings.seed, True)
            kbs = batch.draw()
            row: dict[str, Any] = dict(zip(("atoms", "clauses", "width"), family, strict=True))
            for method in ("analytic", "mve"):
                reference = run_peer(pool, one_by_one(_reference, method), batch, count)
                for dtype in ("float32", "float64"):
                    ours = jaxsat.marginals(kbs, method, propagate=False, dtype=dtype)
                    row[f"{method} {dtype}"] = float(np.abs(ours.probabilities - reference).max())
            yield {"KBs": count} | row


def _reference(method: str, clauses: Clauses, n_atoms: int) -> np.ndarray:
    region = inequalities(clauses, n_atoms)
    if method == "analytic":
        return conic.analytic_centre(*region, tolerance=1e-13)
    return conic.polished_ellipsoid_centre(*region)


def _mean(values: np.ndarray) -> float:
    return float(values.sum() / max(len(values), 1))
