"""From a file's numbers, a piece at a time, to its clauses. Only the kept ones take memory."""

from dataclasses import dataclass, field, replace

import numpy as np

from jaxsat.kb.simplify import normalise
from jaxsat.kb.store import ClauseStore

_NONE = np.zeros(0, np.int32)
_LONG_CLAUSE = 1 << 20


@dataclass
class ZeroEnded:
    """The usual reading, in which a 0 ends each clause."""

    count: int = 0  # as written
    stray_zero: tuple[int, int] | None = None  # the first empty clause not declared, and its line
    _stores: list[ClauseStore] = field(default_factory=list)
    _empty_at_end: int = 0  # these may turn out to be a trailer, so they are only counted
    _open: list[np.ndarray] = field(default_factory=list)  # the literals since the last 0
    _open_distinct: int = 0  # how many were left when their repeats last went

    def copy(self) -> "ZeroEnded":
        return replace(self, _stores=list(self._stores), _open=list(self._open))

    def add(self, numbers: np.ndarray, lines: np.ndarray, declared: int) -> None:
        if not len(ends := np.flatnonzero(numbers == 0)):
            self._extend_open(numbers)
            return
        widths = np.diff(ends, prepend=-1 - sum(map(len, self._open))) - 1
        ended = numbers[: ends[-1]]
        literals = np.concatenate([*self._open, ended[ended != 0]])
        self._open = [numbers[ends[-1] + 1 :].copy()]

        first = max(declared - self.count, 0)
        if not self.stray_zero and len(strays := first + np.flatnonzero(widths[first:] == 0)):
            self.stray_zero = self.count + int(strays[0]), int(lines[ends[strays[0]]])
        self.count += len(widths)
        used = int(np.flatnonzero(widths)[-1]) + 1 if len(literals) else 0
        if used:
            self._keep_empty(self._empty_at_end)
            self._stores.append(normalise(_store(widths[:used], literals)))
        self._empty_at_end += len(widths) - used

    def size(self, declared: int | None) -> int:
        """Lone zeros at the end, beyond the declared clauses, are a trailer."""
        if declared is None:
            return self.count
        return min(self.count, max(declared, self.count - self._empty_at_end))

    def store(self, n_atoms: int, declared: int | None) -> ClauseStore:
        self._keep_empty(self.size(declared) - (self.count - self._empty_at_end))
        joined, self._stores = ClauseStore.join(self._stores), []
        sizes = np.array([n_atoms]), np.array([len(joined.widths)])
        return ClauseStore(*sizes, joined.widths, joined.literals)

    def _keep_empty(self, count: int) -> None:
        if count:
            self._stores.append(_store(np.zeros(count, np.int64), _NONE))
        self._empty_at_end -= count

    def _extend_open(self, numbers: np.ndarray) -> None:
        self._open.append(numbers)
        if sum(map(len, self._open)) > 2 * self._open_distinct + _LONG_CLAUSE:
            literals = np.concatenate(self._open)
            self._open = [literals[np.sort(np.unique(literals, return_index=True)[1])]]
            self._open_distinct = len(self._open[0])


class Readings:
    """The usual reading and, while it is another and could fit, that with a clause on each line."""

    def __init__(self) -> None:
        self.by_zeros = ZeroEnded()
        self.by_lines: ZeroEnded | None = None
        self.first_open_line, self.last_line = 0, 0
        self._last_number, self._could_be_lines = 0, True

    def add(self, numbers: np.ndarray, lines: np.ndarray, declared: int | None) -> None:
        if not len(numbers):
            return
        if self._could_be_lines:
            self._add_by_lines(numbers, lines, declared)
        self.by_zeros.add(numbers, lines, declared or 0)
        self._last_number, self.last_line = int(numbers[-1]), int(lines[-1])

    def close(self, declared: int | None) -> bool:
        """Ends the last clause. Was its 0 missing?"""
        if is_open := self._last_number != 0:
            self.add(np.zeros(1, np.int32), np.array([self.last_line]), declared)
        return is_open

    def _add_by_lines(self, numbers: np.ndarray, lines: np.ndarray, declared: int | None) -> None:
        lines_before = np.append(self.last_line, lines[:-1])
        starts_line, follows_zero = lines > lines_before, np.append(self._last_number, numbers) == 0
        breaks = np.flatnonzero(starts_line & ~follows_zero[:-1] & ~follows_zero[1:])
        if len(breaks) and not self.by_lines:
            self.by_lines, self.first_open_line = self.by_zeros.copy(), int(lines_before[breaks[0]])
        too_many = (
            self.by_lines and declared is not None and self.by_lines.size(declared) > declared
        )
        if too_many or (follows_zero[:-1] & ~starts_line).any():
            self.by_lines, self._could_be_lines = None, False
        elif self.by_lines:
            ended = np.insert(numbers, breaks, 0), np.insert(lines, breaks, lines_before[breaks])
            self.by_lines.add(*ended, declared or 0)


def _store(widths: np.ndarray, literals: np.ndarray) -> ClauseStore:
    n_atoms = np.abs(literals).max(initial=0)
    return ClauseStore(np.array([n_atoms], np.int64), np.array([len(widths)]), widths, literals)
