"""Signs of life from work whose length is not known beforehand. Only the command listens."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

FIRST_SECONDS, LATER_SECONDS = 2.0, 5.0

_listeners: list[Callable[[str], None]] = []


@contextmanager
def listening(listener: Callable[[str], None]) -> Iterator[None]:
    _listeners.append(listener)
    try:
        yield
    finally:
        _listeners.remove(listener)


class Ticker:
    """Passes a line on now and then, once its work has lasted a while."""

    def __init__(self) -> None:
        self._due = time.monotonic() + FIRST_SECONDS

    def tick(self, line: str) -> None:
        if (now := time.monotonic()) >= self._due:
            self._due = now + LATER_SECONDS
            for listener in _listeners:
                listener(line)
