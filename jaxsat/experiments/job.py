"""The main job, a block of KBs at a time."""

import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Unpack

from jaxsat.core import status
from jaxsat.core.context import Context
from jaxsat.core.errors import InputError, warn
from jaxsat.core.fingerprints import fingerprint, labels_of
from jaxsat.core.limits import BALL, RUN_REFUSAL
from jaxsat.core.method import Method
from jaxsat.core.names import EstimatorName, RunOptions
from jaxsat.core.native import using_threads
from jaxsat.core.progress import Progress, reporting
from jaxsat.engine import backends
from jaxsat.engine.configuration import configure, taking
from jaxsat.engine.placement import placed
from jaxsat.engine.usage import describe_backends, totals, watching_backends
from jaxsat.estimators.api import warn_about_plain_models
from jaxsat.estimators.base import Estimator
from jaxsat.experiments import scoring
from jaxsat.experiments.scoring import Scores, TruthBudget
from jaxsat.experiments.streams import BlockSize, batch_blocks, by_descent_work
from jaxsat.experiments.summary import Summary, Tally
from jaxsat.experiments.sweeps.places import require_outside_sweeps
from jaxsat.io.paths import PathLike, as_path
from jaxsat.io.writing import check_target
from jaxsat.kb.batch import KBBatch, require_batch
from jaxsat.kb.sharing import Block
from jaxsat.solvers.api import solve_with
from jaxsat.solvers.poincare.method import Poincare

RUN_DEFAULTS = {"converge": True, "nearest": True}


def run(
    kbs: KBBatch,
    *,
    estimators: Sequence[EstimatorName | Estimator | str] | None = None,
    out: PathLike | None = None,
    progress: Progress = False,
    **options: Unpack[RunOptions],
) -> Summary:
    """The main job: descend, estimate each atom, and score both against the truth.

    It ignores priors. `max_work` and `exact_atoms` bound the work on the truth. A KB past 500 atoms
    or 5,000 clauses whose verdict takes over some seconds' work is `undecided`.

    Args:
        kbs: the batch.
        estimators: those to score, or their names. By default all our inexact ones, but
            `population` only up to 3,000 atoms and 15,000 clauses.
        out: a Parquet file, for a row per KB.
        progress: as in `solve`.
        **options: those of `poincare`, the estimators and the `Context`. The descent runs to
            convergence unless `converge=False`.

    Returns:
        The `Summary`.

    >>> import jaxsat
    >>> summary = jaxsat.run(jaxsat.random_kbs(20, n_atoms=5), estimators=["analytic"])
    >>> summary.count, summary.errors["analytic"] < summary.baseline_error
    (20, True)
    """
    require_batch(kbs)
    if not (fits := BALL.admits(kbs.store.n_atoms, kbs.store.n_clauses)).all():
        raise InputError(f"{kbs.source(int(fits.argmin())).name}: too large: {RUN_REFUSAL}")
    origin = {"source": "batch", "count": len(kbs)} | ({"family": kbs.family} if kbs.family else {})
    blocks, inputs = partial(batch_blocks, kbs), (source.name for source in kbs.sources or ())
    job = Job.of(estimators, options).placed(kbs.store.n_atoms, kbs.store.n_clauses)
    with reporting(progress, len(kbs), "KBs", "Chopping and descending") as report:
        return run_blocks(blocks, origin, job, out, report, inputs)


@dataclass(frozen=True)
class Job:
    descent: Poincare
    estimators: dict[str, Estimator]
    budget: TruthBudget
    context: Context
    are_named: bool = True  # whether the user chose the estimators

    @classmethod
    def of(cls, estimators: Any, options: Mapping[str, Any]) -> "Job":
        chosen = scoring.default_estimators() if estimators is None else estimators
        named = scoring.by_name(scoring.estimators_from(chosen))
        methods = [taking(Poincare(), RUN_DEFAULTS), *named.values(), TruthBudget()]
        methods, context = configure(methods, options)
        descent, *scored, budget = map(_without_bulk, methods)
        return cls(
            descent, dict(zip(named, scored, strict=True)), budget, context, estimators is not None
        )

    def placed(self, n_atoms: Any, n_clauses: Any, times: int = 1) -> "Job":
        methods = [self.descent, *self.estimators.values()]
        return replace(self, context=placed(self.context, methods, n_atoms, n_clauses, times))

    def score(self, kbs: KBBatch) -> Scores:
        warn_about_plain_models(kbs.sources, "run")
        block, untimed = Block.of(kbs), self.context.with_options(timeout=None)
        descent = solve_with(block, self.descent, self.context)
        estimates = scoring.estimates_of(block, self.estimators, self.context, self.are_named)
        truth = scoring.counted_truth(block, self.budget, untimed, may_give_up=True)
        is_solved = status.among(descent.status, status.SAT) & ~truth.known
        truth.known[is_solved] = truth.satisfiable[is_solved] = True
        return Scores(kbs, truth, descent, estimates)

    def described(self) -> dict[str, Any]:
        """The run's metadata. Where methods differ in an option, `settings` has the first's
        value."""
        methods = {self.descent.name: self.descent, **self.estimators}
        settings: dict[str, Any] = {}
        for part in reversed([self.context, self.budget, *methods.values()]):
            settings |= labels_of(part._values())
        return {
            "seed": self.context.seed,
            "settings": settings | {"estimators": list(self.estimators)},
            "methods": {
                name: {"options": labels_of(method.in_effect()), "code": fingerprint(method)}
                for name, method in methods.items()
            },
        }


def _without_bulk(method: Method) -> Any:
    if bulky := method._bulk_asked_for():
        warn(f"a run does not store {', '.join(bulky)}, and so ignores it")
    return method.with_options(**dict.fromkeys(bulky, False))


def run_blocks(
    blocks: Callable[[BlockSize], Iterable[KBBatch]],
    origin: dict[str, Any],
    job: Job,
    out: PathLike | None,
    progress: Callable[[int], None] = lambda done: None,
    inputs: Iterable[PathLike] = (),
) -> Summary:
    """`origin` says where the KBs come from, for the stored settings."""
    estimators, device = list(job.estimators), backends.describe_device(job.context)
    backends.warn_if_native_is_missing(job.context)
    tally, started, before = Tally(estimators), time.perf_counter(), replace(totals)
    with ExitStack() as stack:
        stack.enter_context(using_threads(job.context.threads))
        used = stack.enter_context(watching_backends())
        consumers: list[Callable[[Scores], None]] = [tally.add]
        if out is not None:
            from jaxsat.experiments.results import RUN_FILE, results_file

            require_outside_sweeps(as_path(out))
            check_target(as_path(out), RUN_FILE, inputs)

            about = job.described() | {"kbs": origin, "device": device}

            def describe() -> dict[str, Any]:
                return about | describe_backends(used)

            consumers.append(stack.enter_context(results_file(as_path(out), estimators, describe)))
        for kbs in blocks(by_descent_work(backends.count_accelerators(job.context))):
            scores = job.score(kbs)
            for consume in consumers:
                consume(scores)
            progress(tally.count)
    seconds = time.perf_counter() - started
    loading = totals.load_seconds - before.load_seconds
    # Both totals grow by the same numbers when nothing is compiled, but round differently.
    compiling = round(totals.seconds - before.seconds - loading, 6) + 0.0
    return tally.summary(seconds, compiling, loading, {"device": device} | describe_backends(used))
