"""The truth about a block of KBs, and the estimators that are scored against it."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from jaxsat.core import native, status
from jaxsat.core.containers import chosen_in
from jaxsat.core.context import AUTO, Context
from jaxsat.core.errors import OptionError
from jaxsat.core.fingerprints import labels_of
from jaxsat.core.limits import fits_geometry
from jaxsat.core.method import Counting, Method, Tabling
from jaxsat.core.registry import ESTIMATORS
from jaxsat.core.reports import Report
from jaxsat.engine.backends import JAX
from jaxsat.estimators.api import Marginals, marginals_with
from jaxsat.estimators.auto.method import AutoEstimator
from jaxsat.estimators.base import Estimator
from jaxsat.kb.batch import KBBatch
from jaxsat.kb.sharing import Block
from jaxsat.solvers.api import Verdicts, solve_with
from jaxsat.solvers.auto.method import AutoSolver

# What runs and sweeps name their own columns and measures. No method or option can take these.
RESERVED = frozenset(
    """setting method seed index name n_atoms n_clauses satisfiable answered_by status reason found
    model models exact probabilities error n_helpers cnf count seconds time answered solved refuted
    uncounted wrong_claims code backend_used instruction_set baseline repeat runs run_seconds
    fewest_broken tts_steps tts_seconds tts_cutoff tts_unit tts_unsolved""".split()  # noqa: SIM905
)
_MOST_WORK_ON_A_VERDICT = 4 * 10**9  # for a search's longest turn, in units of a nanosecond or two


class TruthBudget(Method, Counting, Tabling):
    """How far the truth is counted."""

    name, context_keys = "the truth", ""


@dataclass(frozen=True)
class Truth:
    known: np.ndarray  # whether `satisfiable` is
    satisfiable: np.ndarray
    models: np.ndarray  # None where they were not counted
    exact: np.ndarray  # probabilities; NaN without a model or a count
    backbone_share: np.ndarray  # likewise

    @classmethod
    def unknown(cls, kbs: KBBatch) -> "Truth":
        known, satisfiable = np.zeros((2, len(kbs)), bool)
        exact, shares = np.full(kbs.atom_mask().shape, np.nan), np.full(len(kbs), np.nan)
        return cls(known, satisfiable, np.full(len(kbs), None), exact, shares)

    def take(self, rows: np.ndarray) -> "Truth":
        return Truth(*(values[rows] for values in vars(self).values()))


@dataclass(frozen=True)
class Scores:
    kbs: KBBatch
    truth: Truth
    descent: Verdicts
    estimates: dict[str, Marginals]


def error_of(kbs: KBBatch, probabilities: np.ndarray | float, truth: Truth) -> np.ndarray:
    """The Euclidean distance to the exact probabilities; NaN where either is missing."""
    differences = np.where(kbs.atom_mask(), probabilities - truth.exact, 0)
    return np.where(truth.models.astype(bool), np.linalg.norm(differences, axis=1), np.nan)


def backbone_share(kbs: KBBatch, result: Marginals) -> np.ndarray:
    """The share of each KB's atoms that are in its backbone. NaN where that is not known."""
    if (backbone := result.diagnostics.get("backbone")) is None or backbone.ndim != 2:
        return np.full(len(kbs), np.nan)
    shares = np.count_nonzero(backbone, axis=1) / np.maximum(kbs.n_atoms, 1)
    return np.where(status.among(result.status, status.EXACT), shares, np.nan)


def default_estimators() -> list[str]:
    return [estimator.name for estimator in ESTIMATORS.classes() if not estimator.is_exact]


def estimators_from(given: Any, folder: Path = Path()) -> list[Estimator]:
    """The estimators from one instance, a list, or names separated by commas."""
    if isinstance(given, str):
        given = [*dict.fromkeys(given.replace(",", " ").split())]
    listed = chosen_in("estimators", given) if isinstance(given, Iterable) else [given]
    estimators = [ESTIMATORS.get(each, folder, "estimator") for each in listed]
    for name in (estimator.name for estimator in estimators if estimator.name in RESERVED):
        raise OptionError(f"{name!r} cannot be scored, since the truth has a column of that name")
    return estimators


def by_name(estimators: Iterable[Estimator]) -> dict[str, Estimator]:
    """Name each estimator. Two that share a name are told apart by their options."""
    distinct = {with_its_options(estimator): estimator for estimator in estimators}
    sharing = Counter(estimator.name for estimator in distinct.values())
    return {long if sharing[x.name] > 1 else x.name: x for long, x in distinct.items()}


def with_its_options(method: Method) -> str:
    given = " ".join(f"{name}={value}" for name, value in labels_of(method._given()).items())
    return f"{method.name}({given})" if given else method.name


def estimates_of(
    kbs: KBBatch, estimators: Mapping[str, Estimator], context: Context, are_named: bool = True
) -> dict[str, Marginals]:
    return {
        name: marginals_with(kbs, x, context, limit=None if are_named else x._limit_unless_named)
        for name, x in estimators.items()
    }


def exact_marginals(kbs: KBBatch, budget: TruthBudget, context: Context) -> Marginals:
    """The truth to score against: all models equally likely, and `too_large` in place of an
    estimate. The budget never depends on the clock, even where a timeout bounds other work."""
    counter = AutoEstimator(fallback="none", **budget._given())
    return marginals_with(kbs, counter, context.with_options(timeout=None))


class _HastyAuto(AutoSolver):
    def solve(self, kbs: KBBatch, context: Context, most_work: float = np.inf) -> Report:
        return super().solve(kbs, context, min(most_work, _MOST_WORK_ON_A_VERDICT))


def counted_truth(
    kbs: KBBatch, budget: TruthBudget, context: Context, may_give_up: bool = False
) -> Truth:
    """Verdicts for all KBs; model counts and probabilities where counting is affordable. With
    `may_give_up`, the verdict of a large KB gets only some seconds' work."""
    kbs = Block.of(kbs)
    if native.is_present() and context.backend == JAX and kbs.store.max_atoms > budget._table_atoms:
        context = context.with_options(backend=AUTO)  # the truth is not what is being measured
    exact = exact_marginals(kbs, budget, context)
    models = exact.diagnostics.get("models", np.full(len(kbs), None))
    known = status.among(exact.status, status.EXACT, status.UNSAT)
    truth = Truth(known, exact.answered, models, exact.probabilities, backbone_share(kbs, exact))
    is_bounded = may_give_up & ~fits_geometry(kbs.store.n_atoms, kbs.store.n_clauses)
    for solver, chosen in ((AutoSolver, ~known & ~is_bounded), (_HastyAuto, ~known & is_bounded)):
        if not len(rows := np.flatnonzero(chosen)):
            continue
        verdicts = solve_with(kbs[rows], solver(), context).status
        known[rows], truth.satisfiable[rows] = verdicts != status.UNKNOWN, verdicts == status.SAT
        models[rows[verdicts == status.UNSAT]] = 0
    return truth
