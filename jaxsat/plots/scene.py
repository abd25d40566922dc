"""The methods that pictures show, with the options that were given for them."""

from typing import Any, NamedTuple

from jaxsat.core.context import Context
from jaxsat.core.registry import ESTIMATORS
from jaxsat.engine.configuration import configure
from jaxsat.experiments.scoring import TruthBudget
from jaxsat.solvers.poincare.method import Poincare

_SHOWN = ("analytic", "mve", "p-center", "chop-mean", "bp", "corners", "population")


class Scene(NamedTuple):
    descent: Poincare
    estimators: dict[str, Any]
    budget: TruthBudget
    context: Context

    @classmethod
    def of(cls, options: dict[str, Any]) -> "Scene":
        """Pictures also show options that the methods ignore, so those get no warning."""
        methods = [Poincare(), *map(ESTIMATORS.get, _SHOWN), TruthBudget()]
        (descent, *estimators, budget), context = configure(methods, options, warns=False)
        return cls(descent, dict(zip(_SHOWN, estimators, strict=True)), budget, context)

    @property
    def face_margin(self) -> float:
        return self.estimators["analytic"].face_margin
