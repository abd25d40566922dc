"""A batched Chop-SAT solver: models and atom probabilities for thousands of KBs at once.

The names below and the modules `methods`, `ops`, `geometry`, `wumpus` and `csp` are the public
interface, and all else is internal. Importing jaxsat neither imports JAX nor changes its settings.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.2.0"

if TYPE_CHECKING:
    from jaxsat import csp, geometry, methods, ops, wumpus
    from jaxsat.analysis.solution_times import SolutionTimes, time_to_solution
    from jaxsat.core.context import Context
    from jaxsat.core.errors import (
        DeviceError,
        InputError,
        JaxsatError,
        JaxsatWarning,
        MethodError,
        OptionError,
    )
    from jaxsat.core.limits import Limit
    from jaxsat.core.method import Diagnostic
    from jaxsat.core.options import option
    from jaxsat.counting.counts import Counts, count
    from jaxsat.counting.models import Models, models
    from jaxsat.estimators.api import Marginals, marginals
    from jaxsat.estimators.assignments import Assignments, most_probable
    from jaxsat.estimators.base import Estimator
    from jaxsat.experiments.datasets import write
    from jaxsat.experiments.job import run
    from jaxsat.experiments.origins import run_kbs
    from jaxsat.experiments.summary import Summary
    from jaxsat.experiments.sweeps.api import sweep
    from jaxsat.experiments.sweeps.stored import Sweep, read_sweep
    from jaxsat.experiments.tuning.api import tune
    from jaxsat.experiments.tuning.result import Tuning
    from jaxsat.families.api import random_kbs
    from jaxsat.families.base import Family
    from jaxsat.io.reading import read
    from jaxsat.kb.batch import KBBatch, join
    from jaxsat.kb.gathering import from_clauses
    from jaxsat.logic.knowledge import Answer, KnowledgeBase
    from jaxsat.plots.api import plot
    from jaxsat.probabilistic.api import PsatResult, psat
    from jaxsat.probabilistic.problem import PsatProblem, read_psat
    from jaxsat.solvers.api import Verdicts, solve
    from jaxsat.solvers.base import Solver
    from jaxsat.solvers.command.method import Command
    from jaxsat.solvers.dynamics.method import Dynamics

__all__ = [
    "Answer",
    "Assignments",
    "Command",
    "Context",
    "Counts",
    "DeviceError",
    "Diagnostic",
    "Dynamics",
    "Estimator",
    "Family",
    "InputError",
    "JaxsatError",
    "JaxsatWarning",
    "KBBatch",
    "KnowledgeBase",
    "Limit",
    "Marginals",
    "MethodError",
    "Models",
    "OptionError",
    "PsatProblem",
    "PsatResult",
    "SolutionTimes",
    "Solver",
    "Summary",
    "Sweep",
    "Tuning",
    "Verdicts",
    "count",
    "csp",
    "from_clauses",
    "geometry",
    "join",
    "marginals",
    "methods",
    "models",
    "most_probable",
    "ops",
    "option",
    "plot",
    "psat",
    "random_kbs",
    "read",
    "read_psat",
    "read_sweep",
    "run",
    "run_kbs",
    "solve",
    "sweep",
    "time_to_solution",
    "tune",
    "write",
    "wumpus",
]

_MODULES = ("csp", "geometry", "methods", "ops", "wumpus")
_HOMES = {
    "jaxsat.analysis.solution_times": "SolutionTimes time_to_solution",
    "jaxsat.core.context": "Context",
    "jaxsat.core.errors": (
        "DeviceError InputError JaxsatError JaxsatWarning MethodError OptionError"
    ),
    "jaxsat.core.limits": "Limit",
    "jaxsat.core.method": "Diagnostic",
    "jaxsat.core.options": "option",
    "jaxsat.counting.counts": "Counts count",
    "jaxsat.counting.models": "Models models",
    "jaxsat.estimators.api": "Marginals marginals",
    "jaxsat.estimators.assignments": "Assignments most_probable",
    "jaxsat.estimators.base": "Estimator",
    "jaxsat.experiments.datasets": "write",
    "jaxsat.experiments.job": "run",
    "jaxsat.experiments.origins": "run_kbs",
    "jaxsat.experiments.summary": "Summary",
    "jaxsat.experiments.sweeps.api": "sweep",
    "jaxsat.experiments.sweeps.stored": "Sweep read_sweep",
    "jaxsat.experiments.tuning.api": "tune",
    "jaxsat.experiments.tuning.result": "Tuning",
    "jaxsat.families.api": "random_kbs",
    "jaxsat.families.base": "Family",
    "jaxsat.io.reading": "read",
    "jaxsat.kb.batch": "KBBatch join",
    "jaxsat.kb.gathering": "from_clauses",
    "jaxsat.logic.knowledge": "Answer KnowledgeBase",
    "jaxsat.plots.api": "plot",
    "jaxsat.probabilistic.api": "PsatResult psat",
    "jaxsat.probabilistic.problem": "PsatProblem read_psat",
    "jaxsat.solvers.api": "Verdicts solve",
    "jaxsat.solvers.base": "Solver",
    "jaxsat.solvers.command.method": "Command",
    "jaxsat.solvers.dynamics.method": "Dynamics",
}


def __getattr__(name: str) -> Any:
    """Names load on first use, so that `jaxsat --help` does not wait even for NumPy."""
    if name in _MODULES:
        return import_module(f"jaxsat.{name}")
    for home, names in _HOMES.items():
        if name in names.split():
            return globals().setdefault(name, getattr(import_module(home), name))
    raise AttributeError(f"module 'jaxsat' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
