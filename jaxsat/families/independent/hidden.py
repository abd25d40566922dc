"""Families that hide a model so that the signs of the literals do not give it away."""

import math
from typing import Any

import numpy as np

from jaxsat.core.options import option
from jaxsat.families.base import Ensemble
from jaxsat.families.independent.base import Independent, width_option


class Barthel(Independent):
    """3-SAT around a hidden model, after Barthel and others (2002).

    The model makes 3, 2 or 1 of a clause's literals true with the chances p₀, (1 − 4p₀)/2 and
    (1 + 2p₀)/2, so each literal is true half of the time.

    The default p₀ is the hard case, and it is hardest near the ratio 4.3.
    """

    p0: float = option(
        0.08, "The chance that the hidden model makes all literals true.", at_least=0, at_most=0.25
    )

    def _true_literal_weights(self, width: int) -> np.ndarray:
        return np.array([0, (1 + 2 * self.p0) / 2, (1 - 4 * self.p0) / 2, self.p0])


class QHidden(Independent):
    """k-SAT around a hidden model, after Jia, Moore and Strain (2005).

    A clause in which the model makes t literals true has the weight qᵗ, or none if t is 0.

    A smaller q than the default makes the signs mislead.
    """

    width: int | None = width_option()
    q: float | None = option(
        None,
        "The weight of a true literal: by default that which balances the signs, 0.618 at width 3.",
        at_least=0,
        at_most=1000,
    )

    def _q(self, width: int) -> float:
        return _balancing_q(width) if self.q is None else self.q

    def _true_literal_weights(self, width: int) -> np.ndarray:
        q = self._q(width)  # one factor is left out, so that q = 0 has its limit
        return np.array([0, *(math.comb(width, t) * q ** (t - 1) for t in range(1, width + 1))])

    def _resolved(self, ensemble: Ensemble) -> dict[str, Any]:
        return super()._resolved(ensemble) | {"q": self._q(self._width(ensemble.n_atoms))}


def _balancing_q(width: int) -> float:
    """The root of q = 1 − (1 + q)^(1 − k), at which a literal is true half of the time. Nine
    digits are the same on every machine."""
    if width == 2:
        return 0.0
    q = 1.0
    for _ in range(100):
        q = 1 - (1 + q) ** (1 - width)
    return round(q, 9)
