"""`models`: list each KB's models or draw them, and check every one."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, Unpack

import numpy as np

from jaxsat.core import status
from jaxsat.core.checks import Range, check_value
from jaxsat.core.context import Context
from jaxsat.core.errors import OptionError, warn_about
from jaxsat.core.limits import COUNTING, COUNTING_WORK, MAX_MODEL_VALUES, MAX_SAMPLE_VALUES
from jaxsat.core.names import CountOptions
from jaxsat.core.progress import Progress
from jaxsat.core.randomness import Stream, derive
from jaxsat.core.results import PerKB
from jaxsat.counting import counter
from jaxsat.counting.counts import question_of, weigh
from jaxsat.counting.listing import Found, list_models
from jaxsat.counting.question import Question
from jaxsat.counting.totals import Counter, count_or_refute, has_no_model, verdict_work
from jaxsat.engine.configuration import configure
from jaxsat.engine.parts import over_batch
from jaxsat.kb.batch import KBBatch, require_batch
from jaxsat.kb.evidence import Evidence, Priors, require_sound_weights
from jaxsat.kb.literals import Literal

_VALUES_AT_ONCE = 1 << 24
_AMOUNTS = Range(1, 10**18)


@dataclass(frozen=True, eq=False, repr=False)
class Models(PerKB):
    """One entry per KB in every field.

    Attributes:
        status: `sat` or `unsat`; otherwise `too_large`, `timeout` or `zero_weight`.
        models: an array [model, atom] of signed atom numbers, each checked against the clauses.
        complete: whether that is a list of all the models.

    >>> import jaxsat
    >>> kbs = jaxsat.from_clauses([[[1, 2]]])
    >>> jaxsat.models(kbs, limit=2).complete.tolist()
    [False]
    """

    status: np.ndarray
    models: list[np.ndarray]
    complete: np.ndarray


@dataclass(frozen=True)
class Request:
    limit: int | None
    sample: int | None

    @classmethod
    def checked(cls, limit: Any, sample: Any, has_priors: bool) -> "Request":
        if limit is not None and sample is not None:
            raise OptionError("give either limit or sample, not both")
        if has_priors and sample is None:
            raise OptionError("priors need sample, since a list has each model once")
        amounts = {"limit": limit, "sample": sample}.items()
        return cls(
            *(x if x is None else check_value(name, x, int, _AMOUNTS) for name, x in amounts)
        )

    @property
    def refusal(self) -> str:
        size = f"one KB's models may have {MAX_MODEL_VALUES:,} values in all"
        if self.sample:
            return f"{COUNTING.text}; limit lists models without counting them"
        return f"{size}; give a {'lower ' * bool(self.limit)}limit"


def models(
    kbs: KBBatch,
    *,
    limit: int | None = None,
    sample: int | None = None,
    priors: Priors | None = None,
    given: Iterable[Literal] = (),
    progress: Progress = False,
    **options: Unpack[CountOptions],
) -> Models:
    """List each KB's models, or draw some at random.

    Args:
        kbs: the batch.
        limit: the most to list for each KB. By default all.
        sample: how many independent ones to draw instead: uniformly, or by the priors.
        priors, given: as in `marginals`.
        progress: as in `solve`.
        **options: `max_work` and `timeout` limit the effort, and a sample depends on `seed`.

    Returns:
        The `Models`.

    >>> import jaxsat
    >>> sorted(jaxsat.models(jaxsat.from_clauses([[[1, 2]]])).models[0].tolist())
    [[-1, 2], [1, -2], [1, 2]]
    """
    require_batch(kbs)
    request = Request.checked(limit, sample, priors is not None)
    if request.sample:
        require_sound_weights(kbs, priors)
        _rooms_for_samples(kbs, request.sample)  # the limit is on all parts together
    (exact,), context = configure([Counter()], options)

    def on_part(part: KBBatch, known: Evidence | None) -> Models:
        return models_with(part, request, exact.max_work, context, known)

    result = over_batch(on_part, kbs, weigh(kbs, priors, given), context, progress)
    warn_about(kbs[result.status == status.TOO_LARGE].names, f"too large: {request.refusal}")
    return result


def models_with(
    kbs: KBBatch,
    request: Request,
    max_work: int | None,
    context: Context,
    evidence: Evidence | None,
) -> Models:
    projected = [source.name for source in kbs.sources or () if source.projection is not None]
    warn_about(projected, "projection is ignored; the models are over all atoms")
    question, assumed = question_of(kbs, evidence), evidence.assumed_if_any if evidence else None
    result = Models(status.filled(len(kbs), status.SAT), [], np.zeros(len(kbs), bool))
    if request.sample:
        rooms = _rooms_for_samples(kbs, request.sample)
    else:
        question = replace(question, weights=None)
        rooms = _rooms_for_lists(question, request.limit, max_work, context, result)
    for rows in _chunks(rooms, kbs.store.max_atoms):
        if request.sample:
            found = _draw(question.take(rows), kbs.ids[rows], request.sample, max_work, context)
        else:  # one that has no room is settled, and is passed over like a refuted one
            part = replace(question.take(rows), refuted=question.refuted[rows] | (rooms[rows] == 0))
            found = list_models(part, rooms[rows], context)
        _keep_checked(kbs[rows], found, None if assumed is None else assumed[rows], result.models)
        is_open = rooms[rows] > 0
        result.status[rows[is_open]] = found.status[is_open]
        result.complete[rows[is_open]] = found.is_complete[is_open]
    return result


def _rooms_for_samples(kbs: KBBatch, n_samples: int) -> np.ndarray:
    size = n_samples * max(kbs.store.max_atoms, 1)
    if size > MAX_MODEL_VALUES or size * len(kbs) > MAX_SAMPLE_VALUES:
        raise OptionError(
            f"samples may have {MAX_MODEL_VALUES:,} values for one KB and {MAX_SAMPLE_VALUES:,} "
            f"for all, not {size:,} for each of {len(kbs):,}; draw fewer at a time"
        )
    return np.full(len(kbs), n_samples)


def _rooms_for_lists(
    question: Question, limit: int | None, max_work: int | None, context: Context, result: Models
) -> np.ndarray:
    """A KB that may have too many models is counted first. If that settles it, its room is 0."""
    most = MAX_MODEL_VALUES // np.maximum(question.store.n_atoms, 1)
    rooms = np.minimum(limit or _AMOUNTS.high, 1 << np.minimum(question.store.n_atoms, 62))
    doubtful = np.flatnonzero((rooms > most) | (limit is None))
    totals = count_or_refute(question.take(doubtful), max_work, context, wants_shares=False)
    for row, word, count in zip(doubtful.tolist(), totals.status, totals.models, strict=True):
        rooms[row] = count if count is not None and count <= int(most[row]) else 0
        if not rooms[row]:
            result.status[row] = status.TOO_LARGE if count else word
            result.complete[row] = count == 0
    return rooms.astype(np.int64)


def _chunks(rooms: np.ndarray, n_atoms: int) -> Iterator[np.ndarray]:
    labels = np.cumsum(rooms * float(n_atoms + 1)) // _VALUES_AT_ONCE
    parts = np.split(np.arange(len(rooms)), np.flatnonzero(np.diff(labels)) + 1)
    return (rows for rows in parts if len(rows))


def _draw(
    question: Question, ids: np.ndarray, n_samples: int, max_work: int | None, context: Context
) -> Found:
    keys = derive(context.seed, Stream.MODELS, ids)
    most_work = context.budget(max_work, COUNTING_WORK, np.inf)
    words, values = counter.sample(question, context, most_work, keys, n_samples)
    if len(uncounted := np.flatnonzero(words == status.TOO_LARGE)):
        refuted = has_no_model(question.store.take(uncounted), context, verdict_work(max_work))
        words[uncounted[refuted]] = status.UNSAT
    firsts = np.arange(len(question)) * n_samples
    rows = np.column_stack([firsts, firsts + n_samples * (words == status.SAT)])
    flat = values.reshape(len(question) * n_samples, values.shape[2])
    return Found(words, flat, rows, words == status.UNSAT)


def _keep_checked(
    kbs: KBBatch, found: Found, assumed: np.ndarray | None, kept: list[np.ndarray]
) -> None:
    is_sound = kbs.store.satisfied_by_all(found.values, found.rows)
    atoms = np.arange(1, found.values.shape[1] + 1, dtype=np.int32)
    for row, ((first, end), n_atoms) in enumerate(
        zip(found.rows.tolist(), kbs.n_atoms.tolist(), strict=True)
    ):
        signed = np.where(found.values[first:end, :n_atoms], atoms[:n_atoms], -atoms[:n_atoms])
        if assumed is not None and (signed * assumed[row, :n_atoms] < 0).any():
            is_sound[row] = False
        kept.append(signed if is_sound[row] else signed[:0])
    found.status[~is_sound], found.is_complete[~is_sound] = status.CHECK_FAILED, False
    warn_about(kbs[~is_sound].names, "a model failed its check; this is a fault in jaxsat")
