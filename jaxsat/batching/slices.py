"""Runs a search of unknown length in short calls, so that a timeout or Ctrl-C can end it.

A lane's steps do not depend on where the calls end, so neither does its result.
"""

import math
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import jax
import numpy as np

from jaxsat.batching.runner import Chunk, Kernel
from jaxsat_kernels.lanes import Slice

_SLICE_SECONDS = 0.05
_FIRST_ROUNDS, _MOST_ROUNDS = 2, 1 << 20


def run_in_slices(
    run: Callable[..., Iterator[Chunk]], kernel: Kernel, timeout: float | None, *arguments: Any
) -> Iterator[Chunk]:
    """`run` is a runner, which also gets the `arguments`. A KB that timed out is not `done`."""
    abandoned, allowed = threading.Event(), timeout or math.inf

    def drive(executable: Any, problem: Any, settings: Slice, used: np.ndarray) -> Any:
        problem = jax.device_put(problem, executable.input_shardings[0][0])
        # The KBs that are still running share a call's time, so all have spent the same.
        rounds, spent = _FIRST_ROUNDS, 0.0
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

    sliced = replace(kernel, settings=Slice._make((0, kernel.settings)), drive=drive)
    try:
        yield from run(sliced, *arguments)
    finally:
        abandoned.set()
