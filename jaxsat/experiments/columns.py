"""The Parquet columns that a run and a sweep share."""

import math
import platform
from collections.abc import Sequence
from functools import cache
from importlib.metadata import version
from typing import Any

import numpy as np
import pyarrow as pa

import jaxsat
from jaxsat.core import status
from jaxsat.core.arrow import lists, nullable
from jaxsat.estimators.api import Marginals
from jaxsat.experiments.scoring import Truth, error_of
from jaxsat.kb.batch import KBBatch
from jaxsat.solvers.api import Verdicts

_LIBRARIES = ("jax", "jaxlib", "numpy", "optax", "pyarrow", "python-sat")
PROBABILITIES = pa.list_(pa.float64())
KB_FIELDS = [
    ("index", pa.int64()),
    ("name", pa.string()),
    ("n_atoms", pa.int64()),
    ("n_clauses", pa.int64()),
    ("satisfiable", pa.bool_()),
]
TRUTH_FIELDS = [("models", pa.int64()), ("exact", PROBABILITIES)]
MODEL_FIELDS = [("found", pa.bool_()), ("model", pa.list_(pa.int32()))]


@cache
def versions() -> dict[str, str]:
    running = {"jaxsat": jaxsat.__version__, "python": platform.python_version()}
    return running | {name: version(name) for name in _LIBRARIES}


def estimator_fields(estimators: Sequence[str]) -> list[tuple[str, Any]]:
    ends = (("", PROBABILITIES), ("_status", pa.string()), ("_error", pa.float64()))
    return [(name + end, kind) for name in estimators for end, kind in ends]


def kb_columns(kbs: KBBatch) -> dict[str, Any]:
    return {"index": kbs.ids, "name": kbs.names, "n_atoms": kbs.n_atoms, "n_clauses": kbs.n_clauses}


def truth_columns(kbs: KBBatch, truth: Truth) -> dict[str, Any]:
    return {
        "satisfiable": pa.array(truth.satisfiable, mask=~truth.known),
        "models": [None if count is None or count >> 63 else count for count in truth.models],
        "exact": per_atom(kbs, truth.exact, truth.models.astype(bool)),
    }


def verdict_columns(kbs: KBBatch, verdicts: Verdicts) -> dict[str, Any]:
    found = verdicts.status == status.SAT
    words = {"status": verdicts.status, "reason": verdicts.reason}
    return {"found": found, "model": per_atom(kbs, verdicts.model, found)} | words


def estimator_columns(kbs: KBBatch, name: str, estimate: Marginals, truth: Truth) -> dict[str, Any]:
    return {
        name: per_atom(kbs, estimate.probabilities, estimate.answered),
        f"{name}_status": estimate.status,
        f"{name}_error": nullable(error_of(kbs, estimate.probabilities, truth)),
    }


def logarithms(counts: np.ndarray) -> pa.Array:
    """The logarithms to the base 10 of whole numbers of any size."""
    try:
        with np.errstate(divide="ignore"):
            return nullable(np.log10(counts.astype(float)))
    except OverflowError:
        logs = [x if x is None else math.log10(x) if x else -math.inf for x in counts.tolist()]
        return pa.array(logs, pa.float64())


def per_atom(kbs: KBBatch, values: np.ndarray, present: np.ndarray) -> pa.Array:
    return lists(kbs.n_atoms * present, values[kbs.atom_mask() & present[:, None]], present)
