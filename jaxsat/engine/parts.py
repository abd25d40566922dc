"""Runs a public call on a batch, a part at a time if its progress is to be shown."""

from collections.abc import Callable
from typing import TypeVar

from jaxsat.core.context import Context
from jaxsat.core.native import core_count, using_threads
from jaxsat.core.progress import Progress, growing_parts, reporting
from jaxsat.core.results import PerKB, concatenated
from jaxsat.engine.backends import count_accelerators
from jaxsat.engine.usage import describe_backends, kind_of_device, watching_backends
from jaxsat.kb.batch import KBBatch
from jaxsat.kb.evidence import Evidence

Result = TypeVar("Result", bound=PerKB)


def in_parts(
    work: Callable[[slice], Result], count: int, context: Context, progress: Progress
) -> Result:
    with (
        using_threads(context.threads),
        watching_backends() as used,
        reporting(progress, count, "KBs", "Working") as report,
    ):
        if progress:
            first = 1024 * count_accelerators(context) or 2 * core_count()
            result = concatenated([work(rows) for rows in growing_parts(count, first, report)])
        else:
            result = work(slice(count))
    vars(result).update(device=kind_of_device(used), backend=describe_backends(used)["backend"])
    return result


def over_batch(
    work: Callable[[KBBatch, Evidence | None], Result],
    kbs: KBBatch,
    evidence: Evidence | None,
    context: Context,
    progress: Progress,
) -> Result:
    """A KB's result does not depend on its batch, so the parts change nothing."""

    def on_part(rows: slice) -> Result:
        if rows.stop - (rows.start or 0) == len(kbs):
            return work(kbs, evidence)
        part = kbs[rows]
        return work(part, evidence and evidence.take(rows, part.store.max_atoms))

    return in_parts(on_part, len(kbs), context, progress)._labelled(kbs.ids, kbs.sources)
