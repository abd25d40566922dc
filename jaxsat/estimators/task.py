"""The simplified KBs on which the built-in estimators work, and what they hand back."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from jaxsat.core import status
from jaxsat.core.context import Context
from jaxsat.core.limits import Limit
from jaxsat.core.reports import Report
from jaxsat.engine.dispatch import fits_kernel
from jaxsat.estimators.base import Estimator
from jaxsat.kb.batch import KBBatch
from jaxsat.kb.evidence import Evidence
from jaxsat.kb.sharing import shared, simplified_once
from jaxsat.kb.simplify import TINY_TABLE, Compacted, Simplified, compact, simplify
from jaxsat.regions.centres import Centres, analytic_centres
from jaxsat.regions.polytopes import Regions

Value = TypeVar("Value")


@dataclass(frozen=True)
class Task:
    """Estimators work on the atoms that are neither forced nor unused. Those that run on one
    block share its task, and so must not change what they find in it."""

    simplified: Simplified
    weights: np.ndarray  # [kb, original atom, 2]: of being true, and false
    has_priors: bool  # other than ½
    ids: np.ndarray
    keeps_unused: bool = False
    _known: dict[Hashable, Any] = field(default_factory=dict, init=False)

    @classmethod
    def of(cls, kbs: KBBatch, propagate: bool, evidence: Evidence | None = None) -> "Task":
        """Simplify the KBs. Without `evidence`, all models are equally likely, even in files."""

        def plain() -> Task:
            halves = np.broadcast_to(0.5, (len(kbs), kbs.store.max_atoms, 2))
            return cls(simplified_once(kbs, propagate), halves, False, kbs.run_ids)

        if evidence is None:
            return shared(kbs, ("task", propagate), plain)
        assumed, has_priors = evidence.assumed_if_any, bool(evidence.weighted.any())
        return cls(
            simplify(kbs.store, propagate, assumed), evidence.weights, has_priors, kbs.run_ids
        )

    @cached_property
    def small(self) -> Compacted:
        store = self.simplified.store
        return Compacted(store, store.atom_mask()) if self.keeps_unused else compact(store)

    @cached_property
    def priors(self) -> np.ndarray:
        """[kb, original atom], rounded: the answer for an atom that no clause holds."""
        if not self.has_priors:
            return np.broadcast_to(0.5, self.weights.shape[:2])
        return self.weights[..., 0] / (self.weights[..., 0] + self.weights[..., 1])

    @cached_property
    def small_weights(self) -> np.ndarray:
        """[kb, used atom, 2]."""
        weights = np.ones((len(self.ids), self.small.store.max_atoms, 2))
        weights[self.small.store.atom_mask()] = self.weights[self.small.used]
        return weights

    def log_odds(self) -> np.ndarray:
        """[kb, used atom]. Infinite where a weight is 0."""
        if not self.has_priors:
            return np.zeros((len(self.ids), self.small.store.max_atoms))
        with np.errstate(divide="ignore"):
            logs = np.log(self.small_weights)
        return logs[..., 0] - logs[..., 1]

    def for_table(self) -> "Task":
        """A tiny table may keep unused atoms at ½, but no forced or weighted one."""
        tiny = self.simplified.store.max_atoms <= TINY_TABLE
        if tiny and not self.has_priors and not self.simplified.forced.any():
            return replace(self, keeps_unused=True)
        return self

    def plain_centres(
        self, xi: float, face_margin: float, limit: Limit, context: Context
    ) -> Centres:
        """The analytic centres without weights, from which the other centres start."""
        admitted = fits_kernel(limit, self.small.store, context).tobytes()
        key = (xi, face_margin, admitted, context.dtype, context.device, context.backend)

        def find() -> Centres:
            regions = Regions.at_depths(self.small.store, xi, face_margin, limit)
            return analytic_centres(regions, context)

        return self.once(key, find)

    def once(self, key: Hashable, make: Callable[[], Value]) -> Value:
        """Remember a result that several estimators need."""
        if key not in self._known:
            self._known[key] = make()
        return self._known[key]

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

    def with_priors(self, probabilities: np.ndarray) -> np.ndarray:
        """Gives the unused atoms their priors to the last digit, which logarithms lose."""
        return (
            np.where(self.unused, self.priors, probabilities) if self.has_priors else probabilities
        )

    def blank(self, values: np.ndarray, solved: np.ndarray) -> np.ndarray:
        """A [kb, original atom] diagnostic, with NaN for padding and for KBs without an answer."""
        known = (solved & ~self.simplified.refuted)[:, None] & self.simplified.store.atom_mask()
        return np.where(known, values, np.nan)


def signs_of_fixed(probabilities: np.ndarray, is_fixed: np.ndarray) -> np.ndarray:
    """[kb, atom]: 1 or −1 for an atom that is fixed as true or false, and otherwise 0."""
    return (2 * (probabilities > 0.5).view(np.int8) - 1) * is_fixed


@dataclass(frozen=True)
class Estimate:
    status: np.ndarray
    probabilities: np.ndarray  # [kb, original atom]
    diagnostics: dict[str, Any] = field(default_factory=dict)


class TaskEstimator(Estimator):
    """An estimator that first substitutes what is given, and propagates."""

    takes_given = can_refute = True

    def estimate(self, kbs: KBBatch, context: Context) -> Report:
        task = Task.of(kbs, self._propagates, context._evidence)
        return self._report(task, self._estimate(task, context))

    def _estimate(self, task: Task, context: Context) -> Estimate:
        raise NotImplementedError

    def _takes(self, task: Task, context: Context) -> np.ndarray:
        """Per KB: is it within the limit?"""
        return self.size_limit.admits(task.small.store.n_atoms, task.small.store.n_clauses)

    def _report(self, task: Task, estimate: Estimate) -> Report:
        if self.takes_priors and task.has_priors:
            forced, weightless = task.simplified.forced, task.weights == 0
            is_ruled_out = (forced > 0) & weightless[..., 0] | (forced < 0) & weightless[..., 1]
            is_weightless = is_ruled_out.any(axis=1) & (estimate.status != status.UNSAT)
            estimate.status[is_weightless] = status.ZERO_WEIGHT
        estimate.status[task.simplified.refuted] = status.UNSAT
        report = {"probabilities": estimate.probabilities, "status": estimate.status}
        return report | estimate.diagnostics
