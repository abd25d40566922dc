"""`marginals`: pick the estimator, run it, and say what it could not take into account."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from jaxsat.core import status
from jaxsat.core.errors import warn_about
from jaxsat.core.progress import Progress
from jaxsat.core.results import PerKB
from jaxsat.engine.parts import over_batch
from jaxsat.estimators import count
from jaxsat.estimators.auto import routes
from jaxsat.estimators.refusals import estimator_refusal
from jaxsat.estimators.task import Estimate, Task
from jaxsat.kb.batch import KBBatch, Source, require_batch
from jaxsat.kb.evidence import Evidence, Priors, gather_evidence, require_sound_weights
from jaxsat.kb.literals import Literal
from jaxsat.methods import AUTO, AUTO_ESTIMATORS, ESTIMATORS, check_method
from jaxsat.options import Options, parse_options

# These diagnostics leave out helper atoms. The others describe the whole region.
PER_ATOM = ("centre", "highest", "lowest", "standard_error")


@dataclass(frozen=True, eq=False, repr=False)
class Marginals(PerKB):
    """One entry per KB in every field.

    Attributes:
        status: `exact` or `converged` where there is an answer; otherwise why there is none,
            such as `unsat` or `empty`. An `unsettled` answer is a rough one.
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
        return status.among(self.status, status.EXACT, status.CONVERGED, status.UNSETTLED)


def marginals(
    kbs: KBBatch,
    method: str = AUTO,
    *,
    priors: Priors | None = None,
    given: Iterable[Literal] = (),
    progress: Progress = False,
    **options: Any,
) -> Marginals:
    """Each atom's probability over the models of each KB, exact or estimated.

    `priors` replace a file's: one per atom, a row of them per KB, or a mapping from atoms.
    `given` lists literals known to be true. Atoms go by number or by name.
    docs/interface.md lists methods and options.

    >>> import jaxsat
    >>> jaxsat.marginals(jaxsat.from_clauses([[[1, 2]]])).probabilities.round(3).tolist()
    [[0.667, 0.667]]
    """
    require_batch(kbs)
    check_method(method, ESTIMATORS)
    if uses_priors(method):
        require_sound_weights(kbs, priors)
    evidence = gather_evidence(kbs, priors, given)
    settings = parse_options(options)

    def on_part(part: KBBatch, known: Evidence | None) -> Marginals:
        return marginals_with(part, method, settings, known)

    result = over_batch(on_part, kbs, evidence, settings, progress)
    if progress:
        _clear_exact_errors(kbs, result)
    if len(refused := np.flatnonzero(status.among(result.status, status.TOO_LARGE))):
        cause = estimator_refusal(result.method[refused[0]], kbs, refused, settings, evidence)
        warn_about(kbs[refused].names, f"too large: {cause}")
    warn_about_estimates(kbs, method, settings, result)
    warn_about_ignored(kbs, result, evidence)
    return result


def uses_priors(method: str) -> bool:
    return method == AUTO or ESTIMATORS[method].uses_priors


def warn_about_estimates(kbs: KBBatch, method: str, options: Options, result: Marginals) -> None:
    """Those that nobody asked for."""
    if method == AUTO and options.exact_atoms is None:
        budget = "timeout" if options.timeout else "max_work"
        for name in AUTO_ESTIMATORS:
            warn_about(
                kbs[status.among(result.method, name) & result.answered].names,
                f"too hard to count, so the probabilities are estimates by {name}; "
                f"raise {budget} to try for longer",
            )


def warn_about_ignored(kbs: KBBatch, result: Marginals, evidence: Evidence | None) -> None:
    able = [name for name, entry in ESTIMATORS.items() if entry.uses_priors]
    weighted = evidence.weighted if evidence else np.zeros(len(kbs), bool)
    weighted[[row for row, source in enumerate(kbs.sources or ()) if source.weight_fault]] = True
    if weighted.any():
        ignored = weighted & ~status.among(result.method, *able)
        warn_about(kbs[ignored].names, f"the weights are ignored; only {', '.join(able)} use them")
    _warn_about_projections(kbs.sources)


def warn_about_plain_models(sources: Sequence[Source] | None, user: str) -> None:
    """For work that takes all models as equally likely."""
    weighted = [source.name for source in sources or () if source.is_weighted]
    warn_about(weighted, f"{user} ignores the weights, and scores against equally likely models")
    _warn_about_projections(sources)


def _warn_about_projections(sources: Sequence[Source] | None) -> None:
    projected = [source.name for source in sources or () if source.projection is not None]
    warn_about(projected, "projection is ignored; counts and probabilities are over all atoms")


def marginals_with(
    kbs: KBBatch, method: str, options: Options, evidence: Evidence | None = None
) -> Marginals:
    """Without `evidence`, all models are equally likely, whatever the files say."""
    if method == AUTO:
        return auto_marginals(kbs, options, evidence, AUTO)
    entry = ESTIMATORS[method]
    task = Task.of(kbs, options.propagate or entry.always_propagates, evidence)
    return _finished(kbs, task, method, entry.load()(task, options))


