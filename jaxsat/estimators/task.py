"""What an estimator is given, and what it hands back."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from jaxsat.kb.batch import KBBatch
from jaxsat.kb.simplify import Compacted, Simplified, compact, simplify


@dataclass(frozen=True)
class Task:
    """Estimators work on the atoms that are neither forced nor unused."""

    simplified: Simplified
    small: Compacted
    priors: np.ndarray  # [kb, original atom]

    @classmethod
    def of(cls, kbs: KBBatch, propagate: bool) -> "Task":
        simplified = simplify(kbs.store, propagate)
        priors = np.full(simplified.forced.shape, 0.5)
        for row, source in enumerate(kbs.sources or ()):
            for atom, prior in source.priors.items():
                priors[row, atom - 1] = prior
        return cls(simplified, compact(simplified.store), priors)

    @property
    def unused(self) -> np.ndarray:
        """[kb, original atom]: atoms that are neither forced nor in a remaining clause."""
        return self.simplified.store.atom_mask() & ~self.small.used & (self.simplified.forced == 0)

    def expand(self, values: np.ndarray, unused: np.ndarray | float) -> np.ndarray:
        """Values for every original atom: 0 or 1 for a forced one."""
        forced = self.simplified.forced
        return self.small.expand(values, np.where(forced == 0, unused, forced > 0))


@dataclass(frozen=True)
class Estimate:
    status: np.ndarray
    probabilities: np.ndarray  # [kb, original atom]
    diagnostics: dict[str, Any] = field(default_factory=dict)
