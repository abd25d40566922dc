"""What to say of KBs that are too large for an estimator: its limit, and only what would work."""

import numpy as np

from jaxsat.core import status
from jaxsat.counting import counter
from jaxsat.estimators.count import question_of
from jaxsat.estimators.task import Task
from jaxsat.kb.batch import KBBatch
from jaxsat.kb.evidence import Evidence
from jaxsat.kb.simplify import within
from jaxsat.methods import ESTIMATORS
from jaxsat.options import Options

_TRIAL_WORK = 5 * 10**8  # for all the KBs together


def is_quick_to_count(task: Task, options: Options) -> np.ndarray:
    """Per KB. The cost follows the structure, so only a trial can tell."""
    question = question_of(task)
    totals = counter.count(question, options, _TRIAL_WORK / max(len(question), 1), False)
    return status.among(totals.status, status.EXACT, status.UNSAT)


def estimator_refusal(
    method: str, kbs: KBBatch, rows: np.ndarray, options: Options, evidence: Evidence | None
) -> str:
    refused = kbs[rows]
    own = evidence and evidence.take(rows, refused.store.max_atoms)
    task = Task.of(refused, options.propagate, own)

    def works(name: str) -> bool:
        if name == "count":
            return bool(is_quick_to_count(task, options).all())
        return bool(within(ESTIMATORS[name].limit, task.simplified).all())

    able = [name for name in ("exact", "count", "corners", "bp") if name != method and works(name)]
    remedy = f"use the method {' or '.join(able)}" if able else "solve gives a verdict at any size"
    return f"{ESTIMATORS[method].limit.text}; {remedy}"
