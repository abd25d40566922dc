"""Belief propagation, the classical baseline for the centres."""

from typing import Any

import numpy as np

from jaxsat import limits, status
from jaxsat.batching.buckets import Bucket, message_working_set
from jaxsat.batching.engine import run_kernel
from jaxsat.batching.kernel import JaxForm, Kernel, NativeForm, fit
from jaxsat.estimators.task import Estimate, Task
from jaxsat.kb.store import ClauseStore
from jaxsat.options import Options

_SETTINGS: dict[str, dict[str, Any]] = {
    "float32": {"tolerance": 1e-4, "max_steps": 300},
    "float64": {"tolerance": 1e-8, "max_steps": 1000},
}


def estimate(task: Task, options: Options) -> Estimate:
    store, priors = task.small.store, task.soft_priors()
    kernel = _kernel(np.log(priors / (1 - priors)), _SETTINGS[options.dtype])
    words = status.filled(len(store), status.TOO_LARGE)
    beliefs, steps = np.zeros_like(priors), np.zeros(len(store), int)
    rows = np.flatnonzero(limits.fits_geometry(store.n_atoms, store.n_clauses))
    for chunk, _, result in run_kernel(kernel, store, rows, options, options.dtype):
        words[chunk] = status.UNSETTLED
        words[chunk[result.converged]] = status.CONVERGED
        beliefs[chunk], steps[chunk] = fit(result.beliefs, store.max_atoms), result.steps
    return Estimate(words, task.expand(np.clip(beliefs, 0, 1), task.priors), {"steps": steps})


def _kernel(log_odds: np.ndarray, settings: dict[str, Any]) -> Kernel:
    def inputs(_: ClauseStore, rows: np.ndarray, bucket: Bucket) -> dict[str, Any]:
        return {"log_odds": fit(log_odds[rows], bucket.atoms)}

    def in_jax() -> JaxForm:
        from jaxsat_kernels.counting.belief_propagation import Problem, Settings, propagate_beliefs

        def prepare(chunk: ClauseStore, rows: np.ndarray, bucket: Bucket) -> Problem:
            literals = chunk.padded(bucket.clauses, bucket.width).swapaxes(1, 2)
            return Problem._make((literals, fit(log_odds[rows], bucket.atoms)))

        own = Settings(**settings)
        return JaxForm(propagate_beliefs, prepare, message_working_set, own, takes_literals=True)

    return Kernel(NativeForm("propagate_beliefs", inputs, settings), in_jax)
