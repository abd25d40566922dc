"""What the counters are asked, and what they answer."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from jaxsat.core import status
from jaxsat.kb.simplify import Simplified
from jaxsat.kb.store import ClauseStore


@dataclass(frozen=True)
class Question:
    """The arrays are [kb, atom], and those that say nothing are None."""

    store: ClauseStore
    assumed: np.ndarray | None  # +1 true, −1 false, 0 open; no clause has such an atom
    refuted: np.ndarray
    weights: np.ndarray | None  # with a last axis: of being true, and false. By default 1
    hidden: np.ndarray | None  # models that differ only in these atoms count as one

    @classmethod
    def of(
        cls,
        simplified: Simplified,
        weights: np.ndarray | None = None,
        hidden: np.ndarray | None = None,
    ) -> "Question":
        forced = simplified.forced if simplified.forced.any() else None
        return cls(simplified.store, forced, simplified.refuted, weights, hidden)

    def __len__(self) -> int:
        return len(self.store)

    def take(self, rows: np.ndarray) -> "Question":
        store = self.store.take(rows)
        if store is self.store:
            return self
        arrays = (self.assumed, self.weights, self.hidden)
        assumed, weights, hidden = (x if x is None else x[rows, : store.max_atoms] for x in arrays)
        return Question(store, assumed, self.refuted[rows], weights, hidden)

    def native_inputs(self) -> dict[str, Any]:
        """The kernel's arguments. Where all KBs agree, one row stands for the batch."""
        nothing = np.zeros(self.store.max_atoms, np.int8)
        return {
            "assumed": nothing if self.assumed is None else self.assumed,
            "hidden": nothing if self.hidden is None else self.hidden,
            "weights": np.ones(2 * len(nothing)) if self.weights is None else self.weights,
        }


@dataclass(frozen=True)
class Totals:
    """By KB. The models' weight is fraction · 2^power, which a float alone could not hold."""

    status: np.ndarray  # exact, unsat, too_large or timeout
    models: np.ndarray  # Python's integers, or None
    fraction: np.ndarray
    power: np.ndarray
    shares: np.ndarray  # [kb, atom]: the part of the weight in which it is true; or no columns
    is_hopeless: np.ndarray  # the counter quit early

    @classmethod
    def unknown(cls, count: int, columns: int) -> "Totals":
        numbers = np.zeros(count), np.zeros(count, np.int64), np.zeros((count, columns))
        return cls(
            status.filled(count, status.TOO_LARGE),
            np.full(count, None),
            *numbers,
            np.zeros(count, bool),
        )

    def refute(self, rows: np.ndarray) -> None:
        self.status[rows], self.models[rows], self.fraction[rows] = status.UNSAT, 0, 0

    def overwrite(self, rows: np.ndarray, part: "Totals") -> None:
        self.shares[rows, : part.shares.shape[1]] = part.shares
        for name in ("status", "models", "fraction", "power"):
            getattr(self, name)[rows] = getattr(part, name)
