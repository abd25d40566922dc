"""Clauses in NumPy's or JAX's arrays, where 0 is padding."""

from typing import Any

import numpy as np

from jaxsat.core.checks import refuse_traced
from jaxsat.core.errors import InputError


def is_array(value: Any) -> bool:
    """An array of objects holds lists, and is read like one."""
    return hasattr(value, "ndim") and str(getattr(value, "dtype", "object")) != "object"


def split_mask(given: Any) -> tuple[Any, Any]:
    """The literals and the mask of a pair as `KBBatch.padded` gives it. Otherwise no mask."""
    is_pair = isinstance(given, tuple) and len(given) == 2
    return given if is_pair and is_array(given[1]) and given[1].dtype == bool else (given, None)


def whole_numbers(given: Any) -> np.ndarray:
    refuse_traced("the clauses", given, InputError)
    array = np.asarray(given)
    if array.size and array.dtype.kind not in "iu":
        raise InputError(f"literals are whole numbers, not {array.dtype}; convert them with astype")
    return array


def unpadded(given: Any, mask: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The clauses per KB, their widths and their literals, from [kb, clause, place]. A clause of
    zeros is padding, unless the mask says that it is an empty clause."""
    literals = whole_numbers(given)
    if literals.ndim != 3:
        raise InputError(
            f"an array of KBs is [kb, clause, place], not of the shape {literals.shape}; "
            "for one KB, write [clauses]"
        )
    if mask is not None and mask.shape != literals.shape[:2]:
        raise InputError(
            f"the mask must be {literals.shape[:2]} like the clauses, not {mask.shape}"
        )
    count, n_clauses, width = literals.shape
    if width and literals.all() and (mask is None or np.all(mask)):
        return np.full(count, n_clauses), np.full(count * n_clauses, width), literals.reshape(-1)
    is_literal = literals != 0
    widths = np.einsum("kcp->kc", is_literal.view(np.uint8), dtype=np.int64)
    is_clause = widths > 0 if mask is None else np.asarray(mask)
    return is_clause.sum(axis=1), widths[is_clause], literals[is_literal & is_clause[..., None]]
