"""Exact probabilities: their cost beside Ganak's, how far they reach, and the samples."""

import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy.stats import chisquare

import jaxsat
from bench.peers import clause_learning
from bench.pool import Batch, in_turns, one_by_one, peer_processes, run_peer
from bench.settings import Settings
from bench.structured import circuit
from bench.verdicts import readable_files
from jaxsat.cli.bench.timing import timed

_COUNTS = {20: 20_000, 50: 8000, 100: 1200, 150: 200, 200: 48}
_GANAK_COUNTS = {50: 8, 100: 2}  # it needs a count for each atom
_RATIOS = {50: (1.5, 2, 2.5, 3, 3.5, 4, 4.5, 5, 6), 100: (3.5, 3.75, 4, 4.25, 4.5, 5, 6)}


def compare(settings: Settings) -> Iterator[dict[str, Any]]:
    warnings.simplefilter("ignore", jaxsat.JaxsatWarning)
    return _on_files(settings) if settings.files else _at_the_threshold(settings)


def _at_the_threshold(settings: Settings) -> Iterator[dict[str, Any]]:
    for n_atoms, count in _COUNTS.items():
        kbs = jaxsat.random_kbs(settings.count(count), n_atoms, seed=settings.seed)
        calls = {name: partial(getattr(jaxsat, name), kbs) for name in ("marginals", "count")}
        seconds, results = in_turns(calls, rounds=3)
        costs = {f"{name} µs/KB": spent / len(kbs) * 1e6 for name, spent in seconds.items()}
        yield {"atoms": n_atoms, "KBs": len(kbs), "exact": _n_exact(results["marginals"]), **costs}
    ganak = one_by_one(clause_learning.counted)
    with peer_processes() as pool:
        for n_atoms, count in {} if settings.alone else _GANAK_COUNTS.items():
            batch = Batch(settings.count(count), n_atoms, seed=settings.seed, satisfiable=True)
            run_peer(pool, ganak, Batch(2, 5, 5, satisfiable=True), 2)  # starts the workers
            theirs, expected = timed(partial(run_peer, pool, ganak, batch, batch.size))
            seconds, results = in_turns({"ours": partial(jaxsat.marginals, batch.draw())}, rounds=3)
            yield {
                "atoms": n_atoms,
                "KBs": batch.size,
                "exact": _n_exact(results["ours"]),
                "marginals µs/KB": seconds["ours"] / batch.size * 1e6,
                "Ganak µs/KB": theirs / batch.size * 1e6,
                "× Ganak": theirs / seconds["ours"],
                "difference": float(np.abs(results["ours"].probabilities - expected).max()),
            }


def circuits(settings: Settings) -> Iterator[dict[str, Any]]:
    """With no output fixed, each input gives one model. Ganak alone runs in a ready process."""
    rng = np.random.default_rng(settings.seed)
    with peer_processes() as pool:
        pool.submit(clause_learning.timed_count, [[1]], 1).result()
        for inputs, gates in ((40, 200), (100, 700), (200, 2000)):
            kb = jaxsat.from_clauses([circuit(rng, inputs, gates)[1:]])
            seconds, result = timed(partial(jaxsat.count, kb))
            alone = pool.submit(clause_learning.timed_count, kb.clauses(0), inputs + gates)
            yield {
                "inputs": inputs,
                "gates": gates,
                "method": result.method[0],
                "right": result.counts[0] == 2**inputs,
                "count s": seconds,
                "Ganak alone s": alone.result()[0],
            }


def _on_files(settings: Settings) -> Iterator[dict[str, Any]]:
    """All of a file's probabilities, against Ganak's one count."""
    with peer_processes() as pool:
        for kb in (kb for path in settings.files for kb in readable_files(path)):
            seconds, result = timed(partial(jaxsat.marginals, kb))
            formula = kb.clauses(0), kb.store.max_atoms
            theirs, count = pool.submit(clause_learning.timed_count, *formula).result()
            yield {
                "file": kb.names[0],
                "atoms": kb.store.max_atoms,
                "status": result.status[0],
                "same count": bool(result.diagnostics.get("models", [None])[0] == count),
                "ms": seconds * 1e3,
                "Ganak ms": theirs * 1e3,
            }


def reach(settings: Settings) -> Iterator[dict[str, Any]]:
    """How many random KBs the default `marginals` answers exactly."""
    warnings.simplefilter("ignore", jaxsat.JaxsatWarning)
    for n_atoms, ratios in _RATIOS.items():
        for ratio in ratios:
            size = (settings.count(100), n_atoms, round(ratio * n_atoms))
            kbs = jaxsat.random_kbs(*size, seed=settings.seed)
            seconds, result = timed(partial(jaxsat.marginals, kbs))
            outcome = {"exact": _n_exact(result), "ms/KB": seconds / len(kbs) * 1e3}
            yield {"atoms": n_atoms, "ratio": ratio, "KBs": len(kbs), **outcome}


def samples(settings: Settings) -> Iterator[dict[str, Any]]:
    """Fifty samples for each listed model, and Pearson's test of them."""
    for n_atoms, n_clauses in ((20, 45), (50, 200), (100, 425)):
        kbs = jaxsat.random_kbs(40, n_atoms, n_clauses, seed=settings.seed)
        kb = kbs[int(np.argmin([abs((x or 0) - 2000) for x in jaxsat.count(kbs).counts]))]
        listed = jaxsat.models(kb).models[0]
        places = {model.tobytes(): place for place, model in enumerate(listed)}
        for prior in (0.5, 0.55):
            draw = partial(
                jaxsat.models, kb, sample=50 * len(listed), priors=prior, seed=settings.seed
            )
            seconds, result = timed(draw)
            seen = np.bincount([places[x.tobytes()] for x in result.models[0]], None, len(listed))
            weights = np.where(listed > 0, prior, 1 - prior).prod(axis=1)
            yield {
                "atoms": n_atoms,
                "prior": prior,
                "models": len(listed),
                "µs/sample": seconds / seen.sum() * 1e6,
                "p-value": float(chisquare(seen, weights / weights.sum() * seen.sum()).pvalue),
            }


def _n_exact(result: jaxsat.Marginals) -> int:
    return int(np.isin(result.status, ["exact", "unsat"]).sum())
