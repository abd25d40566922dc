"""Peak memory: of one call, and of whole commands as their counts grow."""

import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import psutil

from bench.settings import Settings
from jaxsat.cli.bench.timing import timed
from jaxsat.engine.devices import find_devices

_MEASURED = (
    "import atexit, resource, sys; from jaxsat.cli.app import main;"
    "atexit.register(lambda: print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)); main()"
)
_SWEEP = 'count = {}\nseed = {}\n[kb]\natoms = 5\n[method]\nname = "poincare"\n'


def peak_megabytes(work: Callable[[], Any], device: str) -> float:
    """Of the whole process during the call, or on a GPU of the device so far."""
    process, finished = psutil.Process(), threading.Event()
    seen = [process.memory_info().rss]

    def watch() -> None:
        while not finished.wait(0.002):
            seen.append(process.memory_info().rss)

    (watcher := threading.Thread(target=watch)).start()
    try:
        work()
    finally:
        finished.set()
        watcher.join()
    return (find_devices(device)[0].memory_stats() or {}).get("peak_bytes_in_use", max(seen)) / 1e6


def measured_command(*arguments: Any) -> dict[str, float]:
    line = [sys.executable, "-c", _MEASURED, *map(str, arguments)]
    seconds, out = timed(lambda: subprocess.check_output(line, stderr=subprocess.DEVNULL))
    megabytes = int(out.split()[-1]) / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    return {"peak MB": megabytes, "seconds": seconds}


def commands(settings: Settings) -> Iterator[dict[str, Any]]:
    """`run` at 10 atoms and a `poincare` sweep at 5, each in a process of its own."""

    def row(command: str, count: int, *arguments: Any) -> dict[str, Any]:
        return {"command": command, "KBs": count} | measured_command(command, "--json", *arguments)

    # The first sweep fills the cache, and the second is the cost of starting.
    for count in (1, 1, settings.count(100_000), settings.count(1_000_000)):
        with TemporaryDirectory() as folder:
            (spec := Path(folder, "spec.toml")).write_text(_SWEEP.format(count, settings.seed))
            yield row("sweep", count, spec, "--out", Path(folder, "out"))
    yield row("run", count := settings.count(100_000), "--count", count, "--seed", settings.seed)
