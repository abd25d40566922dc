"""Times jaxsat's public calls against peers: the same KBs, accuracy and cores, in one run."""

from collections.abc import Iterator
from functools import partial
from statistics import median
from typing import Any

import numpy as np

import jaxsat
from bench.contests import CONTESTS, N_ATOMS, N_CLAUSES, Contest
from bench.peers.inequalities import Clauses
from bench.pool import PeerMap, peer_pool, timed
from jaxsat.batching.compiler import totals

_ROUNDS = 3
_REPEATS = 5  # of jaxsat's call in a round, since it is short
_CALIBRATION_KBS = 16


def measure(seed: int, scale: float, only: list[str]) -> Iterator[dict[str, Any]]:
    with peer_pool() as map_peer:
        for contest in (entry for entry in CONTESTS if entry.name in only or not only):
            count = max(2, round(contest.count * scale))
            kbs = jaxsat.random_kbs(count, N_ATOMS, N_CLAUSES, seed=seed, satisfiable=True)
            yield _compare(contest, kbs, map_peer)


def _compare(contest: Contest, kbs: jaxsat.KBBatch, map_peer: PeerMap) -> dict[str, Any]:
    clauses = [kbs.clauses(row) for row in range(len(kbs))]
    reference = map_peer(contest.reference, clauses) if contest.reference else None
    setting = _fastest_accurate_setting(contest, clauses, reference, map_peer)
    compiled_before = totals.seconds
    ours = contest.ours(kbs)

    # The two sides take turns, so that a slow spell of the machine meets both.
    our_times, peer_times = [], []
    for _ in range(_ROUNDS):
        our_times += [timed(partial(contest.ours, kbs))[0] for _ in range(_REPEATS)]
        seconds, theirs = timed(partial(map_peer, contest.peers[setting], clauses))
        peer_times.append(seconds)
    ratio = median(peer_times) / median(our_times)
    return {
        "work": contest.name,
        "KBs": len(kbs),
        "jaxsat µs/KB": median(our_times) / len(kbs) * 1e6,
        "compile s": totals.seconds - compiled_before,
        "peer": f"{contest.peer_name} ({setting})",
        "peer µs/KB": median(peer_times) / len(kbs) * 1e6,
        "ratio": ratio,
        "target": contest.target_ratio,
        "met": ratio >= contest.target_ratio,
        "accuracy": f"{contest.error_name} ≤ {contest.allowed_error:g}",
        "jaxsat error": contest.error(ours, reference),
        "peer error": contest.error(theirs, reference),
    }


def _fastest_accurate_setting(
    contest: Contest, clauses: list[Clauses], reference: np.ndarray | None, map_peer: PeerMap
) -> str:
    """Judged on the first few KBs only, which favours the peer."""
    size = max(_CALIBRATION_KBS, len(clauses) // 16)
    expected = None if reference is None else reference[:size]

    def rank(setting: str) -> tuple[float, float]:
        seconds, results = timed(partial(map_peer, contest.peers[setting], clauses[:size]))
        return max(contest.error(results, expected), contest.allowed_error), seconds

    map_peer(next(iter(contest.peers.values())), clauses[:size])  # starts the workers
    return min(contest.peers, key=rank)
