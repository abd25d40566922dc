"""Families whose constraints each take several clauses on the same atoms."""

import math
from itertools import product

import numpy as np

from jaxsat.core.options import option
from jaxsat.families.independent.base import Independent, width_option

# Constraints per atom. Past these widths the formulas below are within 1%.
_PARITY_THRESHOLDS = {2: 0.5, 3: 0.918, 4: 0.977, 5: 0.992}
_NAE_THRESHOLDS = {2: 0.5, 3: 2.1}


def _planted() -> bool:
    return option(False, "Hide a model in every KB.")


class Xorsat(Independent):
    """Random parities of k atoms, each as 2^(k−1) clauses.

    The default number of clauses is the threshold: at width 3, 3.67n, which is 0.918n parities.
    """

    width: int | None = width_option(at_most=12)
    planted: bool = _planted()

    def _threshold(self, width: int) -> float:
        return _PARITY_THRESHOLDS.get(width, 1.0)

    def _flips(self, width: int) -> np.ndarray:
        return np.array([x for x in product((1, -1), repeat=width) if math.prod(x) > 0], np.int32)

    def _true_literal_weights(self, width: int) -> np.ndarray | None:
        odd = [math.comb(width, t) * (t % 2) for t in range(width + 1)]
        return np.array(odd) if self.planted else None


class NotAllEqual(Independent):
    """Not-all-equal SAT: each clause with its mirror image.

    The default number of clauses is the threshold: at width 3, 4.2n, which is 2.1n pairs.
    """

    width: int | None = width_option()
    planted: bool = _planted()

    def _threshold(self, width: int) -> float:
        return _NAE_THRESHOLDS.get(width, (2 ** (width - 1) - 0.5) * math.log(2) - 0.25)

    def _flips(self, width: int) -> np.ndarray:
        return np.array([[1] * width, [-1] * width], np.int32)

    def _true_literal_weights(self, width: int) -> np.ndarray | None:
        mixed = [math.comb(width, t) * (0 < t < width) for t in range(width + 1)]
        return np.array(mixed) if self.planted else None
