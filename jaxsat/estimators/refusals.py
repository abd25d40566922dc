"""What to say of KBs that are too large for an estimator: its limit, and only what would work."""

import numpy as np

from jaxsat import status
from jaxsat.estimators import count
from jaxsat.estimators.evidence import Evidence
from jaxsat.estimators.task import Task
from jaxsat.kb.batch import KBBatch
from jaxsat.kb.simplify import within
from jaxsat.methods import BEST_ESTIMATOR, ESTIMATORS
from jaxsat.options import Options

_TRIAL_WORK = 2_000_000  # for all the KBs together; about a second


def estimator_refusal(
    method: str, kbs: KBBatch, rows: np.ndarray, options: Options, evidence: Evidence | None
) -> str:
    refused = kbs[rows]
    own = evidence and evidence.take(rows, refused.store.max_atoms)
    task = Task.of(refused, options.propagate, own)

    def works(name: str) -> bool:
        if name != "count":
            return bool(within(ESTIMATORS[name].limit, task.simplified).all())
        # Its cost follows the structure, so only a trial can tell.
        share = _TRIAL_WORK // len(rows)
        if task.simplified.store.n_literals.max() >= share:
            return False
        return status.TOO_LARGE not in count.estimate(task, options, share).status

    able = [name for name in ("exact", "count", BEST_ESTIMATOR) if name != method and works(name)]
    remedy = f"use the method {' or '.join(able)}" if able else "solve gives a verdict at any size"
    return f"{ESTIMATORS[method].limit.text}; {remedy}"
