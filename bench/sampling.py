"""The estimators that sample models: their errors, their honesty, and their peers."""

import math
import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

import jaxsat
from bench.peers.samplers import approxmc_log10, cmsgen_means
from bench.pool import Batch, one_by_one, peer_processes, run_peer
from bench.settings import Settings
from bench.structured import structured_kbs
from jaxsat.cli.bench.timing import timed
from jaxsat.core.native import core_count

# Atoms, clauses and KBs.
_FAMILIES = ((20, 91, 1000), (50, 218, 400), (100, 430, 200), (50, 175, 300), (50, 150, 200))
_SAMPLERS = ("corners", "population")
_SEEDS = 5  # for each file
_PRIORS = (0.01, 0.1, 0.3, 0.7, 0.9, 0.999)
_EFFORTS = (128, 1024, 8192)


class _Truth(NamedTuple):
    kbs: jaxsat.KBBatch
    probabilities: np.ndarray
    log10: np.ndarray

    @classmethod
    def of(cls, kbs: jaxsat.KBBatch) -> "_Truth":
        exact = jaxsat.marginals(kbs, "count")
        logs = [math.log10(count) for count in exact.diagnostics["models"]]
        return cls(kbs, exact.probabilities, np.array(logs))

    def error(self, probabilities: np.ndarray) -> float | None:
        """Mean absolute, over the KBs that have an answer."""
        gaps = np.abs(probabilities - self.probabilities)
        return None if np.isnan(gaps).all() else float(np.nanmean(gaps))

    def run(self, method: str, **options: Any) -> tuple[float, jaxsat.Marginals]:
        """With the milliseconds for each KB."""
        jaxsat.marginals(self.kbs[:1], method, **options)
        seconds, result = timed(partial(jaxsat.marginals, self.kbs, method, **options))
        return seconds / len(self.kbs) * 1e3, result


def errors(settings: Settings) -> Iterator[dict[str, Any]]:
    """On satisfiable 3-SAT, or on each file under several seeds."""
    for name, kbs in _cases(settings):
        truth, row = _Truth.of(kbs), dict[str, Any]({"KBs": name})
        row["bp"] = truth.error(jaxsat.marginals(kbs, "bp").probabilities)
        for method in _SAMPLERS:
            row[f"{method} ms"], result = truth.run(method)
            row[method] = error = truth.error(result.probabilities)
            row[f"{method} / bp"] = error / row["bp"] if error and row["bp"] else None
        yield row | _honesty(truth, result)


def _cases(settings: Settings) -> Iterator[tuple[str, jaxsat.KBBatch]]:
    if not settings.files:
        for batch in _batches(settings):
            yield f"{batch.n_atoms}, {batch.n_clauses} ({batch.size})", batch.draw()
        return
    kbs = jaxsat.read(*settings.files)
    for row in np.flatnonzero(jaxsat.solve(kbs).status == "sat").tolist():
        copies = jaxsat.from_clauses([kbs.clauses(row)] * _SEEDS, int(kbs.n_atoms[row]))
        yield kbs.names[row].rpartition("/")[2], copies


def _batches(settings: Settings, share: float = 1) -> list[Batch]:
    return [
        Batch(settings.count(round(count * share)), n_atoms, n_clauses, 3, settings.seed, True)
        for n_atoms, n_clauses, count in _FAMILIES
    ]


def _honesty(truth: _Truth, result: jaxsat.Marginals) -> dict[str, Any]:
    """The shares of the population's errors that are within two of its standard errors. Atoms that
    propagation settles are left out."""
    measured, converged = result.diagnostics, result.status == "converged"
    gaps, allowed = np.abs(result.probabilities - truth.probabilities), measured["standard_error"]
    count_gaps = np.abs(measured["log10_count"] - truth.log10)

    def share(flags: np.ndarray) -> float | None:
        return 100 * float(flags.mean()) if flags.size else None

    return {
        "converged %": share(converged),
        "died out %": share(~result.answered),
        "within, converged %": share((gaps <= 2 * allowed)[converged[:, None] & (allowed > 0)]),
        "within, all %": share((gaps <= 2 * allowed)[allowed > 0]),
        "counts within %": share(
            (count_gaps <= 2 * measured["log10_count_error"] + 1e-9)[result.answered]
        ),
    }


