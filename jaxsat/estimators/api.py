"""`marginals`: pick the estimator, run it, and say what it could not take into account."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Unpack

import numpy as np

from jaxsat.core import status
from jaxsat.core.context import Context
from jaxsat.core.errors import warn_about
from jaxsat.core.limits import Limit
from jaxsat.core.names import EstimatorName, EstimatorOptions
from jaxsat.core.progress import Progress
from jaxsat.core.registry import ESTIMATORS
from jaxsat.core.reports import Report, merged, with_defaults
from jaxsat.core.results import PerKB
from jaxsat.core.user_code import mistake
from jaxsat.engine.calling import call_method, rows_within_limit, unanswered
from jaxsat.engine.configuration import configure
from jaxsat.engine.parts import over_batch
from jaxsat.engine.placement import placed
from jaxsat.estimators.base import STANDARD_ERROR, Estimator
from jaxsat.estimators.refusals import estimator_refusal
from jaxsat.kb.batch import KBBatch, Source, require_batch
from jaxsat.kb.evidence import (
    Evidence,
    Given,
    Priors,
    gather_evidence,
    require_sound_weights,
    with_given,
)

_REFUTATIONS = (status.UNSAT, status.EMPTY, status.ZERO_WEIGHT)
_FAILURES = (status.UNKNOWN, status.STEP_LIMIT, status.TIMEOUT, status.TOO_LARGE)
_STATUSES = (*status.ESTIMATES, *_REFUTATIONS, *_FAILURES, status.NO_CORNER, status.DIED_OUT)
_ROUNDING = 1e-5  # how far outside [0, 1] a float32 probability may stray


@dataclass(frozen=True, eq=False, repr=False)
class Marginals(PerKB):
    """One entry per KB in every field.

    Attributes:
        status: `exact` or `converged` where there is an answer; otherwise why there is none,
            such as `unsat` or `empty`. An `unsettled` answer is a rough one.
        probabilities: [kb, atom]. NaN where there is no answer or no such atom.
        method: the estimator that ran.
        diagnostics: the estimator's own measurements, by name.
        device, backend: not by KB, but where the call's kernels ran, such as `cpu` and `native`.

    >>> import jaxsat
    >>> jaxsat.marginals(jaxsat.from_clauses([[[1]], [[1], [-1]]])).answered.tolist()
    [True, False]
    """

    status: np.ndarray
    probabilities: np.ndarray
    method: np.ndarray
    diagnostics: dict[str, Any]

    @property
    def answered(self) -> np.ndarray:
        """Per KB: are there probabilities?"""
        return status.among(self.status, *status.ESTIMATES)

    def _known_where(self, name: str) -> np.ndarray | None:
        return status.among(self.status, status.EXACT) if name == "backbone" else None


def marginals(
    kbs: KBBatch,
    method: EstimatorName | Estimator | str = "auto",
    *,
    priors: Priors | None = None,
    given: Given = (),
    progress: Progress = False,
    **options: Unpack[EstimatorOptions],
) -> Marginals:
    """Each atom's probability over the models of each KB, exact or estimated.

    Args:
        kbs: the batch.
        method: an estimator, its name, or `module:Class`. docs/reference/estimators.md has ours.
        priors: in place of a file's: one per atom, a row of them per KB, or a mapping from atoms.
            A pandas object goes by its labels, if it has any.
        given: literals known to be true, or a mapping from atoms to True and False. Atoms go by
            number or by name.
        progress: as in `solve`.
        **options: the method's options, and those of the `Context`.

    Returns:
        The `Marginals`.

    >>> import jaxsat
    >>> jaxsat.marginals(jaxsat.from_clauses([[[1, 2]]])).probabilities.round(3).tolist()
    [[0.667, 0.667]]
    """
    require_batch(kbs)
    (estimator,), context = configure([ESTIMATORS.get(method)], options)
    if estimator.takes_priors:
        require_sound_weights(kbs, priors)
    evidence = gather_evidence(kbs, priors, given)
    context = placed(context, [estimator], kbs.store.n_atoms, kbs.store.n_clauses)

    def on_part(part: KBBatch, known: Evidence | None) -> Marginals:
        return marginals_with(part, estimator, context, known)

    result = over_batch(on_part, kbs, evidence, context, progress)
    if progress:
        _clear_exact_errors(kbs, result)
    if len(refused := np.flatnonzero(status.among(result.status, status.TOO_LARGE))):
        cause = estimator_refusal(estimator, result.method, kbs, refused, context, evidence)
        warn_about(kbs[refused].names, f"too large: {cause}")
    account_for_files(kbs, estimator, context, result, evidence)
    return result


def account_for_files(
    kbs: KBBatch,
    estimator: Estimator,
    context: Context,
    result: Marginals,
    evidence: Evidence | None,
) -> None:
    """Apply the files' multipliers, and warn of whatever was asked for but not used."""
    counts = result.diagnostics.get("models") if estimator.is_exact else None
    for row, source in enumerate(kbs.sources or ()):
        if counts is not None and source.multiplier != 1 and source.projection is None:
            counts[row] = counts[row] and counts[row] * source.models_factor
    estimator._warn_about(kbs, result, context)
    weighted = evidence.weighted if evidence else np.zeros(len(kbs), bool)
    weighted[[row for row, source in enumerate(kbs.sources or ()) if source.weight_fault]] = True
    if weighted.any() and not estimator.takes_priors:
        able = ", ".join(x.name for x in ESTIMATORS.classes() if x.takes_priors)
        warn_about(kbs[weighted].names, f"the weights are ignored; only {able} use them")
    _warn_about_projections(kbs.sources)


