"""The main job on one block: descend, find the centres, and score both against the truth."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from jaxsat.core import native, status
from jaxsat.engine.backends import JAX
from jaxsat.estimators.api import (
    Marginals,
    exact_marginals,
    marginals_with,
    warn_about_plain_models,
)
from jaxsat.kb.batch import KBBatch
from jaxsat.kb.sharing import Block
from jaxsat.methods import AUTO, ESTIMATORS
from jaxsat.options import Options
from jaxsat.solvers.api import Verdicts, solve_with

SCORED_ESTIMATORS = tuple(name for name in ESTIMATORS if name not in ("exact", "count"))


@dataclass(frozen=True)
class Truth:
    known: np.ndarray  # whether `satisfiable` is
    satisfiable: np.ndarray
    models: np.ndarray  # None where they were not counted
    exact: np.ndarray  # probabilities; NaN without a model or a count

    @classmethod
    def unknown(cls, kbs: KBBatch) -> "Truth":
        known, satisfiable = np.zeros((2, len(kbs)), bool)
        return cls(
            known, satisfiable, np.full(len(kbs), None), np.full(kbs.atom_mask().shape, np.nan)
        )


@dataclass(frozen=True)
class Scores:
    kbs: KBBatch
    truth: Truth
    descent: Verdicts
    estimates: dict[str, Marginals]


def error_of(kbs: KBBatch, probabilities: np.ndarray | float, truth: Truth) -> np.ndarray:
    """The Euclidean distance to the exact probabilities; NaN where either is missing."""
    differences = np.where(kbs.atom_mask(), probabilities - truth.exact, 0)
    return np.where(truth.models.astype(bool), np.linalg.norm(differences, axis=1), np.nan)


def score(kbs: KBBatch, options: Options, estimators: Sequence[str]) -> Scores:
    warn_about_plain_models(kbs.sources, "run")
    block = Block.of(kbs)
    descent = solve_with(block, "poincare", options)
    estimates = {name: marginals_with(block, name, options) for name in estimators}
    return Scores(kbs, counted_truth(block, replace(options, timeout=None)), descent, estimates)


def counted_truth(kbs: KBBatch, options: Options) -> Truth:
    """Verdicts for all KBs; model counts and probabilities where counting is affordable."""
    kbs, options = Block.of(kbs), replace(options, propagate=True)
    if native.is_present() and options.backend == JAX and kbs.store.max_atoms > options.table_atoms:
        options = replace(options, backend=AUTO)  # the truth is not what is being measured
    # The budget must not depend on the clock, even where a timeout bounds the verdicts.
    exact = exact_marginals(kbs, replace(options, timeout=None))
    models = exact.diagnostics.get("models", np.full(len(kbs), None))
    known = status.among(exact.status, status.EXACT, status.UNSAT)
    truth = Truth(known, exact.answered, models, exact.probabilities)
    if len(rows := np.flatnonzero(~known)):
        verdicts = solve_with(kbs[rows], AUTO, options).status
        known[rows], truth.satisfiable[rows] = verdicts != status.UNKNOWN, verdicts == status.SAT
        models[rows[verdicts == status.UNSAT]] = 0
    return truth
