"""Running totals of the main job, and the summary made from them."""

import textwrap
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from jaxsat.core import status
from jaxsat.experiments.scoring import Scores, error_of

_GROUPS = ("satisfiable", "unsatisfiable", "undecided")


@dataclass(frozen=True)
class Spread:
    """Statistics of one value over the KBs that have it; None if none does."""

    count: int = 0
    mean: float | None = None
    min: float | None = None
    max: float | None = None

    def including(self, values: np.ndarray) -> "Spread":
        values = values[~np.isnan(values)]
        if not len(values):
            return self
        count = self.count + len(values)
        ends = [
            values.min(),
            values.max(),
            *(end for end in (self.min, self.max) if end is not None),
        ]
        mean = ((self.mean or 0) * self.count + values.sum()) / count
        return Spread(count, float(mean), float(min(ends)), float(max(ends)))


@dataclass(frozen=True, repr=False)
class Summary:
    """The result of `run`.

    Attributes:
        count, satisfiable, found: KBs, those with a model, and those that `poincare` solved.
        convergence, steps: the spread of the norm and of the steps, by verdict.
        past_bound: unsatisfiable KBs whose norm passed their bound.
        errors, scored: by estimator, the mean distance from the truth, and over how many KBs.
        baseline_error: that distance for ½ everywhere.
        baseline_errors: the same by estimator, over the KBs that it answered.
        undecided: large KBs whose verdict was not found. They are a third group in the spreads.
        uncounted: satisfiable KBs that were too hard to count, and so are not scored.
        seconds, compile_seconds, load_seconds, kbs_per_second: the rate leaves out the middle two.
        device, backend, instruction_set: where the kernels ran.

    >>> import jaxsat
    >>> kbs = jaxsat.from_clauses([[[1, 2]]])
    >>> summary = jaxsat.run(kbs, estimators=["bp"])
    >>> summary.found, summary.scored
    (1, {'bp': 1})
    """

    count: int
    satisfiable: int
    found: int
    convergence: dict[str, Spread]  # "satisfiable", "unsatisfiable" and "bound"
    steps: dict[str, Spread]  # "satisfiable" and "unsatisfiable"
    past_bound: int
    errors: dict[str, float | None]
    scored: dict[str, int]
    baseline_error: float | None
    seconds: float
    compile_seconds: float
    load_seconds: float
    kbs_per_second: float
    device: str
    backend: str | None = None
    instruction_set: str | None = None
    uncounted: int = 0
    undecided: int = 0
    baseline_errors: dict[str, float | None] = field(default_factory=dict)

    def __repr__(self) -> str:
        counts = {"satisfiable": self.satisfiable, "found": self.found}
        rare = ("past_bound", "undecided", "uncounted")
        counts |= {name: count for name in rare if (count := getattr(self, name))}
        place = ", ".join(filter(None, (self.device, self.backend, self.instruction_set)))
        lines = {
            **{name: _rounded(count) for name, count in counts.items()},
            "convergence": "mean " + _listed({k: x.mean for k, x in self.convergence.items()}),
            "steps": "mean " + _listed({k: x.mean for k, x in self.steps.items()}),
            "errors": _listed(self.errors),
            "baseline_error": _rounded(self.baseline_error),
            "kbs_per_second": f"{_rounded(self.kbs_per_second)} on {place}",
        }
        heading = f"Summary for {self.count:,} KB{'s' * (self.count != 1)}"
        wrapped = partial(textwrap.fill, width=80, subsequent_indent="    ", break_on_hyphens=False)
        return "\n".join([heading, *(wrapped(f"  {k}: {text}") for k, text in lines.items())])


def _listed(values: dict[str, float | None]) -> str:
    return ", ".join(f"{k}={_rounded(x)}" for k, x in values.items() if x is not None) or "none"


def _rounded(value: float | None) -> str:
    if value is None:
        return "none"
    return f"{value:,.0f}" if value >= 100 else f"{round(value, 4):.3g}"


class Tally:
    def __init__(self, estimators: Sequence[str]) -> None:
        self._estimators = estimators
        self.count = self.satisfiable = self.found = self.past_bound = self.uncounted = 0
        self.undecided = 0
        self._spreads: defaultdict[tuple[str, str], Spread] = defaultdict(Spread)

    def add(self, scores: Scores) -> None:
        measured, satisfiable = scores.descent.diagnostics, scores.truth.satisfiable
        norm, bound = measured["norm"], measured["bound"]
        descended, undecided = ~np.isnan(norm), ~scores.truth.known
        refuted = ~satisfiable & ~undecided
        self.count += len(satisfiable)
        self.satisfiable += int(satisfiable.sum())
        self.uncounted += int((satisfiable & ~scores.truth.models.astype(bool)).sum())
        self.found += int((scores.descent.status == status.SAT).sum())
        self.past_bound += int((refuted & (norm > bound)).sum())
        self.undecided += int(undecided.sum())

        for name, group in zip(_GROUPS, (satisfiable, refuted, undecided), strict=True):
            self._include("norm", name, norm[group])
            self._include("steps", name, measured["steps"][group & descended])
        self._include("norm", "bound", bound[descended & (scores.kbs.store.n_clauses > 0)])
        self._include("baseline", "", baseline := error_of(scores.kbs, 0.5, scores.truth))
        for name, estimate in scores.estimates.items():
            errors = error_of(scores.kbs, estimate.probabilities, scores.truth)
            self._include("error", name, errors)
            self._include("baseline", name, baseline[~np.isnan(errors)])

    def summary(
        self, seconds: float, compile_seconds: float, load_seconds: float, where: dict[str, Any]
    ) -> Summary:
        """`where` has the device, the back end and the instruction set."""
        spreads, groups = self._spreads, _GROUPS[: 3 if self.undecided else 2]
        return Summary(
            count=self.count,
            satisfiable=self.satisfiable,
            found=self.found,
            convergence={name: spreads["norm", name] for name in (*groups, "bound")},
            steps={name: spreads["steps", name] for name in groups},
            past_bound=self.past_bound,
            errors={name: spreads["error", name].mean for name in self._estimators},
            scored={name: spreads["error", name].count for name in self._estimators},
            baseline_error=spreads["baseline", ""].mean,
            baseline_errors={name: spreads["baseline", name].mean for name in self._estimators},
            undecided=self.undecided,
            seconds=seconds,
            compile_seconds=compile_seconds,
            load_seconds=load_seconds,
            kbs_per_second=self.count / max(seconds - compile_seconds - load_seconds, 1e-9),
            uncounted=self.uncounted,
            **where,
        )

    def _include(self, quantity: str, group: str, values: np.ndarray) -> None:
        self._spreads[quantity, group] = self._spreads[quantity, group].including(values)
