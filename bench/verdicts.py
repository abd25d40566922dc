"""The default solver beside MiniSat and CaDiCaL, and on files beside the method cdcl."""

import warnings
from collections import Counter
from collections.abc import Iterator
from functools import partial
from typing import Any

import jaxsat
from bench.peers.clause_learning import PEERS
from bench.pool import Batch, in_turns, peer_processes
from bench.settings import Settings
from bench.solvers import peer_verdicts
from jaxsat.experiments.streams import file_blocks
from jaxsat.io.files import find_files

# KBs, atoms, width, and the target over MiniSat.
_FAMILIES = (
    (20_000, 20, 3, 15),
    (6000, 50, 3, 6),
    (1200, 100, 3, 5),
    (48, 200, 3, 8),
    (300, 50, 4, 1),
)


def compare(settings: Settings) -> Iterator[dict[str, Any]]:
    return _on_folders(settings) if settings.files else _at_the_threshold(settings)


def _at_the_threshold(settings: Settings) -> Iterator[dict[str, Any]]:
    with peer_processes() as pool:
        for count, n_atoms, width, target in _FAMILIES:
            batch = Batch(settings.count(count), n_atoms, width=width, seed=settings.seed)
            peers = {x: partial(peer_verdicts, pool, x, batch, batch.size) for x in PEERS}
            ours = partial(jaxsat.solve, batch.draw())
            seconds, results = in_turns({"auto": ours, **peers}, rounds=5 if n_atoms < 200 else 3)
            found = results["auto"].status == "sat"
            yield {
                "width": width,
                "atoms": n_atoms,
                "KBs": batch.size,
                **{f"{name} µs/KB": spent / batch.size * 1e6 for name, spent in seconds.items()},
                **{f"× {peer}": seconds[peer] / seconds["auto"] for peer in PEERS},
                "target": target,
                "differ": int(sum((results[peer] != found).sum() for peer in PEERS)),
            }


def _on_folders(settings: Settings) -> Iterator[dict[str, Any]]:
    warnings.simplefilter("ignore", jaxsat.JaxsatWarning)
    for folder in settings.files:
        kbs = readable_files(folder)
        sides = {method: partial(jaxsat.solve, kbs, method) for method in ("auto", "cdcl")}
        seconds, results = in_turns(sides, rounds=21)
        routes = Counter(results["auto"].method.tolist())
        yield {
            "files": folder,
            "routes": ", ".join(f"{count} {name}" for name, count in routes.items()),
            **{f"{name} ms": spent * 1e3 for name, spent in seconds.items()},
            "auto over cdcl": seconds["auto"] / seconds["cdcl"],
            "differ": int((results["auto"].status != results["cdcl"].status).sum()),
        }


def readable_files(path: str) -> jaxsat.KBBatch:
    """Collections often hold a few files of other formats."""
    blocks = file_blocks(find_files(path), False, lambda *_: 10**9, lambda _: None)
    return next(blocks, jaxsat.from_clauses([]))
