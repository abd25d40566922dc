"""What can be timed: a public call, and how its answers are checked."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from jaxsat.cli.bench import errors
from jaxsat.core.registry import ESTIMATORS, SOLVERS
from jaxsat.estimators.api import marginals
from jaxsat.families.api import random_kbs
from jaxsat.kb.batch import KBBatch
from jaxsat.solvers.api import solve

_RATIO = 4.26
_MOST_SIFTED_ATOMS = 100  # past these, finding out which KBs have a model takes too long


class Work(NamedTuple):
    call: Callable[..., Any]  # (KBs, **context)
    error: Callable[[errors.Specimen, Any, int], float]  # of a row of the result
    allowed_error: float
    most_atoms: float


def _solver(name: str, error: Any = errors.of_verdict, most: int = 10**9, **options: Any) -> Work:
    most_atoms = min(SOLVERS.get(name).size_limit.atoms, most)
    return Work(partial(solve, method=name, **options), error, 1e-5, most_atoms)


def _estimator(name: str, error: Any, allowed_error: float, most: int = 10**9) -> Work:
    most_atoms = min(ESTIMATORS.get(name).size_limit.atoms, most)
    return Work(partial(marginals, method=name), error, allowed_error, most_atoms)


WORKS = {
    "descent": _solver("poincare", errors.of_descent, converge=True),
    "analytic": _estimator("analytic", errors.of_analytic_centre, 1e-4),
    "mve": _estimator("mve", errors.of_ellipsoid, 3e-3),
    "lp": _estimator("chop-mean", errors.of_ranges, 1e-4),
    "bp": _estimator("bp", errors.of_beliefs, 0.02),
    "reweighted": _solver("reweighted"),
    "walksat": _solver("walksat"),
    "dpll": _solver("dpll", most=_MOST_SIFTED_ATOMS, branching="shortest"),
    "p-center": _estimator("p-center", errors.of_p_centre, 1e-3),
    "sample": _estimator("sample", errors.of_centroid, 0),
    "corners": _estimator("corners", errors.of_probabilities, 0.02, 50),
    "population": _estimator("population", errors.of_probabilities, 0.05, 50),
    "exact": _estimator("exact", errors.of_probabilities, 1e-9),
}
USUAL_WORKS = ("descent", "analytic", "mve", "lp", "bp")


def clauses_for(n_atoms: int) -> int:
    return round(_RATIO * n_atoms)


def draw(count: int, n_atoms: int, seed: int) -> KBBatch:
    """3-SAT at the ratio 4.26, with a model. A larger batch begins with any smaller one."""
    kind: Any = {"satisfiable": True} if n_atoms <= _MOST_SIFTED_ATOMS else {"planted": True}
    return random_kbs(count, n_atoms, clauses_for(n_atoms), 3, seed, device="cpu", **kind)
