"""The main job, a block of KBs at a time."""

import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from jaxsat.core.errors import InputError, unknown_name
from jaxsat.core.limits import RUN_REFUSAL, fits_geometry
from jaxsat.core.progress import Progress, reporting
from jaxsat.engine import backends
from jaxsat.engine.usage import describe_backends, totals, watching_backends
from jaxsat.experiments.scoring import SCORED_ESTIMATORS, Scores, score
from jaxsat.experiments.streams import BlockSize, batch_blocks, by_descent_work
from jaxsat.experiments.summary import Summary, Tally
from jaxsat.experiments.sweeps.places import require_outside_sweeps
from jaxsat.io.files import PathLike
from jaxsat.io.writing import check_target
from jaxsat.kb.batch import KBBatch, require_batch
from jaxsat.options import Options, parse_options

RUN_DEFAULTS = {"converge": True, "nearest": True}
# A run stores none of these, so it does not compute them.
NOT_IN_RUN = ("path", "axes", "proof")


def run(
    kbs: KBBatch,
    *,
    estimators: Sequence[str] = SCORED_ESTIMATORS,
    out: PathLike | None = None,
    progress: Progress = False,
    **options: Any,
) -> Summary:
    """Descend, run the `estimators`, and score both against the truth.

    `out` names a Parquet file for a row per KB. The options are those of `solve` and
    `marginals`, but the descent runs to convergence unless `converge=False`.
    """
    require_batch(kbs)
    if not (fits := fits_geometry(kbs.store.n_atoms, kbs.store.n_clauses)).all():
        raise InputError(f"{kbs.source(int(fits.argmin())).name}: too large: {RUN_REFUSAL}")
    origin: dict[str, Any] = {"source": "batch", "count": len(kbs)}
    if kbs.family:
        origin["family"] = {key: np.asarray(x).tolist() for key, x in kbs.family.items()}
    blocks, inputs = partial(batch_blocks, kbs), (source.name for source in kbs.sources or ())
    settings = run_options(options)
    with reporting(progress, len(kbs), "KBs", "Chopping and descending") as report:
        return run_blocks(blocks, origin, settings, estimators, out, report, inputs)


def run_options(given: dict[str, Any]) -> Options:
    return parse_options(RUN_DEFAULTS | given | dict.fromkeys(NOT_IN_RUN, False))


def run_blocks(
    blocks: Callable[[BlockSize], Iterable[KBBatch]],
    origin: dict[str, Any],
    options: Options,
    estimators: Sequence[str],
    out: PathLike | None,
    progress: Callable[[int], None] = lambda done: None,
    inputs: Iterable[PathLike] = (),
) -> Summary:
    """`origin` says where the KBs come from, for the stored settings."""
    estimators = list(dict.fromkeys([estimators] if isinstance(estimators, str) else estimators))
    for name in estimators:
        if name not in SCORED_ESTIMATORS:
            raise unknown_name("estimator", name, SCORED_ESTIMATORS)
    device = backends.describe_device(options)
    backends.warn_if_native_is_missing(options)
    tally, started, before = Tally(estimators), time.perf_counter(), replace(totals)
    with ExitStack() as stack:
        used = stack.enter_context(watching_backends())
        consumers: list[Callable[[Scores], None]] = [tally.add]
        if out is not None:
            from jaxsat.experiments.results import RUN_FILE, results_file

            require_outside_sweeps(Path(out))
            check_target(Path(out), RUN_FILE, inputs)

            def describe() -> dict[str, Any]:
                settings = asdict(options) | {"estimators": estimators}
                run = {"seed": options.seed, "kbs": origin, "settings": settings, "device": device}
                return run | describe_backends(used)

            consumers.append(stack.enter_context(results_file(Path(out), estimators, describe)))
        for kbs in blocks(by_descent_work(backends.count_accelerators(options))):
            scores = score(kbs, options, estimators)
            for consume in consumers:
                consume(scores)
            progress(tally.count)
    seconds = time.perf_counter() - started
    loading = totals.load_seconds - before.load_seconds
    # Both totals grow by the same numbers when nothing is compiled, but round differently.
    compiling = round(totals.seconds - before.seconds - loading, 6) + 0.0
    return tally.summary(seconds, compiling, loading, {"device": device} | describe_backends(used))
