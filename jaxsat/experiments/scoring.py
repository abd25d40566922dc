"""The main job on one block: descend, find the centres, and score both against the truth."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from jaxsat import status
from jaxsat.errors import warn_about
from jaxsat.estimators.api import Marginals, marginals_with, warn_about_projections
from jaxsat.kb.batch import KBBatch
from jaxsat.kb.simplify import compact, simplify
from jaxsat.methods import ESTIMATORS
from jaxsat.options import Options
from jaxsat.solvers.api import Verdicts, solve_with

SCORED_ESTIMATORS = tuple(name for name in ESTIMATORS if name not in ("exact", "count"))


@dataclass(frozen=True)
class Scores:
    kbs: KBBatch
    satisfiable: np.ndarray
    models: np.ndarray  # None where they were not counted
    exact: np.ndarray  # probabilities; NaN without a model or a count
    descent: Verdicts
    estimates: dict[str, Marginals]

    @property
    def found(self) -> np.ndarray:
        return self.descent.status == status.SAT

    def error_of(self, probabilities: np.ndarray | float) -> np.ndarray:
        """The Euclidean distance to the exact probabilities; NaN where either is missing."""
        differences = np.where(self.kbs.atom_mask(), probabilities - self.exact, 0)
        return np.where(self.models.astype(bool), np.linalg.norm(differences, axis=1), np.nan)


def score(kbs: KBBatch, options: Options, estimators: Sequence[str]) -> Scores:
    weighted = [source.name for source in kbs.sources or () if source.priors]
    warn_about(weighted, "run ignores the weights, and scores against equally likely models")
    warn_about_projections(kbs)

    descent = solve_with(kbs, "poincare", options)
    estimates = {name: marginals_with(kbs, name, options) for name in estimators}
    return Scores(kbs, *_truth(kbs, options), descent, estimates)


def _truth(kbs: KBBatch, options: Options) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Verdicts for all KBs; model counts and probabilities where the truth table is cheap."""
    options = replace(options, propagate=True)
    cheap = compact(simplify(kbs.store, propagate=True).store).store.n_atoms <= options.exact_atoms
    table = marginals_with(kbs[cheap], "exact", options)

    satisfiable, models = np.zeros(len(kbs), bool), np.full(len(kbs), None)
    satisfiable[cheap], models[cheap] = table.answered, table.diagnostics["models"]
    satisfiable[~cheap] = solve_with(kbs[~cheap], "cdcl", options).status == status.SAT
    models[~satisfiable] = 0
    exact = np.full(kbs.atom_mask().shape, np.nan)
    exact[cheap, : table.probabilities.shape[1]] = table.probabilities
    return satisfiable, models, exact
