"""Counts a search's steps, and ends it at a limit."""

import math
import time


class Spent(Exception):
    pass


class Budget:
    def __init__(self, max_steps: int | None, timeout: float | None) -> None:
        self.steps, self._most = 0, max_steps or math.inf
        self._deadline = time.monotonic() + (timeout or math.inf)

    @property
    def seconds_left(self) -> float | None:
        return None if self._deadline == math.inf else max(self._deadline - time.monotonic(), 1e-3)

    def step(self) -> None:
        if self.steps >= self._most or time.monotonic() > self._deadline:
            raise Spent
        self.steps += 1
