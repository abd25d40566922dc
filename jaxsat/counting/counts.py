"""`count`: the number of models, their weight, and both after a projection."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np

from jaxsat.core import status
from jaxsat.core.checks import check_value
from jaxsat.core.context import Context
from jaxsat.core.errors import warn_about
from jaxsat.core.limits import COUNTING, LINEAR
from jaxsat.core.names import CountOptions
from jaxsat.core.progress import Progress
from jaxsat.core.registry import ESTIMATORS
from jaxsat.core.results import PerKB
from jaxsat.counting.question import Question, Totals
from jaxsat.counting.totals import Counter, count_or_refute
from jaxsat.engine.configuration import configure
from jaxsat.engine.parts import over_batch
from jaxsat.kb.batch import KBBatch, require_batch
from jaxsat.kb.evidence import Evidence, Priors, gather_evidence, require_sound_weights
from jaxsat.kb.literals import Literal
from jaxsat.kb.simplify import simplify


@dataclass(frozen=True, eq=False, repr=False)
class Counts(PerKB):
    """One entry per KB in every field.

    Attributes:
        status: `exact` or `unsat`; or without an answer `too_large` or `timeout`. With
            `estimate`, also `estimated`, `unsettled` for a rough estimate, or `died_out`.
        counts: the numbers of models as Python integers, or None. Under a file's projection,
            models that agree on its atoms count as one.
        weighted: the models' total weight, or NaN. Without weights that is the count. It is 0 or
            infinite beyond the range of a float.
        log10: the logarithm of that weight, at any size.
        log10_error: its standard error, which is 0 for an exact answer.

    >>> import jaxsat
    >>> kbs = jaxsat.from_clauses([[[1, 2]]])
    >>> jaxsat.count(kbs, priors=0.5).weighted.tolist()
    [0.75]
    """

    status: np.ndarray
    counts: np.ndarray
    weighted: np.ndarray
    log10: np.ndarray
    log10_error: np.ndarray

    @classmethod
    def of(cls, totals: Totals, log_errors: np.ndarray | float = 0) -> "Counts":
        answered = np.not_equal(totals.models, np.array(None))
        fraction = np.where(answered, totals.fraction, np.nan)
        with np.errstate(all="ignore"):
            weighted = np.ldexp(fraction, np.clip(totals.power, -9999, 9999).astype(np.int32))
            is_normal = (weighted > 1e-300) & (weighted < np.inf)
            from_parts = np.log10(fraction) + totals.power * np.log10(2)
            log10 = np.where(is_normal, np.log10(weighted), from_parts)
        errors = np.where(answered, log_errors / np.log(10), np.nan)
        return cls(totals.status, totals.models, weighted, log10, errors)


def count(
    kbs: KBBatch,
    *,
    priors: Priors | None = None,
    given: Iterable[Literal] = (),
    estimate: bool = False,
    progress: Progress = False,
    **options: Unpack[CountOptions],
) -> Counts:
    """Count each KB's models exactly, with the weights and the projection of its file.

    Args:
        kbs: the batch.
        priors, given: as in `marginals`.
        estimate: give a KB that is too hard an estimate, marked as such.
        progress: as in `solve`.
        **options: `max_work` and `timeout` limit the effort on each KB, and `samples` is that of an
            estimate.

    Returns:
        The `Counts`.

    >>> import jaxsat
    >>> jaxsat.count(jaxsat.from_clauses([[[1, 2]], [[1], [-1]]], n_atoms=70)).counts.tolist()
    [885443715538058477568, 0]
    """
    require_batch(kbs)
    require_sound_weights(kbs, priors)
    estimate = check_value("estimate", estimate, bool, None)
    counters, context = configured_counters(estimate, options)

    def on_part(part: KBBatch, known: Evidence | None) -> Counts:
        return Counts.of(*totals_of(part, counters, context, known))

    result = over_batch(on_part, kbs, weigh(kbs, priors, given), context, progress)
    warn_about(kbs[result.status == status.TOO_LARGE].names, f"too large: {refusal(estimate)}")
    return result


def weigh(kbs: KBBatch, priors: Priors | None, given: Iterable[Literal]) -> Evidence | None:
    """Gather the evidence. As in the counting competition, an unweighted literal weighs 1."""
    return gather_evidence(kbs, priors, given, plain_weight=1)


def refusal(estimate: bool) -> str:
    if estimate:
        return f"{COUNTING.text}; an estimate takes no projection, and {LINEAR.text}"
    return f"{COUNTING.text}; ask for an estimate instead"


def configured_counters(estimate: bool, options: Mapping[str, Any]) -> tuple[list[Any], Context]:
    """The exact counter, and if asked the estimator that stands in where that gives up."""
    return configure([Counter(), *([ESTIMATORS.get("population")] if estimate else [])], options)


def totals_of(
    kbs: KBBatch, counters: Sequence[Any], context: Context, evidence: Evidence | None
) -> tuple[Totals, np.ndarray | float]:
    """The totals, and the standard errors of their weights' logarithms."""
    question, (exact, *others) = question_of(kbs, evidence, _hidden_atoms(kbs)), counters
    if not others:
        return count_or_refute(question, exact.max_work, context, False), 0
    can_estimate = others[0]._can_count(question)
    totals = count_or_refute(question, exact.max_work, context, False, can_estimate)
    return totals, others[0]._count_the_rest(totals, question, kbs.ids, context)


def question_of(
    kbs: KBBatch, evidence: Evidence | None, hidden: np.ndarray | None = None
) -> Question:
    assumed = evidence.assumed_if_any if evidence else None
    weights = evidence.weights if evidence else None
    return Question.of(simplify(kbs.store, True, assumed), weights, hidden)


def _hidden_atoms(kbs: KBBatch) -> np.ndarray | None:
    projections = [source.projection for source in kbs.sources or ()]
    if all(shown is None for shown in projections):
        return None
    hidden = np.zeros((len(kbs), kbs.store.max_atoms), bool)
    for row, shown in enumerate(projections):
        if shown is not None:
            hidden[row] = True
            hidden[row, np.array(shown, int) - 1] = False
    return hidden
