"""Belief propagation, the classical baseline for the centres."""

import numpy as np

from jaxsat import limits, status
from jaxsat.batching.buckets import Bucket
from jaxsat.batching.runner import Kernel, fit
from jaxsat.batching.sparse import message_working_set, run_on_literals
from jaxsat.estimators.task import Estimate, Task
from jaxsat.kb.store import ClauseStore
from jaxsat.options import Options
from jaxsat_kernels.counting.belief_propagation import Problem, Settings, propagate_beliefs

_SETTINGS = {"float32": (1e-4, 300), "float64": (1e-8, 1000)}  # tolerance, steps


def estimate(task: Task, options: Options) -> Estimate:
    store, priors = task.small.store, task.soft_priors()
    log_odds = np.log(priors / (1 - priors))

    def prepare(width: int, chunk: ClauseStore, rows: np.ndarray, bucket: Bucket) -> Problem:
        literals = chunk.padded(bucket.clauses, width).swapaxes(1, 2)
        return Problem._make((literals, fit(log_odds[rows], bucket.atoms)))

    words = status.filled(len(store), status.TOO_LARGE)
    beliefs, steps = np.zeros_like(priors), np.zeros(len(store), int)
    rows = np.flatnonzero(limits.fits_geometry(store.n_atoms, store.n_clauses))
    settings = Settings._make(_SETTINGS[options.dtype])
    kernel = Kernel(propagate_beliefs, prepare, message_working_set, settings)
    for chunk, _, result in run_on_literals(kernel, store, rows, options.device, options.dtype):
        words[chunk] = np.where(result.converged, status.CONVERGED, status.UNSETTLED)
        beliefs[chunk], steps[chunk] = fit(result.beliefs, store.max_atoms), result.steps
    return Estimate(words, task.expand(np.clip(beliefs, 0, 1), task.priors), {"steps": steps})