def exact_marginals(kbs: KBBatch, options: Options) -> Marginals:
    """As `auto`, with equally likely models, but `too_large` in place of an estimate."""
    return auto_marginals(kbs, options, None, None)


def _finished(kbs: KBBatch, task: Task, method: str, estimate: Estimate) -> Marginals:
    if ESTIMATORS[method].uses_priors and task.has_priors:
        forced, weightless = task.simplified.forced, task.weights == 0
        impossible = ((forced > 0) & weightless[..., 0] | (forced < 0) & weightless[..., 1]).any(1)
        estimate.status[impossible & (estimate.status != status.UNSAT)] = status.ZERO_WEIGHT
    estimate.status[task.simplified.refuted] = status.UNSAT
    methods = status.filled(len(kbs), method)
    diagnostics = {
        name: kbs.without_helpers(values, np.nan) if name in PER_ATOM else values
        for name, values in estimate.diagnostics.items()
    }
    probabilities = kbs.without_helpers(estimate.probabilities, np.nan)
    result = Marginals(estimate.status, probabilities, methods, diagnostics)
    probabilities[~result.answered] = np.nan
    if kbs.n_atoms.min(initial=probabilities.shape[1]) < probabilities.shape[1]:
        np.copyto(probabilities, np.nan, where=~kbs.atom_mask())
    return result


def auto_marginals(
    kbs: KBBatch, options: Options, evidence: Evidence | None, fallback: str | None
) -> Marginals:
    """`fallback` estimates the KBs that are not counted, and may itself be `auto`."""
    task = Task.of(kbs, options.propagate, evidence)

    def members(rows: np.ndarray) -> tuple[KBBatch, Task]:
        if len(rows) == len(kbs):
            return kbs, task
        own = kbs[rows]
        known = evidence and evidence.take(rows, own.store.max_atoms)
        return own, Task.of(own, options.propagate, known)

    parts: list[_Part] = []
    first = routes.first_routes(kbs, task, options) or {"exact": np.ones(0, bool)}
    is_left = first.pop(routes.ESTIMATE, np.zeros(len(kbs), bool))
    for method, chosen in first.items():
        own, own_task = members(rows := np.flatnonzero(chosen))
        if method == "count":
            can_go_on = routes.can_be_estimated(own_task)
            estimate = count.estimate(own_task, options, can_go_on)
            gave_up = status.among(estimate.status, status.TOO_LARGE, status.TIMEOUT)
            is_left[rows] = gave_up & can_go_on
        else:
            estimate = ESTIMATORS[method].load()(own_task, options)
        parts.append(_Part(rows, _finished(own, own_task, method, estimate)))
    if fallback and len(rows := np.flatnonzero(is_left)):
        from jaxsat.estimators.auto.choice import pick_estimates

        own, own_task = members(rows)
        for method, chosen, estimate in pick_estimates(own_task, options, fallback):
            if chosen.any():
                parts.append(_Part(rows, _finished(own, own_task, method, estimate), chosen))
    is_whole = len(parts) == 1 and len(parts[0].rows) == len(kbs)
    return parts[0].result if is_whole else _joined(kbs, parts)


class _Part(NamedTuple):
    rows: np.ndarray
    result: Marginals
    kept: np.ndarray | slice = slice(None)  # of its rows


def _joined(kbs: KBBatch, parts: list[_Part]) -> Marginals:
    """A later part overrides. Where a KB's estimator does not have a diagnostic, that is None, or
    NaN for each atom."""
    size, shape = len(kbs), kbs.atom_mask().shape
    words, methods = status.filled(size, status.TOO_LARGE), status.filled(size, "count")
    joined = Marginals(words, np.full(shape, np.nan), methods, {})
    for all_rows, part, kept in parts:
        rows, columns = all_rows[kept], part.probabilities.shape[1]
        words[rows], methods[rows] = part.status[kept], part.method[kept]
        joined.probabilities[rows, :columns] = part.probabilities[kept]
        for name, values in part.diagnostics.items():
            if name in PER_ATOM:
                whole = joined.diagnostics.setdefault(name, np.full(shape, np.nan))
                whole[rows, :columns] = values[kept]
            else:
                joined.diagnostics.setdefault(name, np.full(size, None))[rows] = values[kept]
    _clear_exact_errors(kbs, joined)
    return joined


def _clear_exact_errors(kbs: KBBatch, result: Marginals) -> None:
    if (errors := result.diagnostics.get("standard_error")) is not None:
        missing = ((0, 0), (0, result.probabilities.shape[1] - errors.shape[1]))
        errors = np.pad(errors, missing, constant_values=np.nan)
        errors[status.among(result.status, status.EXACT)[:, None] & kbs.atom_mask()] = 0
        result.diagnostics["standard_error"] = errors
