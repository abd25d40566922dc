"""`count`: the number of models, their weight, and both after a projection."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np

from jaxsat.core import status
from jaxsat.core.checks import check_value
from jaxsat.core.context import Context
from jaxsat.core.errors import InputError, warn_about
from jaxsat.core.limits import COUNTING, QUADRATIC
from jaxsat.core.names import CountOptions
from jaxsat.core.progress import Progress
from jaxsat.core.registry import ESTIMATORS
from jaxsat.core.results import PerKB
from jaxsat.counting import ganak
from jaxsat.counting.question import COUNTER, Question, Totals, split_number
from jaxsat.counting.totals import Counter, count_with_help
from jaxsat.engine.configuration import configure
from jaxsat.engine.parts import over_batch
from jaxsat.kb.batch import KBBatch, require_batch
from jaxsat.kb.evidence import Evidence, Given, Priors, gather_evidence, require_sound_weights
from jaxsat.kb.projection import Projection, hidden_atoms, with_projection
from jaxsat.kb.simplify import simplify


@dataclass(frozen=True, eq=False, repr=False)
class Counts(PerKB):
    """One entry per KB in every field.

    Attributes:
        status: `exact` or `unsat`; or without an answer `too_large` or `timeout`. With
            `estimate`, also `estimated`, `unsettled` for a rough estimate, or `died_out`.
        counts: the numbers of models as Python integers, or None. Under a projection,
            models that agree on its atoms count as one.
        weighted: the models' total weight, or NaN. Without weights that is the count. It is 0 or
            infinite beyond the range of a float.
        log10: the logarithm of that weight, at any size.
        log10_error: its standard error, which is 0 for an exact answer.
        method: who counted: our counter `count`, `ganak`, or for an estimate `population`.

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
    method: np.ndarray = None  # type: ignore[assignment]

    def __post_init__(self) -> None:
        if self.method is None:
            vars(self)["method"] = status.filled(len(self.status), COUNTER)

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
        return cls(totals.status, totals.models, weighted, log10, errors, totals.method)


def count(
    kbs: KBBatch,
    *,
    priors: Priors | None = None,
    given: Given = (),
    projection: Projection | None = None,
    estimate: bool = False,
    progress: Progress = False,
    **options: Unpack[CountOptions],
) -> Counts:
    """Count each KB's models exactly, with the weights, projection and multiplier of its file.

    A model weighs the product of its literals' weights. Counts are exact, and weights are exact to
    rounding. A projection uses only its own atoms' weights, and cannot be estimated. An estimate is
    rounded to three digits, and its standard error is measured and no guarantee.

    What our counter has not finished in 10⁸ units goes to Ganak too: in turns that grow tenfold if
    it has structure or a projection, and otherwise after our whole budget. Ganak gets 1.5 ns for
    each unit, or 3 with weights, so whether it finishes depends on the machine. Each KB gets a
    process, which ends at the timeout, by Ctrl-C, or with this one.

    Args:
        kbs: the batch.
        priors, given: as in `marginals`.
        projection: in place of a file's, the atoms by which models are told apart, or `all`.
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
    require_countable(kbs)
    kbs = with_projection(kbs, projection)
    estimate = check_value("estimate", estimate, bool, None)
    counters, context = configured_counters(estimate, options)

    def on_part(part: KBBatch, known: Evidence | None) -> Counts:
        return Counts.of(*totals_of(part, counters, context, known))

    result = over_batch(on_part, kbs, weigh(kbs, priors, given), context, progress)
    refused = kbs[result.status == status.TOO_LARGE]
    is_projected = any(source.projection is not None for source in refused.sources or ())
    warn_about(refused.names, f"too large: {refusal(estimate, is_projected)}")
    return result


def require_countable(kbs: KBBatch) -> None:
    """Refuse a file with a line that would change its count, and that cannot be followed."""
    for source in kbs.sources or ():
        if source.count_fault:
            raise InputError(source.count_fault)


def weigh(kbs: KBBatch, priors: Priors | None, given: Given) -> Evidence | None:
    """Gather the evidence. As in the counting competition, an unweighted literal weighs 1."""
    return gather_evidence(kbs, priors, given, plain_weight=1)


def refusal(estimate: bool, is_projected: bool) -> str:
    remedy = "ask for an estimate instead"
    if estimate or is_projected:
        remedy = "an estimate takes no projection" if is_projected else QUADRATIC.text
    is_missing = not ganak.library_folder()
    return f"{COUNTING.text}; {remedy}" + "; with pyganak installed, Ganak would try" * is_missing


def configured_counters(estimate: bool, options: Mapping[str, Any]) -> tuple[list[Any], Context]:
    """The exact counter, and if asked the estimator that stands in where that gives up."""
    return configure([Counter(), *([ESTIMATORS.get("population")] if estimate else [])], options)


def totals_of(
    kbs: KBBatch, counters: Sequence[Any], context: Context, evidence: Evidence | None
) -> tuple[Totals, np.ndarray | float]:
    """The totals, and the standard errors of their weights' logarithms."""
    question, (exact, *others) = question_of(kbs, evidence), counters
    can_estimate = others[0]._can_count(question) if others else None
    totals = count_with_help(question, exact.max_work, context, can_estimate)
    errors = others[0]._count_the_rest(totals, question, kbs.ids, context) if others else 0
    for row, source in enumerate(kbs.sources or ()):
        if source.multiplier != 1 and totals.models[row]:
            totals.multiply(row, source.models_factor, split_number(source.multiplier))
    return totals, errors


def question_of(kbs: KBBatch, evidence: Evidence | None) -> Question:
    assumed = evidence.assumed_if_any if evidence else None
    weights = evidence.weights if evidence else None
    return Question.of(simplify(kbs.store, True, assumed), weights, hidden_atoms(kbs))