def warn_about_plain_models(sources: Sequence[Source] | None, user: str) -> None:
    """Warn that `user` ignores weights and projections, and takes all models as equal."""
    weighted = [source.name for source in sources or () if source.is_weighted]
    warn_about(weighted, f"{user} ignores the weights, and scores against equally likely models")
    _warn_about_projections(sources)


def _warn_about_projections(sources: Sequence[Source] | None) -> None:
    projected = [source.name for source in sources or () if source.projection is not None]
    warn_about(projected, "projection is ignored; counts and probabilities are over all atoms")


def marginals_with(
    kbs: KBBatch,
    estimator: Estimator,
    context: Context,
    evidence: Evidence | None = None,
    limit: Limit | None = None,
) -> Marginals:
    """Run the estimator. Without `evidence`, all models are equally likely, even in files."""
    if (rows := rows_within_limit(estimator, kbs, limit)) is None:
        report = _checked_report(kbs, estimator, context, evidence)
    else:
        blank = unanswered(estimator, len(kbs), status=status.TOO_LARGE, method=estimator.name)
        blank["probabilities"], part = np.zeros(kbs.store.atom_mask().shape), kbs[rows]
        known = evidence and evidence.take(rows, part.store.max_atoms)
        parts = [(rows, _checked_report(part, estimator, context, known))] if len(rows) else []
        report = merged(parts, blank, kbs.store.max_atoms)

    for name, declared in (STANDARD_ERROR | estimator.diagnostics).items():
        if declared.per == "atom" and np.ndim(report.get(name, 0)) == 2:
            report[name] = kbs.without_helpers(report[name], np.nan)
        elif declared.per == "literal" and name in report:
            is_known = status.among(report["status"], *status.ESTIMATES)[:, None]
            report[name] = kbs._as_literals(report[name] * is_known)
    probabilities = kbs.without_helpers(report.pop("probabilities"), np.nan)
    result = Marginals(report.pop("status"), probabilities, report.pop("method"), report)
    probabilities[~result.answered] = np.nan
    if kbs.n_atoms.min(initial=probabilities.shape[1]) < probabilities.shape[1]:
        np.copyto(probabilities, np.nan, where=~kbs.atom_mask())
    _clear_exact_errors(kbs, result)
    return result


