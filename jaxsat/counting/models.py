"""`models`: list each KB's models or draw them, and check every one."""

from collections.abc import Callable, Iterator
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
from jaxsat.core.results import PerKB, concatenated
from jaxsat.counting import counter
from jaxsat.counting.counts import question_of, require_countable, weigh
from jaxsat.counting.listing import Found, fill_in_hidden_atoms, list_models
from jaxsat.counting.question import Question
from jaxsat.counting.totals import Counter, count_with_help, has_no_model, verdict_work
from jaxsat.engine.configuration import configure
from jaxsat.engine.parts import over_batch
from jaxsat.kb.batch import KBBatch, require_batch
from jaxsat.kb.evidence import Evidence, Given, Priors, require_sound_weights
from jaxsat.kb.projection import Projection, with_projection

_VALUES_AT_ONCE, _BYTES_A_VALUE = 1 << 24, 4
_AMOUNTS = Range(1, 10**18)


@dataclass(frozen=True, eq=False, repr=False)
class Models(PerKB):
    """One entry per KB in every field.

    Attributes:
        status: `sat` or `unsat`; otherwise `too_large`, `timeout` or `zero_weight`.
        models: an array [model, atom] of signed atom numbers, each checked against the clauses.
            Under a projection it has only those atoms.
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
    given: Given = (),
    projection: Projection | None = None,
    progress: Progress = False,
    **options: Unpack[CountOptions],
) -> Models:
    """List each KB's models, or draw some at random.

    A list ignores the weights and needs no count, so with a `limit` it works on any KB that can be
    solved. One that times out has the models found so far. Samples need a count, and are exact to
    rounding. They depend on the seed and the KB's number, and asking for more leaves the first ones
    as they are.

    Args:
        kbs: the batch.
        limit: the most to list for each KB. By default all.
        sample: how many independent ones to draw instead: uniformly, or by the priors.
        priors, given: as in `marginals`.
        projection: as in `count`. Models that agree on its atoms are listed or drawn as one.
        progress: as in `solve`.
        **options: `max_work` and `timeout` limit the effort, and a sample depends on `seed`.

    Returns:
        The `Models`.

    >>> import jaxsat
    >>> sorted(jaxsat.models(jaxsat.from_clauses([[[1, 2]]])).models[0].tolist())
    [[-1, 2], [1, -2], [1, 2]]
    """
    require_batch(kbs)
    require_countable(kbs)
    kbs = with_projection(kbs, projection)
    request = Request.checked(limit, sample, priors is not None)
    if request.sample:
        require_sound_weights(kbs, priors)
        _rooms_for_samples(kbs, request.sample)  # the limit is on all parts together
    (exact,), context = configure([Counter()], options)
    held = 0

    def reserve(n_values: int) -> None:
        nonlocal held
        _require_memory(held := held + n_values)

    def on_part(part: KBBatch, known: Evidence | None) -> Models:
        chunks = models_in_chunks(part, request, exact.max_work, context, known, reserve)
        return concatenated([found for _, found in chunks])

    result = over_batch(on_part, kbs, weigh(kbs, priors, given), context, progress)
    warn_about(kbs[result.status == status.TOO_LARGE].names, f"too large: {request.refusal}")
    return result


def models_in_chunks(
    kbs: KBBatch,
    request: Request,
    max_work: int | None,
    context: Context,
    evidence: Evidence | None,
    reserve: Callable[[int], None] = lambda n_values: None,
) -> Iterator[tuple[KBBatch, Models]]:
    """At least one chunk of the KBs, with their models. Before the first, `reserve` is told how
    many values all of them can have."""
    question, assumed = question_of(kbs, evidence), evidence.assumed_if_any if evidence else None
    settled = status.filled(len(kbs), status.SAT)
    if request.sample:
        rooms = _rooms_for_samples(kbs, request.sample)
    else:
        question = replace(question, weights=None)
        rooms = _rooms_for_lists(question, request.limit, max_work, context, settled)
        reserve(int(rooms @ kbs.store.n_atoms))
    if not len(kbs):
        yield kbs, Models(settled, [], np.zeros(0, bool))
    for rows in _chunks(rooms, kbs.store.max_atoms):
        part, is_settled = question.take(rows), rooms[rows] == 0
        if request.sample:
            found = _draw(part, kbs.ids[rows], request.sample, max_work, context)
        else:  # a KB that is settled is passed over like a refuted one
            found = list_models(
                replace(part, refuted=part.refuted | is_settled), rooms[rows], context
            )
        kept = _checked(chunk := kbs[rows], found, None if assumed is None else assumed[rows])
        words = np.where(is_settled, settled[rows], found.status)
        is_complete = np.where(is_settled, words == status.UNSAT, found.is_complete)
        yield chunk, Models(words, kept, is_complete)


def _require_memory(n_values: int) -> None:
    if n_values <= MAX_SAMPLE_VALUES:
        return
    import psutil

    if (size := n_values * _BYTES_A_VALUE) > psutil.virtual_memory().available // 2:
        raise OptionError(
            f"these lists of models would take {size / 1e9:,.1f} GB, which is over half of the "
            "free memory; give a limit, or list fewer KBs at a time"
        )


def _rooms_for_samples(kbs: KBBatch, n_samples: int) -> np.ndarray:
    size = n_samples * max(kbs.store.max_atoms, 1)
    if size > MAX_MODEL_VALUES or size * len(kbs) > MAX_SAMPLE_VALUES:
        raise OptionError(
            f"samples may have {MAX_MODEL_VALUES:,} values for one KB and {MAX_SAMPLE_VALUES:,} "
            f"for all, not {size:,} for each of {len(kbs):,}; draw fewer at a time"
        )
    return np.full(len(kbs), n_samples)


def _rooms_for_lists(
    question: Question, limit: int | None, max_work: int | None, context: Context, words: np.ndarray
) -> np.ndarray:
    """A KB that may have too many models is counted first. If that settles it, its room is 0 and
    `words` gets its status."""
    n_atoms = question.store.n_atoms
    most = MAX_MODEL_VALUES // np.maximum(n_atoms, 1)
    rooms = np.minimum(limit or _AMOUNTS.high, 1 << np.minimum(n_atoms, 62))
    is_doubtful = (rooms > most) | (limit is None)
    doubtful = np.flatnonzero(is_doubtful | (rooms @ n_atoms.astype(float) > MAX_SAMPLE_VALUES))
    totals = count_with_help(question.take(doubtful), max_work, context)
    for row, word, count in zip(doubtful.tolist(), totals.status, totals.models, strict=True):
        if count is not None:
            rooms[row] = min(count, int(rooms[row]))
        if is_doubtful[row] and (count is None or rooms[row] > most[row]):
            rooms[row] = 0
        if not rooms[row]:
            words[row] = status.TOO_LARGE if count else word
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
    for row in np.flatnonzero(question.is_projected & (words == status.SAT)).tolist():
        fill_in_hidden_atoms(question, row, values[row])
    firsts = np.arange(len(question)) * n_samples
    rows = np.column_stack([firsts, firsts + n_samples * (words == status.SAT)])
    flat = values.reshape(len(question) * n_samples, values.shape[2])
    return Found(words, flat, rows, words == status.UNSAT)


def _checked(kbs: KBBatch, found: Found, assumed: np.ndarray | None) -> list[np.ndarray]:
    kept, is_sound = [], kbs.store.satisfied_by_all(found.values, found.rows)
    atoms = np.arange(1, found.values.shape[1] + 1, dtype=np.int32)
    for row, ((first, end), n_atoms) in enumerate(
        zip(found.rows.tolist(), kbs.n_atoms.tolist(), strict=True)
    ):
        signed = np.where(found.values[first:end, :n_atoms], atoms[:n_atoms], -atoms[:n_atoms])
        if assumed is not None and (signed * assumed[row, :n_atoms] < 0).any():
            is_sound[row] = False
        if kbs.sources and (shown := kbs.sources[row].projection) is not None:
            signed = signed[:, np.array(shown, int) - 1]
        kept.append(signed if is_sound[row] else signed[:0])
    found.status[~is_sound], found.is_complete[~is_sound] = status.CHECK_FAILED, False
    warn_about(kbs[~is_sound].names, "a model failed its check; this is a fault in jaxsat")
    return kept
