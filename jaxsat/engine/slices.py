"""Runs a JAX search of unknown length in short calls, so that a timeout or Ctrl-C can end it.

A lane's steps do not depend on where the calls end, so neither does its result.
"""

import math
import threading
import time
from typing import Any

import jax
import numpy as np

from jaxsat_kernels.lanes import Slice

_SLICE_SECONDS = 0.05
_FIRST_ROUNDS, _MOST_ROUNDS = 2, 1 << 20


def run_in_slices(
    timeout: float | None,
    abandoned: threading.Event,
    executable: Any,
    problem: Any,
    settings: Slice,
    used: np.ndarray,
) -> Any:
    """One chunk's final state. A KB that timed out is not `done`."""
    problem = jax.device_put(problem, executable.input_shardings[0][0])
    # The KBs that are still running share a call's time, so all have spent the same.
    rounds, spent, allowed = _FIRST_ROUNDS, 0.0, timeout or math.inf
    while used.any() and spent < allowed and not abandoned.is_set():
        started = time.perf_counter()
        state = executable(problem, Slice._make((np.int32(rounds), settings.settings)), used)
        done, problem = np.asarray(state.done), problem._replace(state=state)
        seconds = time.perf_counter() - started
        spent += seconds / used.sum()
        used = used & ~done
        wanted = min(_SLICE_SECONDS, (allowed - spent) * max(used.sum(), 1))
        rounds = max(1, min(int(rounds * min(wanted / max(seconds, 1e-6), 8)), _MOST_ROUNDS))
    return problem.state
