"""The table of solvers and estimators. Entries load on use, since most of them import JAX."""

from collections.abc import Callable
from dataclasses import dataclass
from pkgutil import resolve_name
from typing import Any

from jaxsat.errors import unknown_name
from jaxsat.limits import GEOMETRY_LIMIT, ONLY_SOLVE, TABLE_LIMIT


@dataclass(frozen=True)
class Method:
    function: str
    help: str
    refusal: str = ""  # the limit and the alternative, for a KB that is too large
    uses_priors: bool = False

    def load(self) -> Callable[..., Any]:
        return resolve_name(self.function)


SOLVERS = {
    "poincare": Method(
        "jaxsat.solvers.poincare:solve",
        "barrier descent, which may miss a model",
        f"{GEOMETRY_LIMIT}; use the method cdcl",
    ),
    "exact": Method(
        "jaxsat.solvers.exact:solve", "the truth table", f"{TABLE_LIMIT}; use the method cdcl"
    ),
    "cdcl": Method("jaxsat.solvers.cdcl:solve", "MiniSat, through PySAT"),
}

ESTIMATORS = {
    "exact": Method(
        "jaxsat.estimators.exact:estimate",
        "the truth table",
        f"{TABLE_LIMIT}; use the method analytic",
        uses_priors=True,
    ),
    "analytic": Method("jaxsat.estimators.centres:analytic", "the analytic centre", ONLY_SOLVE),
    "mve": Method(
        "jaxsat.estimators.centres:mve", "the largest inscribed ellipsoid's centre", ONLY_SOLVE
    ),
}

AUTO = "auto"


def check_method(name: str, table: dict[str, Method]) -> None:
    if name != AUTO and name not in table:
        raise unknown_name("method", name, [AUTO, *table])
