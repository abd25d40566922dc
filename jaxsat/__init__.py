"""A batched Chop-SAT solver: models and atom probabilities for thousands of KBs at once.

The names below and the modules `ops`, `geometry`, `wumpus` and `csp` are the public interface;
every other module is internal. Importing jaxsat neither imports JAX nor changes its settings.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from jaxsat import csp, geometry, ops, wumpus
    from jaxsat.core.errors import DeviceError, InputError, JaxsatError, JaxsatWarning, OptionError
    from jaxsat.counting.counts import Counts, count
    from jaxsat.counting.models import Models, models
    from jaxsat.estimators.api import Marginals, marginals
    from jaxsat.estimators.assignments import Assignments, most_probable
    from jaxsat.experiments.datasets import write
    from jaxsat.experiments.job import run
    from jaxsat.experiments.origins import run_kbs
    from jaxsat.experiments.summary import Summary
    from jaxsat.experiments.sweeps.api import sweep
    from jaxsat.experiments.sweeps.stored import Sweep, read_sweep
    from jaxsat.families.api import random_kbs
    from jaxsat.io.reading import read
    from jaxsat.kb.batch import KBBatch, join
    from jaxsat.kb.gathering import from_clauses
    from jaxsat.logic.knowledge import Answer, KnowledgeBase
    from jaxsat.plots.api import plot
    from jaxsat.probabilistic.api import PsatResult, psat
    from jaxsat.probabilistic.problem import PsatProblem, read_psat
    from jaxsat.solvers.api import Verdicts, solve

__all__ = [
    "Answer",
    "Assignments",
    "Counts",
    "DeviceError",
    "InputError",
    "JaxsatError",
    "JaxsatWarning",
    "KBBatch",
    "KnowledgeBase",
    "Marginals",
    "Models",
    "OptionError",
    "PsatProblem",
    "PsatResult",
    "Summary",
    "Sweep",
    "Verdicts",
    "count",
    "csp",
    "from_clauses",
    "geometry",
    "join",
    "marginals",
    "models",
    "most_probable",
    "ops",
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
    "write",
    "wumpus",
]

_MODULES = ("csp", "geometry", "ops", "wumpus")
_HOMES = {
    "jaxsat.counting.counts": "Counts count",
    "jaxsat.counting.models": "Models models",
    "jaxsat.core.errors": "DeviceError InputError JaxsatError JaxsatWarning OptionError",
    "jaxsat.estimators.api": "Marginals marginals",
    "jaxsat.estimators.assignments": "Assignments most_probable",
    "jaxsat.experiments.datasets": "write",
    "jaxsat.experiments.job": "run",
    "jaxsat.experiments.origins": "run_kbs",
    "jaxsat.families.api": "random_kbs",
    "jaxsat.experiments.summary": "Summary",
    "jaxsat.experiments.sweeps.api": "sweep",
    "jaxsat.experiments.sweeps.stored": "Sweep read_sweep",
    "jaxsat.kb.batch": "KBBatch join",
    "jaxsat.kb.gathering": "from_clauses",
    "jaxsat.io.reading": "read",
    "jaxsat.logic.knowledge": "Answer KnowledgeBase",
    "jaxsat.plots.api": "plot",
    "jaxsat.probabilistic.api": "PsatResult psat",
    "jaxsat.probabilistic.problem": "PsatProblem read_psat",
    "jaxsat.solvers.api": "Verdicts solve",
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
