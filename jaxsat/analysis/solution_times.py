"""`time_to_solution`: how long a solver takes to find a model 99 times in 100."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from jaxsat.core import status
from jaxsat.core.errors import warn_about
from jaxsat.core.names import SolverName, SolverOptions
from jaxsat.core.progress import Progress, reporting
from jaxsat.core.results import PerKB, concatenated
from jaxsat.engine.backends import count_accelerators
from jaxsat.engine.placement import placed
from jaxsat.engine.timing import counter_of
from jaxsat.kb.batch import KBBatch, repeated, require_batch
from jaxsat.solvers.api import checked_repeats, configured_solver, solve_runs
from jaxsat.solvers.base import Solver

if TYPE_CHECKING:
    import pyarrow as pa

    from jaxsat.analysis.runs import Runs, Setting
    from jaxsat.analysis.values import Verdict

_NUMBERS_AT_A_TIME = 1 << 23  # literals and atoms of the runs, for a CPU
_ACCELERATOR_FACTOR = 8


@dataclass(frozen=True, eq=False, repr=False)
class SolutionTimes(PerKB):
    """One entry per KB in every field. Each `X` has the 95% interval `X_low` to `X_high`.

    Attributes:
        success: the share of its runs that found a model within their budget.
        steps, seconds: the work and the processor time after which, with the best restarts, there
            is a model 99 times in 100. They are infinite if no run found one, and then only their
            lower ends say anything.
        cutoff: the best restart length, in steps. Its interval has the lengths that the runs
            cannot tell from it.
        cutoff_seconds: the same for restarts by the clock.
        unit: what a step is. It is empty, and the steps are NaN, if the method counts none.

    >>> import jaxsat
    >>> times = jaxsat.time_to_solution(jaxsat.from_clauses([[[1, 2], [-1, 2]]]), "walksat")
    >>> times.success.tolist(), times.unit
    ([1.0], 'flips')
    """

    success: np.ndarray
    success_low: np.ndarray
    success_high: np.ndarray
    steps: np.ndarray
    steps_low: np.ndarray
    steps_high: np.ndarray
    seconds: np.ndarray
    seconds_low: np.ndarray
    seconds_high: np.ndarray
    cutoff: np.ndarray
    cutoff_low: np.ndarray
    cutoff_high: np.ndarray
    cutoff_seconds: np.ndarray
    unit: str


def time_to_solution(
    kbs: KBBatch,
    method: SolverName | Solver | str = "auto",
    *,
    repeats: int = 100,
    progress: Progress = False,
    **options: Unpack[SolverOptions],
) -> SolutionTimes:
    """Run a solver many times on each KB, and find its time to 99% success.

    Args:
        kbs: the batch.
        method: as in `solve`.
        repeats: the runs of each KB. A run that reaches its budget counts as censored.
        progress: as in `solve`.
        **options: the method's options, and those of the `Context`.

    Returns:
        The `SolutionTimes`. docs/explanation/statistics.md says how they are estimated.

    >>> import jaxsat
    >>> kbs = jaxsat.random_kbs(3, n_atoms=20, satisfiable=True)
    >>> times = jaxsat.time_to_solution(kbs, "walksat", repeats=200)
    >>> bool((times.steps_low <= times.steps).all() and (times.steps < times.steps_high).all())
    True
    """
    require_batch(kbs)
    repeats, (solver, context) = checked_repeats(repeats), configured_solver(method, options)
    context = placed(context, [solver], kbs.store.n_atoms, kbs.store.n_clauses, repeats)
    largest = 16 + int((kbs.store.n_literals + kbs.store.n_atoms).max(initial=0))
    room = _NUMBERS_AT_A_TIME * max(_ACCELERATOR_FACTOR * count_accelerators(context), 1)
    room, unit, refused = max(room // largest, 1), "", list[str]()
    n_kbs, n_runs = max(room // repeats, 1), min(room, repeats)

    def measured(part: KBBatch, runs: range) -> np.ndarray:
        """[kb, run] three times: solved, steps and seconds."""
        nonlocal unit
        verdicts = solve_runs(repeated(part, runs), solver, context)
        found, steps = verdicts.diagnostics, np.full(len(verdicts), np.nan)
        if counter := counter_of(solver, found):
            steps, declared = found[counter], solver.diagnostics.get(counter)
            unit = (declared and declared.unit) or counter
        is_refused = status.among(verdicts.reason[:: len(runs)], status.TOO_LARGE)
        refused.extend(part[is_refused].names if runs.start == 0 else ())
        columns = [status.among(verdicts.status, status.SAT), steps, found["seconds"]]
        numbers = np.array([x.astype(float) for x in columns]).reshape(3, len(part), len(runs))
        numbers[1:, is_refused] = np.nan
        return numbers

    parts = []
    with reporting(progress, len(kbs), "KBs", "Working") as report:
        for start in range(0, max(len(kbs), 1), n_kbs):
            part = kbs[start : start + n_kbs]
            spans = (range(x, min(x + n_runs, repeats)) for x in range(0, repeats, n_runs))
            solved, steps, seconds = np.concatenate([measured(part, x) for x in spans], axis=2)
            parts.append(_times(solved > 0, steps, seconds, unit))
            report(start + len(part))
    warn_about(refused, f"too large: {solver._refusal()}")
    whole = concatenated(parts)._fields() | {"unit": unit}
    return SolutionTimes(**whole)._labelled(kbs.ids, kbs.sources)


def table_of_times(settings: list["Setting"], verdict: "Verdict") -> "pa.Table":
    """A row for each setting and KB, with the setting's labels."""
    import pyarrow as pa

    from jaxsat.analysis.runs import beside, table_of
    from jaxsat.analysis.values import missing

    parts = []
    for setting in settings:
        if not {"seconds", "reason"} <= {*(runs := setting.read()).table.column_names}:
            raise missing("tts_steps", runs, list(setting.labels))
        fields, truth = times_of(runs)._fields(), runs.satisfiable
        fields["unit"] = pa.repeat(fields["unit"], len(runs))
        of_kbs = {"index": runs.index, "satisfiable": pa.array(truth > 0, mask=np.isnan(truth))}
        part = pa.table(of_kbs | {k: pa.array(x, from_pandas=True) for k, x in fields.items()})
        parts.append(part if verdict in (None, "any") else part.filter((truth != 0) == verdict))
    rows = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
    whole, names = pa.concat_tables(parts), parts[0].column_names
    labels = table_of([beside({"setting": x.number} | x.labels, names) for x in settings]).take(
        rows
    )
    return pa.table([*labels.columns, *whole.columns], [*labels.column_names, *names])


def times_of(runs: "Runs") -> SolutionTimes:
    """From a setting's stored runs."""
    unit = runs.unit_of(runs.counter) if runs.counter else ""
    return _times(runs.is_solved, runs.numbers(runs.counter or ""), runs.numbers("seconds"), unit)


def _times(is_solved: np.ndarray, steps: np.ndarray, seconds: np.ndarray, unit: str) -> Any:
    from jaxsat.analysis.intervals import share_interval
    from jaxsat.analysis.restarts import with_restarts
    from jaxsat.analysis.values import timed_runs

    in_steps, in_seconds = (with_restarts(*timed_runs(x, is_solved)) for x in (steps, seconds))
    success = is_solved.mean(axis=1)
    return SolutionTimes(
        success,
        *share_interval(success, is_solved.shape[1]),
        *in_steps[:3],
        *in_seconds[:3],
        *in_steps[3:],
        in_seconds.cutoff,
        unit,
    )
