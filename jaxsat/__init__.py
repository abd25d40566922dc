"""A batched Chop-SAT solver: models and atom probabilities for thousands of KBs at once.

The names below and the modules `geometry`, `wumpus` and `csp` are the public interface; every
other module is internal. Importing jaxsat neither imports JAX nor changes its settings.
"""

__version__ = "0.1.0"

from jaxsat import csp, geometry, wumpus
from jaxsat.errors import DeviceError, InputError, JaxsatError, JaxsatWarning, OptionError
from jaxsat.estimators.api import Marginals, marginals
from jaxsat.estimators.assignments import Assignments, most_probable
from jaxsat.experiments.job import run
from jaxsat.experiments.sampling import random_kbs
from jaxsat.experiments.summary import Summary
from jaxsat.experiments.sweeps.api import sweep
from jaxsat.experiments.sweeps.stored import Sweep, read_sweep
from jaxsat.kb.batch import KBBatch, from_clauses
from jaxsat.kb.files import write
from jaxsat.logic.files import read
from jaxsat.logic.knowledge import Answer, KnowledgeBase
from jaxsat.plots.api import plot
from jaxsat.probabilistic.api import PsatResult, psat
from jaxsat.probabilistic.problem import PsatProblem, read_psat
from jaxsat.solvers.api import Verdicts, solve

__all__ = [
    "Answer",
    "Assignments",
    "DeviceError",
    "InputError",
    "JaxsatError",
    "JaxsatWarning",
    "KBBatch",
    "KnowledgeBase",
    "Marginals",
    "OptionError",
    "PsatProblem",
    "PsatResult",
    "Summary",
    "Sweep",
    "Verdicts",
    "csp",
    "from_clauses",
    "geometry",
    "marginals",
    "most_probable",
    "plot",
    "psat",
    "random_kbs",
    "read",
    "read_psat",
    "read_sweep",
    "run",
    "solve",
    "sweep",
    "write",
    "wumpus",
]
