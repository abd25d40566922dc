"""Times a call on one device and back end, at growing batch sizes."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field
from functools import partial
from statistics import median
from typing import Any, NamedTuple

import numpy as np

from jaxsat.cli.bench import works
from jaxsat.cli.bench.errors import Specimen
from jaxsat.cli.doctor.examination import Place
from jaxsat.core import status
from jaxsat.core.context import AUTO
from jaxsat.engine import devices
from jaxsat.engine.usage import totals
from jaxsat.kb.batch import KBBatch

_GROWTH, _SMALL_GROWTH, _LARGEST_BATCH = 16, 4, 1 << 16
MOST_CLAUSES = 1 << 25  # in a batch
# A card's time hardly grows until it is full, so a small batch says little of the next.
_PATIENCE_WITH_A_CARD = 8


class Timing(NamedTuple):
    result: Any
    seconds: list[float]
    compile_seconds: float


def timed(call: Callable[[], Any]) -> tuple[float, Any]:
    started = time.perf_counter()
    result = call()
    return time.perf_counter() - started, result


def time_repeatedly(call: Callable[[], Any], repeats: int) -> Timing:
    """After one call that warms up. Compiling is taken out, whenever it happens."""
    seconds, at_first = [], totals.seconds
    for _ in range(1 + repeats):
        before, (spent, result) = totals.seconds, timed(call)
        seconds.append(spent - (totals.seconds - before))
    return Timing(result, seconds[1:], totals.seconds - at_first)


@dataclass
class Stopwatch:
    """It keeps the KBs and their right answers from one series to the next."""

    batches: Sequence[int]  # if empty, they grow while a call should stay within `seconds`
    seconds: float
    repeats: int
    seed: int
    threads: int | None
    _drawn: dict[int, KBBatch] = field(default_factory=dict)
    _specimens: dict[tuple[int, int], Specimen] = field(default_factory=dict)

    def series(self, place: Place, name: str, n_atoms: int) -> Iterator[dict[str, Any]]:
        if self.batches:
            yield from (self._measured(place, name, self._kbs(x, n_atoms)) for x in self.batches)
            return
        allowed = self.seconds * (1 if place.device == "cpu" else _PATIENCE_WITH_A_CARD)
        count, most = 1, min(_LARGEST_BATCH, MOST_CLAUSES // works.clauses_for(n_atoms))
        while count <= most:
            yield (record := self._measured(place, name, self._kbs(count, n_atoms)))
            room = min(allowed / record["seconds"], most / count)
            if room < _SMALL_GROWTH and (count > 1 or record["seconds"] > allowed):
                return
            count *= _GROWTH if room >= _GROWTH else _SMALL_GROWTH

    def _kbs(self, count: int, n_atoms: int) -> KBBatch:
        if len(self._drawn.get(n_atoms, ())) < count:
            self._drawn[n_atoms] = works.draw(count, n_atoms, self.seed)
        return self._drawn[n_atoms][:count]

    def _measured(self, place: Place, name: str, kbs: KBBatch) -> dict[str, Any]:
        work, n_atoms = works.WORKS[name], kbs.store.max_atoms
        device = "cpu" if place.device == "cpu" else AUTO
        call = partial(work.call, kbs, device=device, backend=place.backend, threads=self.threads)
        with devices.only(place.jax_devices) if place.jax_devices else nullcontext():
            result, seconds, compile_seconds = time_repeatedly(call, self.repeats)

        errors = []
        for row in {0, len(kbs) - 1}:
            if (key := (n_atoms, row)) not in self._specimens:
                self._specimens[key] = Specimen(kbs[row])
            errors.append(work.error(self._specimens[key], result, row))
        error = float(np.max(errors))
        is_unsound = status.among(result.status, status.UNSAT, status.EMPTY).any()
        return {
            "work": name,
            "atoms": n_atoms,
            "clauses": works.clauses_for(n_atoms),
            "kbs": len(kbs),
            "device": place.device,
            "backend": place.backend,
            "kbs_per_second": len(kbs) / median(seconds),
            "kbs_per_second_low": len(kbs) / max(seconds),
            "kbs_per_second_high": len(kbs) / min(seconds),
            "seconds": median(seconds),
            "compile_seconds": compile_seconds,
            "repeats": self.repeats,
            "seed": self.seed,
            "answered": float(status.among(result.status, status.SAT, *status.ESTIMATES).mean()),
            "error": error,
            "ok": bool(error <= work.allowed_error and not is_unsound),
        }
