"""What is compared with what, and at which accuracy."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

import jaxsat
from bench.peers import conic, force_field, simplex
from bench.peers.inequalities import Clauses, inequalities
from bench.pool import Peer

N_ATOMS, N_CLAUSES = 20, 91


@dataclass(frozen=True)
class Contest:
    name: str
    peer_name: str
    target_ratio: int
    count: int
    ours: Callable[[jaxsat.KBBatch], np.ndarray]
    peers: dict[str, Peer]  # the peer's settings; the fastest that is accurate enough is timed
    reference: Peer | None
    error: Callable[[np.ndarray, np.ndarray | None], float]
    error_name: str
    allowed_error: float


def _descend(kbs: jaxsat.KBBatch) -> np.ndarray:
    return jaxsat.solve(kbs, "poincare", converge=True).diagnostics["norm"]


def _estimate(method: str, kbs: jaxsat.KBBatch) -> np.ndarray:
    return jaxsat.marginals(kbs, method).probabilities


def _ranges(kbs: jaxsat.KBBatch) -> np.ndarray:
    measured = jaxsat.marginals(kbs, "chop-mean").diagnostics
    return np.stack([measured["lowest"], measured["highest"]], axis=1)


def _highs(strategy: int, clauses: Clauses) -> np.ndarray:
    return simplex.axis_ranges(*inequalities(clauses, N_ATOMS), strategy)


def _thesis(stage_steps: int, epsilon: float, clauses: Clauses) -> float:
    return force_field.descend(clauses, N_ATOMS, stage_steps, epsilon)[0]


def _clarabel(tolerance: float, clauses: Clauses) -> np.ndarray:
    return conic.analytic_centre(*inequalities(clauses, N_ATOMS), tolerance)


def _cvxpy(solver: str, tolerance: float, clauses: Clauses) -> np.ndarray:
    return conic.ellipsoid(*inequalities(clauses, N_ATOMS), tolerance, solver)[0]


def _shortfall(norms: np.ndarray, _: np.ndarray | None) -> float:
    return float(1 - np.median(norms))


def _largest_difference(centres: np.ndarray, reference: np.ndarray | None) -> float:
    return float(np.abs(centres - reference).max())


CONTESTS = (
    Contest(
        name="descent",
        peer_name="the thesis's method in NumPy",
        target_ratio=20,
        count=64,
        ours=_descend,
        peers={
            f"{steps} steps a stage, ε = {epsilon:g}": partial(_thesis, steps, epsilon)
            for steps in (80, 120, 160, 240)
            for epsilon in (1e-4, 1e-5)
        },
        reference=None,
        error=_shortfall,
        error_name="1 − median norm",
        allowed_error=0.01,
    ),
    Contest(
        name="analytic",
        peer_name="Clarabel",
        target_ratio=50,
        count=4096,
        ours=partial(_estimate, "analytic"),
        peers={f"tolerance {tol:g}": partial(_clarabel, tol) for tol in (1e-5, 1e-6, 1e-7, 1e-8)},
        reference=partial(_clarabel, 1e-11),
        error=_largest_difference,
        error_name="largest error",
        allowed_error=1e-4,
    ),
    Contest(
        name="mve",
        peer_name="CVXPY",
        target_ratio=100,
        count=512,
        ours=partial(_estimate, "mve"),
        peers={
            f"{solver}, tolerance {tol:g}": partial(_cvxpy, solver, tol)
            for solver, tol in (("SCS", 1e-3), ("SCS", 3e-4), ("SCS", 1e-4), ("CLARABEL", 1e-4))
        },
        reference=partial(_cvxpy, "SCS", 1e-7),
        error=_largest_difference,
        error_name="largest error",
        allowed_error=2e-3,
    ),
    Contest(
        name="lp",
        peer_name="HiGHS, warm-started",
        target_ratio=3,
        count=512,
        ours=_ranges,
        peers={"primal simplex": partial(_highs, 4), "dual simplex": partial(_highs, 1)},
        reference=partial(_highs, 1),
        error=_largest_difference,
        error_name="largest error",
        allowed_error=1e-4,
    ),
)
