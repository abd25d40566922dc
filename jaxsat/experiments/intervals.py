"""95% confidence intervals for shares and means."""

import math
from dataclasses import dataclass

import numpy as np

_Z = 1.959963984540054


def share_interval(share: float, count: int) -> tuple[float, float]:
    """Wilson's, which stays honest at 0 and 1."""
    pull = _Z**2 / count
    centre = (share + pull / 2) / (1 + pull)
    spread = math.sqrt(pull * max(share * (1 - share), 0) + pull**2 / 4) / (1 + pull)
    return min(max(centre - spread, 0), share), max(min(centre + spread, 1), share)


@dataclass
class Mean:
    """A running mean and spread of the values that are not NaN."""

    count: int = 0
    value: float = 0.0
    squares: float = 0.0  # about the mean

    def add(self, values: np.ndarray) -> "Mean":
        values = np.asarray(values, float)
        if len(values := values[~np.isnan(values)]):
            shift, share = (
                float(values.mean()) - self.value,
                len(values) / (self.count + len(values)),
            )
            self.squares += float(values.var()) * len(values) + shift**2 * self.count * share
            self.value += shift * share
            self.count += len(values)
        return self

    def interval(self) -> tuple[float, float] | tuple[None, None]:
        """Student's. One value has none."""
        from scipy.special import stdtrit

        if self.count < 2:
            return None, None
        error = math.sqrt(self.squares / (self.count - 1) / self.count)
        spread = float(stdtrit(self.count - 1, 0.975)) * error
        return self.value - spread, self.value + spread
