"""How hard each wall pushes the analytic centre."""

import math
from dataclasses import dataclass

import numpy as np

# A face that weighs w holds the centre within about 1/w of the opposite one, and Newton's systems
# have the condition number w². So odds past the first bound must fit under the second.
_KEPT, _HEAVIEST = math.log(1e3), math.log(1e6 - 1)


@dataclass(frozen=True)
class WallWeights:
    clauses: np.ndarray | float  # per clause
    # [kb, atom]. An atom's faces weigh π : 1 − π, which centres it at π, and the lighter weighs 1.
    priors: np.ndarray

    @classmethod
    def of(cls, clauses: np.ndarray | float, log_odds: np.ndarray) -> "WallWeights":
        if not log_odds.any():
            return cls(clauses, np.broadcast_to(0.5, log_odds.shape))
        strengths = np.abs(log_odds)
        steep = ((strengths > _HEAVIEST) & (strengths < np.inf)).any(axis=1)
        strengths[steep] = _with_gaps_closed(strengths[steep])
        return cls(clauses, 1 / (1 + np.exp(-np.sign(log_odds) * np.minimum(strengths, _HEAVIEST))))


def _with_gaps_closed(strengths: np.ndarray) -> np.ndarray:
    """A far heavier face wins by whatever margin, but similar ones share by their ratio. So only
    the widest gaps between a KB's logarithms shrink, all to one width."""
    order = np.argsort(strengths, axis=1)
    ranked = np.take_along_axis(np.clip(strengths, _KEPT, 1e6), order, axis=1)
    gaps = np.diff(ranked, axis=1, prepend=_KEPT)
    # With the k narrowest gaps kept, the others share what is left. The best k leaves the most.
    rising = np.sort(gaps, axis=1)
    left = _HEAVIEST - _KEPT - (np.cumsum(rising, axis=1) - rising)
    widest = (left / np.arange(gaps.shape[1], 0, -1)).max(axis=1, keepdims=True)
    closed = np.empty_like(strengths)
    np.put_along_axis(closed, order, _KEPT + np.cumsum(np.minimum(gaps, widest), axis=1), axis=1)
    return np.minimum(strengths, closed)
