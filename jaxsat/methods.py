"""The table of solvers and estimators. Entries load on use, since most of them import JAX."""

from collections.abc import Callable
from dataclasses import dataclass
from pkgutil import resolve_name
from typing import Any

from jaxsat.errors import unknown_name
from jaxsat.limits import GEOMETRY_LIMIT, NILSSON_ATOMS, ONLY_SOLVE, SEARCH_LIMIT, TABLE_LIMIT


@dataclass(frozen=True)
class Method:
    function: str
    help: str
    refusal: str = ""  # the limit and the alternative, for a KB that is too large
    uses_priors: bool = False
    always_propagates: bool = False

    def load(self) -> Callable[..., Any]:
        return resolve_name(self.function)


_GEOMETRY, _SEARCH, _TABLE = (
    f"{limit}; use the method cdcl" for limit in (GEOMETRY_LIMIT, SEARCH_LIMIT, TABLE_LIMIT)
)
_PROBES = "jaxsat.solvers.probes:"
SOLVERS = {
    "poincare": Method("jaxsat.solvers.poincare:solve", "barrier descent", _GEOMETRY),
    "reweighted": Method(
        "jaxsat.solvers.reweighted:solve", "the descent with wall weights that adapt", _GEOMETRY
    ),
    "lp": Method(_PROBES + "along_axes", "linear programmes along the 2n axes", _GEOMETRY),
    "mve": Method(_PROBES + "along_ellipsoid", "the same along the ellipsoid's axes", _GEOMETRY),
    "rotation": Method(_PROBES + "along_rotations", "the same along rotated axes", _GEOMETRY),
    "unbounded": Method(
        "jaxsat.solvers.unbounded:solve", "a ray that leaves every wall", _GEOMETRY
    ),
    "exact": Method("jaxsat.solvers.exact:solve", "the truth table", _TABLE),
    "dpll": Method("jaxsat.solvers.dpll:solve", "backtracking search", _SEARCH),
    "walksat": Method("jaxsat.solvers.walksat:solve", "local search", _SEARCH),
    "cdcl": Method("jaxsat.solvers.cdcl:solve", "MiniSat, through PySAT"),
}

INFERENCE_METHODS = {
    "cdcl": Method("jaxsat.logic.inference:by_cdcl", "MiniSat"),
    "dpll": Method("jaxsat.logic.inference:by_dpll", "backtracking search"),
    "truth-table": Method("jaxsat.logic.inference:by_truth_table", "every assignment"),
    "resolution": Method("jaxsat.logic.resolution:by_resolution", "with the refutation"),
    "forward": Method("jaxsat.logic.chaining:by_forward_chaining", "chaining, on definite clauses"),
    "backward": Method("jaxsat.logic.chaining:by_backward_chaining", "the same from the query"),
}

_CENTRES = "jaxsat.estimators.centres:"
ESTIMATORS = {
    "exact": Method(
        "jaxsat.estimators.exact:estimate",
        "the truth table",
        f"{TABLE_LIMIT}; use the method count or bp",
        uses_priors=True,
    ),
    "count": Method(
        "jaxsat.estimators.count:estimate",
        "exact, for larger KBs that fall apart into pieces",
        "counting its models is past the limit of work; use the method bp",
        uses_priors=True,
    ),
    "analytic": Method(_CENTRES + "analytic", "the analytic centre", ONLY_SOLVE, uses_priors=True),
    "mve": Method(_CENTRES + "mve", "the largest inscribed ellipsoid's centre", ONLY_SOLVE),
    "p-center": Method(_CENTRES + "p_center", "the mean of its own chords' midpoints", ONLY_SOLVE),
    "chop-mean": Method(
        "jaxsat.estimators.chop_mean:estimate", "the mean of the 2n extreme points", ONLY_SOLVE
    ),
    "sample": Method("jaxsat.estimators.sample:estimate", "the centroid, by sampling", ONLY_SOLVE),
    "bp": Method(
        "jaxsat.estimators.bp:estimate", "belief propagation", ONLY_SOLVE, uses_priors=True
    ),
    "calibrated": Method(
        "jaxsat.estimators.calibrated:estimate",
        "an analytic centre with walls fitted by width",
        ONLY_SOLVE,
        uses_priors=True,
        always_propagates=True,
    ),
}
# What auto uses beyond the truth table. docs/estimators.md has the measurements.
BEST_ESTIMATOR = "bp"

PSAT_METHODS = {
    "exact": Method(
        "jaxsat.probabilistic.nilsson:solve",
        "Nilsson's linear programme",
        f"Nilsson's programme takes at most {NILSSON_ATOMS} atoms; use the method geometric",
    ),
    "geometric": Method(
        "jaxsat.probabilistic.geometric:solve", "a region's centre", GEOMETRY_LIMIT
    ),
    "independent": Method(
        "jaxsat.probabilistic.independent:solve", "the best independent atoms", GEOMETRY_LIMIT
    ),
}

AUTO = "auto"


def check_method(name: str, table: dict[str, Method]) -> None:
    if name != AUTO and name not in table:
        raise unknown_name("method", name, [AUTO, *table])
