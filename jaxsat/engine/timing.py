"""What a call to a method took, and each KB's part of that. See docs/reference/specs.md."""

import sys
import time
from collections.abc import Callable
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from jaxsat.core.context import Context
from jaxsat.core.method import Method, counter_among
from jaxsat.core.reports import Report
from jaxsat.core.user_code import mistake
from jaxsat.engine.backends import JAX, count_accelerators
from jaxsat.engine.usage import totals, watching_backends
from jaxsat.kb.store import ClauseStore

Result = TypeVar("Result")
_SECONDS_A_MODULE = 0.04  # twenty times what importing one takes


class Timed(NamedTuple, Generic[Result]):
    result: Result
    seconds: float  # by the wall clock, without compiling
    compile_seconds: float
    backends: set[str]


def without_start_up(run: Callable[[], Result]) -> Timed[Result]:
    """Run and time something. It runs again if imports may have been much of that time."""
    compile_seconds = 0.0
    for _ in range(2):
        started, compiled_before, n_modules = time.perf_counter(), totals.seconds, len(sys.modules)
        with watching_backends() as used:
            result = run()
        compile_seconds += (compiling := totals.seconds - compiled_before)
        seconds = max(time.perf_counter() - started - compiling, 0)
        if seconds >= _SECONDS_A_MODULE * (len(sys.modules) - n_modules):
            break
    return Timed(result, seconds, compile_seconds, used)


def timing(context: Context) -> Context:
    """A copy under which a method's results have the diagnostic `seconds`."""
    vars(timed := context.with_options())["_is_timed"] = True
    return timed


def with_seconds(
    call: Callable[[], Report], method: Method, function: str, store: ClauseStore, context: Context
) -> Report:
    """The call's report, with each KB's processor time. What the method has not measured for
    single KBs is shared by their literals, times the steps of those that it has not measured."""
    started = _clocks()
    with watching_backends() as used:
        report = call()
    on_the_wall, on_the_processor = _clocks() - started
    total = on_the_wall if JAX in used and count_accelerators(context) else on_the_processor

    measured = _numbers(report.get("seconds", np.zeros(len(store))))
    if measured is None:
        raise mistake(method, function, "must return seconds as one number from 0 up for each KB")
    counter = counter_of(method, report)
    steps = _numbers(report[counter]) if counter else None
    weights = (1.0 + store.n_literals) * (1 + (0 if steps is None else steps * (measured == 0)))
    rest = max(total - measured.sum(), 0)
    return report | {"seconds": measured + rest * weights / max(weights.sum(), 1)}


def counter_of(method: Method, diagnostics: dict[str, Any]) -> str | None:
    """The diagnostic that counts the method's work."""

    def is_a_count(name: str, values: Any) -> bool:
        if declared := method.diagnostics.get(name):
            return declared.kind is int and declared.per == "kb" and declared.is_headline
        return np.ndim(values) == 1 and all(type(x) is int for x in values[:1].tolist())

    names = [*dict.fromkeys([*(x for x in method.diagnostics if x in diagnostics), *diagnostics])]
    return counter_among([x for x in names if x == "steps" or is_a_count(x, diagnostics[x])])


def _clocks() -> np.ndarray:
    return np.array(
        [time.perf_counter() - totals.seconds, time.process_time() - totals.processor_seconds]
    )


def _numbers(values: np.ndarray) -> np.ndarray | None:
    """None unless each is a number from 0 up. A missing one counts as 0."""
    try:
        numbers = np.nan_to_num(np.asarray(values, float), posinf=-1)
    except (TypeError, ValueError):
        return None
    return numbers if numbers.ndim == 1 and (numbers >= 0).all() else None
