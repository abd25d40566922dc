"""Every estimator's error and cost, and the fit of the calibrated one."""

import time
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import minimize

import jaxsat
from bench.settings import Settings
from bench.structured import structured_kbs
from jaxsat.core.context import Context
from jaxsat.core.registry import ESTIMATORS
from jaxsat.engine.configuration import taking
from jaxsat.estimators import calibrated
from jaxsat.estimators.task import Task
from jaxsat.kb.evidence import Evidence

_PAPERS = (5, (1, 10), (1, 3))
_TRAINING_SEED = 1  # no reported figure uses it
_TRAINING = (_PAPERS, (10, (5, 20), (2, 3)), (10, (15, 43), 3), (15, (20, 70), (2, 4)), (20, 91, 3))
# Atoms, KBs, and clauses for each atom.
_SIZES = (
    (5, 2000, (2, 3, 4.26)),
    (20, 400, (2, 3, 4.26)),
    (50, 100, (2, 3, 4.26)),
    (100, 50, (3.5, 4, 4.26)),
    (150, 30, (4, 4.26)),
)


def compare(settings: Settings) -> Iterator[dict[str, Any]]:
    """Mean Euclidean error, and microseconds per KB, on satisfiable KBs."""
    many, few = max(4, round(5000 * settings.scale)), max(4, round(400 * settings.scale))
    papers = _satisfiable(many, _PAPERS, settings.seed)
    cases = {
        "papers": (papers, True),
        "papers, no propagation": (papers, False),
        "3-SAT, 20 atoms, 40 clauses": (_satisfiable(few, (20, 40, 3), settings.seed), True),
        "3-SAT, 20 atoms, 91 clauses": (_satisfiable(few, (20, 91, 3), settings.seed), True),
        **{
            kind: (structured_kbs(kind, few, settings.seed), True)
            for kind in ("colouring", "circuit")
        },
        **{path: (jaxsat.read(path), True) for path in settings.files},
    }
    for name, (kbs, propagate) in cases.items():
        truth = jaxsat.marginals(kbs, "exact")
        kbs, exact = kbs[truth.answered], truth.probabilities[truth.answered]
        errors, costs, missing = {}, {}, {}
        for method in (name for name in ESTIMATORS.built_in if name != "auto"):
            chosen = taking(ESTIMATORS.get(method), {"propagate": propagate})
            estimate = partial(jaxsat.marginals, kbs, chosen)
            result, started = estimate(), time.perf_counter()
            estimate()
            costs[method] = round((time.perf_counter() - started) / len(kbs) * 1e6)
            errors[method] = _mean_error(
                result.probabilities[result.answered], exact[result.answered]
            )
            missing[method] = int((~result.answered).sum())
        guess = _mean_error(np.full_like(exact, 0.5), exact)
        yield {"KBs": f"{name} ({len(kbs)})", "of": "error", **errors, "all ½": guess}
        yield {"KBs": "", "of": "µs/KB", **costs, "all ½": ""}
        if any(missing.values()):
            yield {"KBs": "", "of": "no answer", **missing, "all ½": ""}


def by_size(settings: Settings) -> Iterator[dict[str, Any]]:
    """The main job's errors on satisfiable 3-SAT, each as a share of that of ½ everywhere."""
    for n_atoms, count, ratios in _SIZES:
        for ratio in ratios:
            family = (n_atoms, round(ratio * n_atoms), 3)
            kbs = _satisfiable(settings.count(count), family, settings.seed)
            summary = jaxsat.run(kbs, max_steps=1, nearest=False)  # the descent is not scored here
            guess = summary.baseline_error
            yield {
                "atoms": n_atoms,
                "ratio": ratio,
                "KBs": len(kbs),
                "uncounted": summary.uncounted,
                "all ½": guess,
                **{name: guess and x and x / guess for name, x in summary.errors.items()},
            }


def calibrate(settings: Settings) -> Iterator[dict[str, Any]]:
    """Fit `calibrated.FITTED`, for the least error relative to the plain analytic centre's."""
    sets = []
    for family in _TRAINING:
        kbs = _satisfiable(max(4, round(600 * settings.scale)), family, _TRAINING_SEED)
        exact = jaxsat.marginals(kbs, "exact").probabilities
        plain = _mean_error(jaxsat.marginals(kbs, "analytic").probabilities, exact)
        sets.append((Task.of(kbs, True, Evidence.none(kbs.store)), exact, plain))

    def loss(logs: np.ndarray) -> float:
        estimate = partial(
            calibrated.Calibrated()._estimate, context=Context(), table=np.exp(logs).reshape(3, 3)
        )
        ratios = [
            _mean_error(estimate(task).probabilities, exact) / plain for task, exact, plain in sets
        ]
        return float(np.mean(ratios))

    start = np.log([0.1, 1, 1, 0.6, 1, 1, 1.1, 1, 1])  # the plain centre at ξ = 0.9
    simplex = np.vstack([start, start + 0.5 * np.eye(9)])
    limits = {"initial_simplex": simplex, "xatol": 0.02, "fatol": 1e-4, "maxfev": 600}
    # The least clearance keeps the centre within float32's reach.
    fit = minimize(loss, start, method="Nelder-Mead", bounds=[(-4, 4)] * 9, options=limits)
    for width, row in enumerate(np.exp(fit.x).reshape(3, 3).tolist(), 2):
        yield {
            "width": width,
            **dict(zip(("clearance", "weight", "crowding"), row, strict=True)),
            "relative error": fit.fun,
        }


def _satisfiable(count: int, family: tuple[Any, Any, Any], seed: int) -> jaxsat.KBBatch:
    return jaxsat.random_kbs(count, *family, seed, satisfiable=True)


def _mean_error(estimates: np.ndarray, exact: np.ndarray) -> float:
    return float(np.linalg.norm(np.nan_to_num(estimates - exact), axis=1).mean())