def _checked_report(
    kbs: KBBatch, estimator: Estimator, context: Context, evidence: Evidence | None
) -> Report:
    if evidence and not estimator.takes_priors:
        evidence = replace(Evidence.none(kbs.store), assumed=evidence.assumed)
    assumed = evidence.assumed_if_any if evidence and not estimator.takes_given else None
    kbs, (evidence, is_weightless) = with_given(kbs, assumed), _without_void_atoms(evidence)
    report = call_method(estimator, "estimate", "probabilities", _STATUSES, kbs, context, evidence)
    if report["probabilities"].dtype.kind not in "biuf":
        raise mistake(estimator, "estimate", "must return numbers; NaN stands for no answer")
    usual = status.EXACT if estimator.is_exact else status.CONVERGED
    report = with_defaults(report, len(kbs), status=usual, method=estimator.name)
    # Copies, since the estimator may keep its own arrays.
    words = report["status"] = report["status"].copy()
    values = report["probabilities"] = report["probabilities"].astype(float)

    if not (values.min(initial=0) >= 0 and values.max(initial=0) <= 1):
        _set_aside_improbable(kbs, estimator, values, words)
    if assumed is not None:
        np.copyto(values, assumed > 0, where=assumed != 0)
    if not estimator.is_exact:
        _demote(kbs, estimator, words, [status.EXACT], status.CONVERGED, "is_exact")
    if not (estimator.is_exact or estimator.can_refute):
        _demote(kbs, estimator, words, _REFUTATIONS, status.UNKNOWN, "can_refute")
    if is_weightless is not None:
        words[is_weightless & ~status.among(words, *_REFUTATIONS)] = status.ZERO_WEIGHT
    return report


def _without_void_atoms(evidence: Evidence | None) -> tuple[Evidence | None, np.ndarray | None]:
    """An atom whose weights are both 0 has no prior. Also gives the KBs that have one."""
    if evidence is None or evidence.weights.all():
        return evidence, None
    is_void = ~np.any(evidence.weights, axis=2)
    weights = np.where(is_void[..., None], 0.5, evidence.weights)
    return replace(evidence, weights=weights), np.any(is_void, axis=1)


def _set_aside_improbable(
    kbs: KBBatch, estimator: Estimator, values: np.ndarray, words: np.ndarray
) -> None:
    is_atom, is_answered = kbs.store.atom_mask(), status.among(words, *status.ESTIMATES)
    is_bad = is_answered & (is_atom & ~(np.abs(values - 0.5) <= 0.5 + _ROUNDING)).any(axis=1)
    is_blank = np.isnan(values).all(axis=1, where=is_atom)
    words[is_bad & is_blank], words[is_bad & ~is_blank] = status.UNKNOWN, status.CHECK_FAILED
    cause = f"{estimator.name} gave probabilities that are not all in [0, 1], so there is no answer"
    warn_about(kbs[is_bad & ~is_blank].names, cause)
    np.clip(values, 0, 1, out=values)


def _demote(
    kbs: KBBatch,
    estimator: Estimator,
    words: np.ndarray,
    claims: Sequence[str],
    word: str,
    needs: str,
) -> None:
    if (is_bold := status.among(words, *claims)).any():
        cause = f"{estimator.name} says {words[is_bold][0]}, but does not declare {needs}"
        warn_about(kbs[is_bold].names, f"{cause}, so that counts as {word}")
        words[is_bold] = word


def _clear_exact_errors(kbs: KBBatch, result: Marginals) -> None:
    """Where some KBs have standard errors, those with an exact answer have 0."""
    if np.ndim(errors := result.diagnostics.get("standard_error", np.nan)) == 2:
        missing = ((0, 0), (0, result.probabilities.shape[1] - errors.shape[1]))
        errors = np.pad(np.asarray(errors, float), missing, constant_values=np.nan)
        errors[status.among(result.status, status.EXACT)[:, None] & kbs.atom_mask()] = 0
        result.diagnostics["standard_error"] = errors
