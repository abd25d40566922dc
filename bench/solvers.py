"""Every solver beside MiniSat and CaDiCaL: time, solve rate, and agreement."""

import warnings
from collections.abc import Iterator
from concurrent.futures import Executor
from functools import partial
from statistics import median
from typing import Any

import numpy as np

import jaxsat
from bench.peers.clause_learning import PEERS, first_model
from bench.pool import Batch, one_by_one, peer_processes, run_peer
from bench.settings import Settings
from jaxsat.cli.bench.timing import timed
from jaxsat.core.limits import TABLE_ATOMS
from jaxsat.core.registry import SOLVERS
from jaxsat.engine.usage import totals

_COUNTS = {10: 20_000, 20: 10_000, 50: 4_000, 100: 800}
_VARIANTS: dict[str, dict[str, Any]] = {
    name: {"method": name} for name in SOLVERS.built_in if name != "command"
} | {
    "dpll, shortest": {"method": "dpll", "branching": "shortest"},
    "walksat, probsat": {"method": "walksat", "rule": "probsat"},
}
_SMALL_FAMILIES: list[tuple[int, tuple[Any, Any, Any]]] = [
    (20_000, (5, (1, 12), (1, 3))),
    (15_000, (5, 21, 3)),
    (10_000, (8, (6, 20), 2)),
    (5_000, (10, 43, 3)),
]
_SECONDS = 1  # a slow method gets only as many KBs as fit this, and its peers the same ones
_FEWEST = 12


def compare(settings: Settings) -> Iterator[dict[str, Any]]:
    """Threshold 3-SAT, satisfiable or not."""
    with peer_processes() as pool:
        for n_atoms, count in _COUNTS.items():
            batch = Batch(max(_FEWEST, round(count * settings.scale)), n_atoms, seed=settings.seed)
            kbs = batch.draw()
            peer_verdicts(pool, "MiniSat", batch, len(kbs))  # the workers draw their KBs
            for name, options in _VARIANTS.items():
                if name != "exact" or n_atoms <= TABLE_ATOMS:
                    yield {"atoms": n_atoms, "method": name} | _row(pool, batch, kbs, options)


def _row(pool: Executor, batch: Batch, kbs: jaxsat.KBBatch, options: dict) -> dict[str, Any]:
    def ours(count: int) -> tuple[float, jaxsat.Verdicts]:
        compiled_before = totals.seconds
        seconds, result = timed(partial(jaxsat.solve, kbs[:count], **options))
        return seconds - (totals.seconds - compiled_before), result

    is_default = options["method"] in ("auto", "cdcl")
    seconds, result = ours(count := len(kbs) if is_default else _FEWEST)
    while count < len(kbs) and seconds < _SECONDS / 2:
        seconds, result = ours(count := min(len(kbs), int(count * min(_SECONDS / seconds, 32))))

    # The sides take turns, so that a slow spell of the machine meets both.
    times: dict[str, list[float]] = {name: [] for name in ("ours", *PEERS)}
    for _ in range(5 if options["method"] == "auto" else 1):
        times["ours"].append(ours(count)[0] if is_default else seconds)
        for peer in PEERS:
            spent, satisfiable = timed(partial(peer_verdicts, pool, peer, batch, count))
            times[peer].append(spent)
    micros = {name: median(values) / count * 1e6 for name, values in times.items()}
    return {
        "KBs": count,
        "found %": 100 * _share(result.status[satisfiable] == "sat"),
        "refuted %": 100 * _share(result.status[~satisfiable] == "unsat"),
        "µs/KB": micros["ours"],
        **{f"{peer} µs/KB": micros[peer] for peer in PEERS},
        **{f"× {peer}": micros[peer] / micros["ours"] for peer in PEERS},
    }


def reweighted(settings: Settings) -> Iterator[dict[str, Any]]:
    """Satisfiable threshold 3-SAT, at the default budgets."""
    for n_atoms, count in ((20, 10_000), (50, 2000), (100, 1000), (175, 400), (250, 40)):
        kbs = Batch(settings.count(count), n_atoms, None, 3, settings.seed, True).draw()
        row: dict[str, Any] = {"atoms": n_atoms, "KBs": len(kbs)}
        for name in ("cdcl", "auto", "walksat, probsat", "reweighted"):
            jaxsat.solve(kbs[:16], **_VARIANTS[name])
            seconds, result = timed(partial(jaxsat.solve, kbs, **_VARIANTS[name]))
            name = name.rpartition(" ")[2]
            if name in ("probsat", "reweighted"):
                row[f"{name} found %"] = 100 * _share(result.status == "sat")
            row[f"{name} ms/KB"] = seconds / len(kbs) * 1e3
        yield row | {"median steps": float(np.median(result.diagnostics["steps"]))}


def agreement(settings: Settings) -> Iterator[dict[str, Any]]:
    """Verdicts against CaDiCaL's: on 100,000 small KBs, half without propagation, or on files."""
    warnings.simplefilter("ignore", jaxsat.JaxsatWarning)
    parts: list[tuple[jaxsat.KBBatch, dict[str, Any]]] = [
        (Batch(settings.count(count), *family, settings.seed + flag).draw(), {"propagate": flag})
        for count, family in _SMALL_FAMILIES
        for flag in (True, False)
    ]
    if settings.files:
        parts = [(jaxsat.read(*settings.files), {"timeout": 0.2, "rotations": 1})]
    formulas = (kbs.clauses(row) for kbs, _ in parts for row in range(len(kbs)))
    truth = np.array(
        [[] not in x and first_model("cadical195", x, 0) is not None for x in formulas]
    )
    for name, options in _VARIANTS.items():
        results = [jaxsat.solve(kbs, **options, **budget) for kbs, budget in parts]
        verdicts = np.concatenate([result.status for result in results])
        failed = sum((result.reason == "check_failed").sum() for result in results)
        yield {
            "method": name,
            "KBs": len(truth),
            **{word: int((verdicts == word).sum()) for word in ("sat", "unsat", "unknown")},
            "wrong": int((verdicts == np.where(truth, "unsat", "sat")).sum() + failed),
        }


def peer_verdicts(pool: Executor, peer: str, batch: Batch, count: int) -> np.ndarray:
    models = run_peer(pool, one_by_one(first_model, PEERS[peer]), batch, count)
    return np.array([model is not None for model in models])


def _share(flags: np.ndarray) -> float:
    return float(flags.sum() / max(len(flags), 1))
