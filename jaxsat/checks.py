"""Checks of one value that a user gave, with errors that say what is allowed."""

import math
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np

from jaxsat.errors import OptionError, unknown_name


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


def check_value(
    name: str, value: Any, kind: type, allowed: Range | tuple[str, ...] | None = None
) -> Any:
    if isinstance(allowed, tuple):
        if not isinstance(value, str) or value not in allowed:
            raise unknown_name(name, value, allowed)
        return value
    is_flag = isinstance(value, bool | np.bool_)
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
