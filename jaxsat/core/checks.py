"""Checks of one value that a user gave, with errors that say what is allowed."""

import math
import sys
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np

from jaxsat.core.errors import JaxsatError, OptionError, unknown_name


@dataclass(frozen=True)
class Range:
    low: float
    high: float = math.inf
    open_below: bool = False

    def __contains__(self, value: float) -> bool:
        above = value > self.low if self.open_below else value >= self.low
        return above and value <= self.high and value != math.inf

    def __str__(self) -> str:
        high = "" if self.high == math.inf else f" and at most {self.high:,}"
        return f"{'above' if self.open_below else 'at least'} {self.low}{high}"


SEEDS = Range(0, 2**63 - 1)


def is_traced(value: Any) -> bool:
    """Is it, or anything in it, a JAX tracer? Without JAX loaded there can be none."""
    if (jax := sys.modules.get("jax")) is None or not hasattr(jax, "tree"):
        return False
    return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(value))


def refuse_traced(name: str, value: Any, error: type[JaxsatError] = OptionError) -> None:
    if is_traced(value):
        raise error(
            f"{name} cannot be traced here; under jax.jit, jax.vmap or jax.grad, "
            "use the functions of jaxsat.ops"
        )


def plain(name: str, value: Any) -> Any:
    """A NumPy or JAX scalar as Python's. Anything else is left as it is."""
    if not hasattr(value, "ndim"):
        return value
    refuse_traced(name, value)
    return value.item() if value.ndim == 0 else value


def real_array(name: str, value: Any) -> np.ndarray:
    try:
        return np.asarray(value, float)
    except (TypeError, ValueError):
        refuse_traced(name, value)
        raise OptionError(f"{name} must be an array of numbers") from None


def indices(name: str, given: Any, count: int) -> np.ndarray:
    """One whole number below `count` or several, as an array."""
    own = np.atleast_1d(np.asarray(given))
    if own.ndim > 1 or (own.size and (own.dtype.kind not in "iu" or own.min() < 0)):
        raise OptionError(f"{name} must be one whole number from 0 up, or a list of them")
    if own.size and own.max() >= count:
        raise OptionError(f"{name} must be below {count:,}, not {own.max():,}")
    return own.astype(np.int64)


def check_value(
    name: str, value: Any, kind: type, allowed: Range | tuple[str, ...] | None = None
) -> Any:
    value = plain(name, value)
    if isinstance(allowed, tuple):
        if not isinstance(value, str) or value not in allowed:
            raise unknown_name(name, value, allowed)
        return value
    is_flag = isinstance(value, bool)
    fits, noun = {
        bool: (is_flag, "True or False"),
        int: (isinstance(value, Integral) and not is_flag, "a whole number"),
        float: (isinstance(value, Real) and not is_flag, "a number"),
    }[kind]
    if not fits:
        raise OptionError(f"{name} must be {noun}, not {value!r}")
    if allowed is not None and value not in allowed:
        raise OptionError(f"{name} must be {allowed}, not {value}")
    return kind(value)
