"""`marginals`: pick the estimator, run it, and say what it could not take into account."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from jaxsat import status
from jaxsat.errors import warn_about
from jaxsat.estimators.task import Task
from jaxsat.kb.batch import KBBatch, require_batch
from jaxsat.methods import AUTO, ESTIMATORS, check_method
from jaxsat.options import Options, parse_options


@dataclass(frozen=True, eq=False)
class Marginals:
    """One entry per KB in every field.

    Attributes:
        status: `exact` or `converged` where there is an answer; otherwise why there is none,
            such as `unsat`, `empty` or `flat`.
        probabilities: [kb, atom]. NaN where there is no answer or no such atom.
        method: the estimator that ran.
        diagnostics: the estimator's own measurements, by name.
    """

    status: np.ndarray
    probabilities: np.ndarray
    method: np.ndarray
    diagnostics: dict[str, Any]

    @property
    def answered(self) -> np.ndarray:
        """Per KB: are there probabilities?"""
        return (self.status == status.EXACT) | (self.status == status.CONVERGED)


def marginals(kbs: KBBatch, method: str = AUTO, **options: Any) -> Marginals:
    """Each atom's probability over the models of each KB, exact or estimated.
    docs/interface.md lists methods and options.

    >>> import jaxsat
    >>> jaxsat.marginals(jaxsat.from_clauses([[[1, 2]]])).probabilities.round(3).tolist()
    [[0.667, 0.667]]
    """
    require_batch(kbs)
    check_method(method, ESTIMATORS)
    result = marginals_with(kbs, method, parse_options(options))
    if len(refused := np.flatnonzero(result.status == status.TOO_LARGE)):
        warn_about(
            kbs[refused].names, f"too large: {ESTIMATORS[result.method[refused[0]]].refusal}"
        )
    warn_about_ignored(kbs, result)
    return result


def warn_about_ignored(kbs: KBBatch, result: Marginals) -> None:
    weighted = [
        source.name
        for source, method in zip(kbs.sources or (), result.method, strict=False)
        if source.priors and not ESTIMATORS[method].uses_priors
    ]
    warn_about(weighted, "the weights are ignored; only the method exact uses them")
    warn_about_projections(kbs)


def warn_about_projections(kbs: KBBatch) -> None:
    projected = [source.name for source in kbs.sources or () if source.projection is not None]
    warn_about(projected, "projection is ignored; counts and probabilities are over all atoms")


def marginals_with(kbs: KBBatch, method: str, options: Options) -> Marginals:
    task = Task.of(kbs, options.propagate)
    if method == AUTO:
        cheap = task.small.store.n_atoms <= options.exact_atoms
        if cheap.any() and not cheap.all():
            return _combine(kbs, {"exact": cheap, "analytic": ~cheap}, options)
        method = "exact" if cheap.all() else "analytic"

    estimate = ESTIMATORS[method].load()(task, options)
    estimate.status[task.simplified.refuted] = status.UNSAT
    methods = status.filled(len(kbs), method)
    result = Marginals(estimate.status, estimate.probabilities, methods, estimate.diagnostics)
    result.probabilities[~(result.answered[:, None] & kbs.store.atom_mask())] = np.nan
    return result


def _combine(kbs: KBBatch, routes: dict[str, np.ndarray], options: Options) -> Marginals:
    """A diagnostic is None for the KBs whose estimator does not have it."""
    count = len(kbs)
    probabilities = np.full((count, kbs.store.max_atoms), np.nan)
    combined = Marginals(np.empty(count, object), probabilities, np.empty(count, object), {})
    for method, chosen in routes.items():
        rows = np.flatnonzero(chosen)
        part = marginals_with(kbs[rows], method, options)
        combined.status[rows], combined.method[rows] = part.status, method
        probabilities[rows, : part.probabilities.shape[1]] = part.probabilities
        for name, values in part.diagnostics.items():
            column = combined.diagnostics.setdefault(name, np.full(count, None))
            for row, value in zip(rows, values, strict=True):
                column[row] = value
    return combined
