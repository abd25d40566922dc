"""The table of solvers and estimators. Entries load on use, since most of them import JAX."""

from collections.abc import Callable
from dataclasses import dataclass, replace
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
    options: tuple[str, ...] = ()  # those that it reads

    def having(self, *options: str) -> "Method":
        return replace(self, options=tuple(" ".join(options).split()))

    def load(self) -> Callable[..., Any]:
        return resolve_name(self.function)


_GEOMETRY, _SEARCH, _TABLE = (
    f"{limit}; use the method cdcl" for limit in (GEOMETRY_LIMIT, SEARCH_LIMIT, TABLE_LIMIT)
)
_KERNEL = "backend device dtype propagate"
_DESCENT = (
    "seed xi walls placement delta directions stepper optimiser learning_rate t mu epsilon outward "
    "stage_steps max_steps converge nearest path exact_atoms"
)
_S = "jaxsat.solvers."
# fmt: off
SOLVERS = {
    "poincare": Method(_S + "poincare:solve", "barrier descent", _GEOMETRY)
        .having(_KERNEL, _DESCENT),
    "reweighted": Method(_S + "reweighted:solve", "the same with adapting wall weights", _GEOMETRY)
        .having("backend device dtype seed xi max_steps timeout"),
    "lp": Method(_S + "probes:along_axes", "linear programmes along the 2n axes", _GEOMETRY)
        .having(_KERNEL, "xi"),
    "mve": Method(_S + "probes:along_ellipsoid", "the same along the ellipsoid's axes", _GEOMETRY)
        .having(_KERNEL, "xi face_margin"),
    "rotation": Method(_S + "probes:along_rotations", "the same along rotated axes", _GEOMETRY)
        .having(_KERNEL, "xi seed rotations"),
    "unbounded": Method(_S + "unbounded:solve", "a ray that leaves every wall", _GEOMETRY)
        .having(_KERNEL),
    "exact": Method(_S + "exact:solve", "the truth table", _TABLE)
        .having("backend device propagate"),
    "dpll": Method(_S + "dpll:solve", "backtracking search", _SEARCH)
        .having("backend device propagate branching max_decisions timeout"),
    "walksat": Method(_S + "walksat:solve", "local search", _SEARCH)
        .having("backend device propagate seed rule noise max_flips timeout"),
    "cdcl": Method(_S + "cdcl:solve", "MiniSat, through PySAT")
        .having("timeout"),
}
# fmt: on

INFERENCE_METHODS = {
    "cdcl": Method("jaxsat.logic.inference:by_cdcl", "MiniSat"),
    "dpll": Method("jaxsat.logic.inference:by_dpll", "backtracking search"),
    "truth-table": Method("jaxsat.logic.inference:by_truth_table", "every assignment"),
    "resolution": Method("jaxsat.logic.resolution:by_resolution", "with the refutation"),
    "forward": Method("jaxsat.logic.chaining:by_forward_chaining", "chaining, on definite clauses"),
    "backward": Method("jaxsat.logic.chaining:by_backward_chaining", "the same from the query"),
}

_E = "jaxsat.estimators."
_CENTRE = f"{_KERNEL} xi face_margin"
_PAST_TABLE = f"{TABLE_LIMIT}; use the method count or bp"
_PAST_COUNTING = "counting its models is past the limit of work; use the method bp"
# fmt: off
ESTIMATORS = {
    "exact": Method(_E + "exact:estimate", "the truth table", _PAST_TABLE, uses_priors=True)
        .having("backend device propagate"),
    "count": Method(
        _E + "count:estimate", "exact, for larger KBs with structure", _PAST_COUNTING,
        uses_priors=True).having("propagate"),
    "analytic": Method(_E + "centres:analytic", "the analytic centre", ONLY_SOLVE, uses_priors=True)
        .having(_CENTRE),
    "mve": Method(_E + "centres:mve", "the largest inscribed ellipsoid's centre", ONLY_SOLVE)
        .having(_CENTRE, "axes"),
    "p-center": Method(_E + "centres:p_center", "the mean of its chords' midpoints", ONLY_SOLVE)
        .having(_CENTRE),
    "chop-mean": Method(_E + "chop_mean:estimate", "the mean of the 2n extreme points", ONLY_SOLVE)
        .having(_CENTRE),
    "sample": Method(_E + "sample:estimate", "the centroid, by sampling", ONLY_SOLVE)
        .having(_CENTRE, "seed samples"),
    "bp": Method(_E + "bp:estimate", "belief propagation", ONLY_SOLVE, uses_priors=True)
        .having(_KERNEL),
    "calibrated": Method(
        _E + "calibrated:estimate", "an analytic centre with walls fitted by width", ONLY_SOLVE,
        uses_priors=True, always_propagates=True).having("backend device dtype"),
}
# fmt: on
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
