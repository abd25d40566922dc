"""The estimator that `auto` tries first on each KB."""

import numpy as np

from jaxsat.core.limits import LINEAR
from jaxsat.engine.trees import searches_natively
from jaxsat.estimators.task import Task
from jaxsat.kb.batch import KBBatch
from jaxsat.options import Options

ESTIMATE = "estimate"
_TABLE_BEATS_COUNTER = 20  # atoms, with the native counter


def first_routes(kbs: KBBatch, task: Task, options: Options) -> dict[str, np.ndarray]:
    """Under `exact_atoms`, helper atoms do not count: they give the counter no more to split."""
    n_atoms, is_counted = task.small.store.n_atoms, np.ones(len(kbs), bool)
    most_tabled = options.table_atoms
    if options.exact_atoms is not None:
        is_counted = kbs.without_helpers(task.small.used, False).sum(axis=1) <= options.exact_atoms
    elif searches_natively(options):
        most_tabled = _TABLE_BEATS_COUNTER
    is_tabled = n_atoms <= most_tabled
    routes = {"exact": is_tabled, "count": is_counted & ~is_tabled, ESTIMATE: ~is_counted}
    return {method: chosen for method, chosen in routes.items() if chosen.any()}


def can_be_estimated(task: Task) -> np.ndarray:
    return LINEAR.admits(task.small.store.n_atoms, task.small.store.n_clauses)
