"""What an estimator is given, and what it hands back."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from jaxsat.estimators.evidence import Evidence
from jaxsat.kb.batch import KBBatch
from jaxsat.kb.simplify import Compacted, Simplified, compact, compact_for_table, simplify


@dataclass(frozen=True)
class Task:
    """Estimators work on the atoms that are neither forced nor unused."""

    simplified: Simplified
    priors: np.ndarray  # [kb, original atom]
    ids: np.ndarray
    for_table: bool = False

    @classmethod
    def of(cls, kbs: KBBatch, propagate: bool, evidence: Evidence) -> "Task":
        simplified = simplify(
            kbs.store, propagate, evidence.assumed if evidence.assumed.any() else None
        )
        return cls(simplified, evidence.priors, kbs.ids)

    @cached_property
    def small(self) -> Compacted:
        # A table may keep unused atoms at ½, but a forced or weighted one must be left out.
        plain = self.for_table and not self.has_priors and not self.simplified.forced.any()
        return (compact_for_table if plain else compact)(self.simplified.store)

    @cached_property
    def has_priors(self) -> bool:
        return bool((self.priors != 0.5).any())

    def soft_priors(self) -> np.ndarray:
        """[kb, used atom] priors that keep clear of 0 and 1, for methods that take logarithms."""
        return np.clip(self.small.shrink(self.priors - 0.5) + 0.5, 1e-6, 1 - 1e-6)

    @property
    def unused(self) -> np.ndarray:
        """[kb, original atom]: atoms that are neither forced nor in a remaining clause."""
        return self.simplified.store.atom_mask() & ~self.small.used & (self.simplified.forced == 0)

    def expand(self, values: np.ndarray, unused: np.ndarray | float) -> np.ndarray:
        """Values for every original atom: 0 or 1 for a forced one."""
        forced = self.simplified.forced
        if not forced.any():
            return self.small.expand(
                values, np.broadcast_to(np.asarray(unused, float), forced.shape)
            )
        return self.small.expand(values, np.where(forced == 0, unused, forced > 0))

    def blank(self, values: np.ndarray, solved: np.ndarray) -> np.ndarray:
        """A [kb, original atom] diagnostic, with NaN for padding and for KBs without an answer."""
        known = (solved & ~self.simplified.refuted)[:, None] & self.simplified.store.atom_mask()
        return np.where(known, values, np.nan)


@dataclass(frozen=True)
class Estimate:
    status: np.ndarray
    probabilities: np.ndarray  # [kb, original atom]
    diagnostics: dict[str, Any] = field(default_factory=dict)