def honesty(settings: Settings) -> Iterator[dict[str, Any]]:
    """A converged answer is wrong if an atom is off by over 0.03 plus four standard errors."""
    rng, count = np.random.default_rng(settings.seed), settings.count(200)
    for kind in ("constrained circuit", "parity system", "feature tree"):
        kbs = structured_kbs(kind, count, settings.seed)
        shape = kbs.atom_mask().shape
        uneven = np.where(rng.random(shape) < 0.2, rng.choice(_PRIORS, shape), 0.5)
        for name, priors in ((kind, None), (f"{kind}, priors", uneven)):
            with warnings.catch_warnings(action="ignore", category=jaxsat.JaxsatWarning):
                exact = jaxsat.marginals(kbs, "count", priors=priors)
            row: dict[str, Any] = {"KBs": name, "counted": int(exact.answered.sum())}
            for method in _SAMPLERS:
                result = jaxsat.marginals(kbs, method, priors=priors)
                allowed = 0.03 + 4 * result.diagnostics.get("standard_error", 0)
                is_off = (np.abs(result.probabilities - exact.probabilities) > allowed).any(axis=1)
                is_converged = (result.status == "converged") & exact.answered
                row[f"{method} converged"] = int(is_converged.sum())
                row[f"{method} wrong"] = int((is_converged & is_off).sum())
            yield row


def peers(settings: Settings) -> Iterator[dict[str, Any]]:
    """CMSGen gets each estimator's time on the same cores. ApproxMC takes what it needs."""
    with peer_processes() as pool:
        for batch in _batches(settings, 0.1):
            truth = _Truth.of(batch.draw())
            row: dict[str, Any] = {"KBs": f"{batch.n_atoms}, {batch.n_clauses} ({batch.size})"}
            for method in _SAMPLERS:
                millis, result = truth.run(method)
                peer = one_by_one(cmsgen_means, millis / 1e3 * core_count())
                means, drawn = zip(*run_peer(pool, peer, batch, batch.size), strict=True)
                row[method] = truth.error(result.probabilities)
                row[f"CMSGen as long as {method}"] = truth.error(np.array(means))
            row["its samples"] = float(np.mean(drawn))
            run_peer(pool, one_by_one(approxmc_log10), batch, core_count())  # imports it
            seconds, logs = timed(
                partial(run_peer, pool, one_by_one(approxmc_log10), batch, batch.size)
            )
            yield row | {
                "log10 error": float(
                    np.nanmean(np.abs(result.diagnostics["log10_count"] - truth.log10))
                ),
                "ms": millis,
                "ApproxMC's": float(np.abs(np.array(logs) - truth.log10).mean()),
                "ApproxMC ms": seconds / batch.size * 1e3,
            }


def beyond_counting(settings: Settings) -> Iterator[dict[str, Any]]:
    """Two seeds of `auto` on 3-SAT that is too hard to count."""
    warnings.simplefilter("ignore", jaxsat.JaxsatWarning)
    for n_atoms, ratio, count in ((200, 3, 20), (200, 3.8, 10), (500, 3, 6), (2000, 3, 6)):
        kbs = jaxsat.random_kbs(
            settings.count(count), n_atoms, round(n_atoms * ratio), 3, settings.seed
        )
        seconds, first = timed(partial(jaxsat.marginals, kbs))
        gaps = np.abs(first.probabilities - jaxsat.marginals(kbs, seed=1).probabilities)
        methods, counts = np.unique(first.method, return_counts=True)
        yield {
            "atoms": n_atoms,
            "ratio": ratio,
            "took": ", ".join(f"{x} {n}" for x, n in zip(methods, counts, strict=True)),
            "converged": int((first.status == "converged").sum()),
            "mean gap": float(np.nanmean(gaps)),
            "a KB's largest, mean": float(np.nanmean(gaps.max(axis=1))),
            "s/KB": seconds / len(kbs),
        }


def trade_off(settings: Settings) -> Iterator[dict[str, Any]]:
    """Error against time, for the picture in the docs."""
    for n_atoms, n_clauses, count in ((50, 218, 200), (50, 150, 100), (100, 400, 40)):
        batch = Batch(settings.count(count), n_atoms, n_clauses, 3, settings.seed, True)
        truth, name = _Truth.of(batch.draw()), f"{n_atoms} atoms, {n_clauses} clauses"
        runs = [(method, None) for method in ("count", "analytic", "mve", "calibrated", "bp")]
        for method, samples in [*runs, *((x, n) for x in _SAMPLERS for n in _EFFORTS)]:
            millis, result = truth.run(method, **({"samples": samples} if samples else {}))
            error = truth.error(result.probabilities)
            yield {"KBs": name, "method": method, "samples": samples, "ms": millis, "error": error}
