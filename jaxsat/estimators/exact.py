"""Exact probabilities and model counts from the truth table."""

import numpy as np

from jaxsat import limits, status
from jaxsat.counting.tables import count_models
from jaxsat.estimators.task import Estimate, Task
from jaxsat.options import Options


def estimate(task: Task, options: Options) -> Estimate:
    task = task.for_table()
    store, refuted = task.small.store, task.simplified.refuted
    fits = store.n_atoms <= limits.TABLE_ATOMS
    counts, true = count_models(store, np.flatnonzero(fits & ~refuted), options)

    total, true = counts.astype(np.float64), true.astype(np.float64)
    if task.has_priors:
        weighted = np.flatnonzero((counts > 0) & (task.priors != 0.5).any(axis=1))
        weights = count_models(store, weighted, options, task.small.shrink(task.priors))
        total[weighted], true[weighted] = (part[weighted] for part in weights)

    words = status.filled(len(store), status.EXACT)
    words[total == 0] = status.ZERO_WEIGHT
    words[counts == 0] = status.UNSAT
    words[~fits] = status.TOO_LARGE
    true /= np.where(total > 0, total, 1)[:, None]
    shares = np.minimum(true, 1, out=true)
    # Python's integers, because each unused atom doubles the count.
    models = counts.astype(object)
    if (unused := task.unused).any():
        models <<= unused.sum(axis=1).astype(object)
    models[~fits] = None
    return Estimate(words, task.expand(shares, task.priors), {"models": models})
