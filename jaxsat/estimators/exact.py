"""Exact probabilities and model counts from the truth table."""

import numpy as np

from jaxsat import limits, status
from jaxsat.batching.tables import count_models
from jaxsat.estimators.task import Estimate, Task
from jaxsat.options import Options


def estimate(task: Task, options: Options) -> Estimate:
    store, refuted = task.small.store, task.simplified.refuted
    fits = store.n_atoms <= limits.TABLE_ATOMS
    counts, true = count_models(store, np.flatnonzero(fits & ~refuted), options.device)

    total, true = counts.astype(np.float64), true.astype(np.float64)
    weighted = np.flatnonzero((counts > 0) & (task.priors != 0.5).any(axis=1))
    if len(weighted):
        weights = count_models(store, weighted, options.device, task.small.shrink(task.priors))
        total[weighted], true[weighted] = (part[weighted] for part in weights)

    words = status.filled(len(store), status.EXACT)
    words[total == 0] = status.ZERO_WEIGHT
    words[counts == 0] = status.UNSAT
    words[~fits] = status.TOO_LARGE
    shares = np.minimum(true / np.where(total > 0, total, 1)[:, None], 1)
    # Python's integers, because each unused atom doubles the count.
    models = counts.astype(object) << task.unused.sum(axis=1).astype(object)
    models[~fits] = None
    return Estimate(words, task.expand(shares, task.priors), {"models": models})
