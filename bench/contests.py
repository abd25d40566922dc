"""What is compared with what, and at which accuracy. A peer's module loads only when it runs."""

from collections.abc import Callable
from functools import partial
from pkgutil import resolve_name
from typing import Any, NamedTuple

import numpy as np

import jaxsat
from bench.peers import batched, clause_learning, force_field
from bench.peers.inequalities import Clauses, inequalities
from bench.pool import Peer, one_by_one
from jaxsat.cli.bench.works import WORKS

# Atoms and clauses. The counts below go by these, and the targets by the small ones.
SIZES, LARGE_SIZES = ((5, 10), (20, 91)), ((100, 426), (500, 2130))


class Rival(NamedTuple):
    name: str
    package: str
    settings: dict[str, Peer]  # cheapest first; the fastest that is accurate enough is timed
    targets: tuple[int | None, int | None] = (None, None)
    share: float = 1  # of the KBs, for a peer so slow that both sides get fewer
    most_atoms: int = 500  # past which it takes minutes for a KB


class Work(NamedTuple):
    ours: Callable[..., np.ndarray]  # (KBs, **options)
    counts: tuple[int, ...]
    rivals: list[Rival]
    reference: Rival | None
    allowed_error: float

    def error(self, results: Any, expected: Any) -> float:
        """The largest difference; for the descent, 1 − the median norm."""
        if self.reference is None:
            return float(1 - np.median(results))
        return float(
            np.nan_to_num(np.abs(np.array(results[: len(expected)]) - expected), nan=1).max()
        )


def _descend(kbs: jaxsat.KBBatch, **options: Any) -> np.ndarray:
    return WORKS["descent"].call(kbs, **options).diagnostics["norm"]


def _estimate(name: str, kbs: jaxsat.KBBatch, **options: Any) -> np.ndarray:
    return WORKS[name].call(kbs, **options).probabilities


def _ranges(kbs: jaxsat.KBBatch, **options: Any) -> np.ndarray:
    measured = WORKS["lp"].call(kbs, **options).diagnostics
    return np.stack([measured["lowest"], measured["highest"]], axis=1)


def _on_region(function: str, settings: tuple, clauses: Clauses, n_atoms: int) -> np.ndarray:
    found = resolve_name(f"bench.peers.{function}")(*inequalities(clauses, n_atoms), *settings)
    return found[0] if isinstance(found, tuple) else found


def _tried(function: str, *choices: Any) -> dict[str, Peer]:
    listed = (x if isinstance(x, tuple) else (x,) for x in choices)
    return {", ".join(map(str, x)): one_by_one(_on_region, function, x) for x in listed}


def _sparse_newton(last_move: float, clauses: Clauses, n_atoms: int) -> np.ndarray:
    return resolve_name("bench.peers.sparse_newton:analytic_centre")(last_move, clauses, n_atoms)


def _thesis(stage_steps: int, epsilon: float, clauses: Clauses, n_atoms: int) -> float:
    return force_field.descend(clauses, n_atoms, stage_steps, epsilon)[0]


def _batched(name: str, *choices: tuple[float, str]) -> dict[str, Peer]:
    return {f"{x:g}, {dtype}": partial(batched.axis_ranges, name, x, dtype) for x, dtype in choices}


_NEWTON, _POLYROUND, _HIGHS = (
    "newton:analytic_centre",
    "newton:ellipsoid_centre",
    "simplex:axis_ranges",
)
_CLARABEL, _CVXPY = "conic:analytic_centre", "conic:ellipsoid"
_THESIS = {
    f"{steps} steps a stage, ε = {epsilon:g}": one_by_one(_thesis, steps, epsilon)
    for steps in (40, 80, 120, 160, 240)
    for epsilon in (1e-4, 1e-5)
}
_ENUMERATION = {x: one_by_one(clause_learning.enumerated, x) for x in ("minisat22", "glucose3")}
_SPARSE = {f"{x:g}": one_by_one(_sparse_newton, x) for x in (1e-2, 3e-3, 1e-3)}
_GANAK = {"default": one_by_one(clause_learning.counted)}
_QPAX = _batched("qpax", (1e-4, "float32"), (1e-5, "float64"), (1e-6, "float64"))
_MPAX = _batched("mpax", (1e-5, "float32"), (1e-6, "float64"))
_PYSAT = Rival("PySAT enumeration", "pysat", _ENUMERATION, (100, 2))

# fmt: off
WORK = {
    "analytic": Work(partial(_estimate, "analytic"), (16_384, 4096, 512, 32), [
        Rival("NumPy Newton", "scipy", _tried(_NEWTON, 3e-2, 1e-2, 1e-3), (20, 50)),
        Rival("SciPy's sparse Newton", "scipy", _SPARSE, (1, 1), 1 / 8),
        Rival("Clarabel", "clarabel", _tried(_CLARABEL, 1e-5, 1e-6, 1e-7, 1e-8), (100, 100), 1 / 8),
    ], Rival("NumPy Newton", "scipy", _tried(_NEWTON, 1e-9)), 1e-4),
    "mve": Work(partial(_estimate, "mve"), (8192, 1024, 16, 2), [
        Rival("PolyRound", "PolyRound", _tried(_POLYROUND, *range(5, 17), 20), (30, 30)),
        Rival("CVXPY", "cvxpy", _tried(_CVXPY, (1e-3, "SCS"), (3e-4, "SCS"), (1e-4, "SCS")),
              (None, 100), 1 / 8, 20),
    ], Rival("PolyRound", "PolyRound", _tried(_POLYROUND, 40)), 2e-3),
    "lp": Work(_ranges, (4096, 512, 16, 2), [
        Rival("HiGHS", "highspy", _tried(_HIGHS, 4, 1), (10, 24)),
        Rival("qpax", "qpax", _QPAX, (1, 1), 1 / 4, 100),
        Rival("MPAX", "mpax", _MPAX, (1, 1), 1 / 4, 100),
    ], Rival("HiGHS", "highspy", _tried(_HIGHS, 1)), 1e-4),
    "descent": Work(_descend, (1024, 64), [
        Rival("the thesis's method in NumPy", "numpy", _THESIS, (100, 500), 1, 20),
    ], None, 0.01),
    "exact": Work(partial(_estimate, "exact"), (65_536, 4096), [
        _PYSAT,
        Rival("Ganak", "pyganak", _GANAK, (100, 2), 1 / 128),
    ], _PYSAT, 1e-9),
}
# fmt: on
