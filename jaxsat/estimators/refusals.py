"""What to say of KBs that are too large for an estimator: its limit, and only what would work."""

import numpy as np

from jaxsat.core.context import Context
from jaxsat.core.registry import ESTIMATORS
from jaxsat.estimators.base import Estimator
from jaxsat.kb.batch import KBBatch
from jaxsat.kb.evidence import Evidence

_REMEDIES = ("exact", "count", "corners", "bp")


def answering(estimator: Estimator, name: str) -> Estimator:
    """The estimator behind a result's `method`. One may hand a KB on to another."""
    return ESTIMATORS.get(name) if name in ESTIMATORS.built_in else estimator


def estimator_refusal(
    estimator: Estimator,
    methods: np.ndarray,
    kbs: KBBatch,
    rows: np.ndarray,
    context: Context,
    evidence: Evidence | None,
) -> str:
    """Say why the KBs at `rows` were too large for the `methods` that got them."""
    from jaxsat.estimators.task import Task

    refuser, refused = answering(estimator, methods[rows[0]]), kbs[rows]
    known = evidence and evidence.take(rows, refused.store.max_atoms)
    task = Task.of(refused, estimator._propagates, known)
    others = (ESTIMATORS.get(name) for name in _REMEDIES if name != refuser.name)
    able = [other.name for other in others if other._takes(task, context).all()]
    remedy = f"use the method {' or '.join(able)}" if able else "solve gives a verdict at any size"
    return f"{refuser.size_limit}; {remedy}"
