"""What running the kernels took: the back ends that ran, and the time spent compiling."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from jaxsat.core import native
from jaxsat.engine.backends import JAX, NATIVE


@dataclass
class CompileTotals:
    """Over all kernels that were made ready, and the part of it for those found on disk."""

    count: int = 0
    seconds: float = 0.0
    load_seconds: float = 0.0  # JAX must trace a kernel to find it
    processor_seconds: float = 0.0  # of all the compiler's threads

    def add(self, seconds: float, processor_seconds: float, from_cache: bool) -> None:
        self.count, self.seconds = self.count + 1, self.seconds + seconds
        self.load_seconds += from_cache * seconds
        self.processor_seconds += processor_seconds


totals = CompileTotals()
_watchers: ContextVar[tuple[set[str], ...]] = ContextVar("backends", default=())


@contextmanager
def watching_backends() -> Iterator[set[str]]:
    """Yields the set of back ends and accelerators that run this thread's kernels meanwhile."""
    token = _watchers.set((*_watchers.get(), used := set[str]()))
    try:
        yield used
    finally:
        _watchers.reset(token)


def note_backend(backend: str, device: str = "cpu") -> None:
    for used in _watchers.get():
        used.update({backend, device} - {"cpu"})


def kind_of_device(used: set[str]) -> str:
    """An accelerator's, if one ran any kernel."""
    return min(used - {NATIVE, JAX}, default="cpu")


def describe_backends(used: set[str]) -> dict[str, str | None]:
    """The two fields of summaries and stored results. They are None where no such kernel ran."""
    return {
        "backend": "+".join(name for name in (NATIVE, JAX) if name in used) or None,
        "instruction_set": native.instruction_set() if NATIVE in used else None,
    }
