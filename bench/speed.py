"""Times jaxsat's public calls against peers: the same KBs, accuracy and cores, in one run."""

import sys
from collections.abc import Iterator
from concurrent.futures import Executor
from functools import partial
from importlib.util import find_spec
from statistics import median
from typing import Any

import jaxsat
from bench.contests import LARGE_SIZES, SIZES, WORK, Rival, Work
from bench.memory import peak_megabytes
from bench.pool import Batch, peer_processes, run_peer
from bench.settings import Settings
from jaxsat.cli.bench.timing import timed
from jaxsat.engine.usage import totals

_ROUNDS = 3
_REPEATS = 5  # of jaxsat's call in a round, since it is short
_CHECKED_KBS = 128  # accuracy is judged on the first of the KBs


def batches(settings: Settings) -> Iterator[tuple[str, Work, int | None, Batch]]:
    """Each work at each size, with that size's place among those that have targets."""
    for size in settings.sizes or SIZES + LARGE_SIZES:
        rank = sum(size[0] > n_atoms for n_atoms in (10, 50, 200))
        for name, work in ((x, w) for x, w in WORK.items() if x in (settings.work or WORK)):
            if rank < len(work.counts):
                batch = Batch(
                    settings.count(work.counts[rank]), *size, 3, settings.seed, has_model(size)
                )
                yield name, work, SIZES.index(size) if size in SIZES else None, batch


def has_model(size: tuple[int, int]) -> bool | None:
    """Large KBs are not sifted, since their verdicts are out of reach."""
    return size[0] <= 100 or None


def measure(settings: Settings) -> Iterator[dict[str, Any]]:
    with peer_processes() as pool:
        for name, work, place, batch in batches(settings):
            kbs, compiled_before = batch.draw(), totals.seconds
            ours = partial(work.ours, **settings.where)
            results, compile_seconds = ours(kbs), totals.seconds - compiled_before
            expected = None
            if work.reference and _is_present(work.reference):
                reference = next(iter(work.reference.settings.values()))
                expected = run_peer(pool, reference, batch, min(len(kbs), _CHECKED_KBS))
            judged = expected is not None or not work.reference
            row = {"work": name, "atoms": batch.n_atoms, "clauses": batch.n_clauses}
            own = {
                "compile s": compile_seconds,
                "peak MB": peak_megabytes(partial(ours, kbs), settings.device),
                "error": work.error(results, expected) if judged else None,
            }
            rivals = [x for x in work.rivals if batch.n_atoms <= x.most_atoms and _is_present(x)]
            rivals *= judged and not settings.alone
            if not rivals:
                yield (
                    row
                    | _rates(len(kbs), median(timed(partial(ours, kbs))[0] for _ in range(9)))
                    | own
                )
            for rival in rivals:
                contest = _contest(pool, work, rival, batch, kbs, ours, expected)
                target = None if place is None else rival.targets[place]
                met = None if target is None else contest["ratio"] >= target
                yield row | contest | {"target": target, "met": met} | own


def _is_present(rival: Rival) -> bool:
    if not (found := find_spec(rival.package) is not None):
        print(f"skipping {rival.name}: {rival.package} is not installed", file=sys.stderr)
    return found


def _rates(count: int, seconds: float) -> dict[str, Any]:
    return {"KBs": count, "KBs/s": count / seconds, "µs/KB": seconds / count * 1e6}


def _contest(
    pool: Executor,
    work: Work,
    rival: Rival,
    batch: Batch,
    kbs: jaxsat.KBBatch,
    ours: Any,
    expected: Any,
) -> dict[str, Any]:
    kbs = kbs[: max(2, round(len(kbs) * rival.share))]
    checked = min(len(kbs), _CHECKED_KBS, max(16, len(kbs) // 8))
    expected = expected and expected[:checked]

    ranks: dict[str, tuple[float, float]] = {}
    for setting, peer in rival.settings.items():
        trial = partial(run_peer, pool, peer, batch, checked)
        error = work.error(trial(), expected)  # this first trial also imports and compiles
        good = error <= work.allowed_error
        ranks[setting] = (0, timed(trial)[0]) if good else (error, 0)
        if sum(not error for error, _ in ranks.values()) == 2:  # the rest only cost more
            break
    setting = min(ranks, key=ranks.__getitem__)
    # The two sides take turns, so that a slow spell of the machine meets both.
    our_times, peer_times = [], []
    for _ in range(_ROUNDS):
        our_times += [timed(partial(ours, kbs))[0] for _ in range(_REPEATS)]
        seconds, theirs = timed(partial(run_peer, pool, rival.settings[setting], batch, len(kbs)))
        peer_times.append(seconds)
    return _rates(len(kbs), median(our_times)) | {
        "peer": rival.name,
        "setting": setting,
        "peer µs/KB": median(peer_times) / len(kbs) * 1e6,
        "peer error": work.error(theirs, expected),
        "ratio": median(peer_times) / median(our_times),
    }


def compare_devices(settings: Settings) -> Iterator[dict[str, Any]]:
    """The same KBs on the CPU and on the GPU, which needs far more of them to fill it."""
    for name, work, _, batch in batches(settings):
        kbs, seconds, results = batch._replace(size=16 * batch.size).draw(), {}, {}
        for device in ("gpu", "cpu"):
            results[device] = (call := partial(work.ours, kbs, device=device))()
            seconds[device] = median(timed(call)[0] for _ in range(3))
        yield {
            "work": name,
            "atoms": batch.n_atoms,
            "KBs": len(kbs),
            **{f"{device} KBs/s": len(kbs) / seconds[device] for device in ("cpu", "gpu")},
            "ratio": seconds["cpu"] / seconds["gpu"],
            "largest difference": float(abs(results["cpu"] - results["gpu"]).max()),
        }
