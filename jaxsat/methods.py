"""The table of solvers and estimators. Entries load on use, since most of them import JAX."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pkgutil import resolve_name
from typing import Any

from jaxsat.core.errors import unknown_name
from jaxsat.core.limits import (
    BALL,
    COUNTING,
    GEOMETRY,
    LINEAR,
    LOOKAHEAD,
    NILSSON,
    NO_LIMIT,
    SEARCH,
    TABLE,
    Limit,
)


@dataclass(frozen=True)
class Method:
    function: str
    help: str
    limit: Limit = NO_LIMIT
    uses_priors: bool = False
    always_propagates: bool = False
    is_complete: bool = False  # a solver that settles every KB, given the time
    is_slow: bool = False  # natively, a tenth of a millisecond or more on a KB of 20 atoms
    options: tuple[str, ...] = ()  # those that it reads

    def having(self, *options: str) -> "Method":
        return replace(self, options=tuple(" ".join(options).split()))

    def load(self) -> Callable[..., Any]:
        return resolve_name(self.function)


_KERNEL = "backend device dtype propagate"
_DESCENT = (
    "seed xi walls placement delta directions stepper optimiser learning_rate t mu epsilon outward "
    "stage_steps max_steps converge nearest path exact_atoms"
)
_S = "jaxsat.solvers."
# fmt: off
SOLVERS = {
    "poincare": Method(_S + "poincare.method:solve", "barrier descent", BALL, is_slow=True)
        .having(_KERNEL, _DESCENT),
    "reweighted": Method(
        _S + "reweighted:solve", "the same with adapting wall weights", LINEAR,
        always_propagates=True).having("backend device dtype seed xi max_steps timeout"),
    "lp": Method(
        _S + "probes.methods:along_axes", "linear programmes along the 2n axes", GEOMETRY,
        is_slow=True)
        .having(_KERNEL, "xi"),
    "mve": Method(
        _S + "probes.methods:along_ellipsoid", "the same along the ellipsoid's axes", GEOMETRY,
        is_slow=True).having(_KERNEL, "xi face_margin"),
    "rotation": Method(
        _S + "probes.methods:along_rotations", "the same along rotated axes", GEOMETRY,
        is_slow=True)
        .having(_KERNEL, "xi seed rotations"),
    "unbounded": Method(_S + "unbounded:solve", "a ray that leaves every wall", GEOMETRY)
        .having(_KERNEL),
    "exact": Method(_S + "exact:solve", "the truth table", TABLE, is_complete=True)
        .having("backend device propagate"),
    "dpll": Method(_S + "dpll:solve", "backtracking search", SEARCH, is_complete=True)
        .having("backend device propagate branching max_decisions timeout"),
    "lookahead": Method(
        _S + "lookahead:solve", "the same, probing before each split", LOOKAHEAD, is_complete=True)
        .having("backend propagate max_decisions timeout proof"),
    "walksat": Method(_S + "walksat:solve", "local search", LINEAR)
        .having("backend device propagate seed rule noise max_flips timeout"),
    "cdcl": Method(_S + "cdcl.method:solve", "MiniSat, through PySAT", is_complete=True)
        .having("timeout proof"),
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
# fmt: off
ESTIMATORS = {
    "exact": Method(_E + "exact:estimate", "the truth table", TABLE, uses_priors=True)
        .having("backend device propagate"),
    "count": Method(
        _E + "count:estimate", "exact, by search and independent pieces", COUNTING,
        uses_priors=True).having("backend propagate max_work timeout"),
    "corners": Method(
        _E + "corners:estimate", "the mean of the models that the descent reaches", LINEAR,
        uses_priors=True, always_propagates=True, is_slow=True)
        .having("backend device dtype seed samples xi timeout"),
    "population": Method(
        _E + "population.method:estimate", "the mean of corners chopped clause by clause", LINEAR,
        uses_priors=True, always_propagates=True, is_slow=True)
        .having("backend device seed samples timeout"),
    "analytic": Method(_E + "centres:analytic", "the analytic centre", GEOMETRY, uses_priors=True)
        .having(_CENTRE),
    "mve": Method(
        _E + "centres:mve", "the largest inscribed ellipsoid's centre", GEOMETRY, is_slow=True)
        .having(_CENTRE, "axes"),
    "p-center": Method(
        _E + "centres:p_center", "the mean of its chords' midpoints", GEOMETRY, is_slow=True)
        .having(_CENTRE),
    "chop-mean": Method(
        _E + "chop_mean:estimate", "the mean of the 2n extreme points", GEOMETRY, is_slow=True)
        .having(_CENTRE),
    "sample": Method(_E + "sample:estimate", "the centroid, by sampling", GEOMETRY, is_slow=True)
        .having(_CENTRE, "seed samples"),
    "bp": Method(_E + "bp:estimate", "belief propagation", LINEAR, uses_priors=True)
        .having(_KERNEL),
    "calibrated": Method(
        _E + "calibrated:estimate", "an analytic centre with walls fitted by width", GEOMETRY,
        uses_priors=True, always_propagates=True).having("backend device dtype"),
}
# fmt: on
AUTO_ESTIMATORS = ("population", "corners", "bp")  # where counting fails

PSAT_METHODS = {
    "exact": Method("jaxsat.probabilistic.nilsson:solve", "Nilsson's linear programme", NILSSON),
    "geometric": Method("jaxsat.probabilistic.geometric:solve", "a region's centre", GEOMETRY),
    "independent": Method(
        "jaxsat.probabilistic.independent:solve", "the best independent atoms", GEOMETRY
    ),
}

AUTO = "auto"


def check_method(name: str, table: dict[str, Method]) -> None:
    if name != AUTO and name not in table:
        raise unknown_name("method", name, [AUTO, *table])


def solver_refusal(name: str) -> str:
    return f"{SOLVERS[name].limit.text}; use the method cdcl"
