"""`tune`: search the ranges of a spec, and check the winner against the defaults."""

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from jaxsat.core.checks import Range, check_value
from jaxsat.core.context import AUTO
from jaxsat.core.errors import InputError, OptionError
from jaxsat.core.progress import Progress, reporting
from jaxsat.experiments.sweeps.spec import COUNTS, load_spec
from jaxsat.experiments.tuning.result import Tuning
from jaxsat.io.paths import PathLike, as_path

if TYPE_CHECKING:
    from jaxsat.experiments.tuning.candidates import Candidates
    from jaxsat.experiments.tuning.trials import Trial

DEFAULT_TRIALS, MOST_TRIALS = 50, 10_000
_WORST = 1e200  # past any score


def tune(
    spec: PathLike | Mapping[str, Any],
    out: PathLike,
    *,
    value: str | None = None,
    goal: str | None = None,
    trials: int | None = None,
    minutes: float | None = None,
    fresh: int | None = None,
    progress: Progress = None,
    backend: str = AUTO,
    device: str = AUTO,
    threads: int | None = None,
) -> Tuning:
    """Search a method's options with Optuna, or resume a search. It needs the extra `tune`.

    Lists under [kb] pool several sets. Of files, the search sees every other one, and the rest are
    the fresh ones. The first trial has the defaults, if they lie in the ranges; if `name` is a
    choice, those of its first method. Options that a method refuses rank last. A resumed search
    makes the very trials of an unbroken one, unless the scores depend on the clock. A folder
    refuses another spec, measure or code.

    Args:
        spec: as for `sweep`. Under [method], a list is a choice, and a table such as
            {"low": 0.01, "high": 1, "log": True} is a range. The code that it names is run.
        out: the folder.
        value: the measure, as in `Sweep.compare`. By default `solved` or `error`.
        goal: `max` or `min`. By default a share is better high, and all else low.
        trials: how many there are to be, with those that are stored. By default 50.
        minutes: after this long no further trial starts. It lifts the default of `trials`.
        fresh: the KBs in each set for the final check. By default the spec's `count`.
        progress: as in `solve`. It counts trials.
        backend, device, threads: for a spec that names none.

    Returns:
        The `Tuning`.

    >>> import jaxsat, tempfile
    >>> method = {"name": "walksat", "noise": {"low": 0, "high": 1}}
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     found = jaxsat.tune({"count": 20, "method": method}, folder, value="steps", trials=5)
    >>> list(found.best), found.unit
    (['noise'], 'flips')
    """
    limits = Limits.checked(trials, minutes, fresh)
    with reporting(progress, limits.trials, "trials", "Tuning") as report:
        outside = backend, device, threads
        return run_search(
            spec, as_path(out), value, goal, limits, outside, lambda x: report(len(x))
        )


@dataclass(frozen=True)
class Limits:
    trials: int
    seconds: float
    fresh: int | None

    @classmethod
    def checked(cls, trials: Any, minutes: Any, fresh: Any) -> "Limits":
        if trials is None:
            trials = DEFAULT_TRIALS if minutes is None else MOST_TRIALS
        if minutes is not None:
            minutes = check_value("minutes", minutes, float, Range(0, 10**6, open_below=True))
        if fresh is not None:
            fresh = check_value("fresh", fresh, int, COUNTS)
        trials = check_value("trials", trials, int, Range(1, MOST_TRIALS))
        return cls(trials, 60 * (minutes or math.inf), fresh)


def run_search(
    source: PathLike | Mapping[str, Any],
    out: Path,
    value: str | None,
    goal: str | None,
    limits: Limits,
    outside: tuple[Any, ...],
    report: Callable[[list["Trial"]], object],
) -> Tuning:
    """`report` gets all the trials so far: first the stored ones, and then after each."""
    from jaxsat.analysis.search import Search
    from jaxsat.analysis.values import SHARES, is_higher_better
    from jaxsat.experiments.sweeps import folder
    from jaxsat.experiments.sweeps.api import check_sizes
    from jaxsat.experiments.sweeps.questions import usual_measure
    from jaxsat.experiments.tuning import trials as stored
    from jaxsat.experiments.tuning.candidates import Candidates
    from jaxsat.experiments.tuning.check import checked

    deadline, spec = time.monotonic() + limits.seconds, load_spec(source, takes_ranges=True)
    value = check_value("value", usual_measure(spec.task) if value is None else value, str)
    candidates = Candidates(spec, value, limits.fresh, outside)
    search = Search(candidates.space, spec.kb["seed"][0])
    check_sizes(plan := candidates.surveyed(), None)
    is_share = value in (*SHARES, "found") or plan.measures.get(value, {}).get("type") == "bool"
    is_higher = is_higher_better(goal, "share" if is_share else "plain")
    question = {
        "spec": spec.stored(),
        "range": {key: asdict(interval) for key, interval in spec.ranges.items()},
        "value": value,
        "goal": "max" if is_higher else "min",
        "set of files": [each.digest for each in plan.sources],
    }
    code = {k: x for number in range(len(plan.settings)) for k, x in plan.code_of(number).items()}

    stored.require_own_folder(out)
    with folder.writing(out):
        trials = stored.read_trials(out, question, code)
        for trial in trials:
            search.tell(trial.point, _badness(trial, is_higher))
        report(trials)
        while len(trials) < limits.trials and not (trials and time.monotonic() > deadline):
            if trials or not search.admits(point := candidates.defaults()):
                point = candidates.rounded(search.propose())
            trials.append(trial := _tried(candidates, point, trials))
            stored.write_trials(out, trials, question, code)
            search.tell(point, _badness(trial, is_higher))
            report(trials)
        if not (scored := [trial for trial in trials if trial.score is not None]):
            raise InputError(f"no trial gave a score. The last: {trials[-1].refusal}")
        winner = min(scored, key=lambda trial: _badness(trial, is_higher) or 0)
        return checked(candidates, trials, winner, is_higher, out)


def _tried(candidates: "Candidates", point: dict[str, Any], earlier: list["Trial"]) -> "Trial":
    from jaxsat.experiments.tuning.trials import Trial

    number, started, options = len(earlier), time.perf_counter(), candidates.options(point)
    for same in (x for x in earlier if x.point == point and not candidates.goes_by_the_clock):
        return same._replace(trial=number, seconds=0.0)
    try:
        plan = candidates.trial_plan(point)
    except (InputError, OptionError) as error:  # the options do not go together
        return Trial(number, point, options, None, 0, 0, str(error))
    try:
        found = candidates.tried(plan)
    except OptionError as error:  # or this method lacks the measure
        if all(trial.score is None for trial in earlier):
            raise
        return Trial(number, point, options, None, 0, 0, str(error))
    if not len(found.values):
        return Trial(number, point, options, None, 0, 0, f"no KB has {candidates.value}")
    censored, seconds = float((found.values == math.inf).mean()), time.perf_counter() - started
    return Trial(number, point, options, found.typical(), censored, seconds, None)


def _badness(trial: "Trial", is_higher: bool) -> float | None:
    """Where the median is censored, the share of KBs without an answer still shows the way."""
    if trial.score is None:
        return None
    score = _WORST * (1 + trial.censored) if trial.score == math.inf else trial.score
    return -score if is_higher else score
