"""Reads what a solver prints under the SAT competition's rules: one `s` line, `v` lines that end
in 0, and the exit code 10 or 20. Any other line is a comment."""

import re
import signal
from typing import Any, NamedTuple

import numpy as np

from jaxsat.core import status

_VERDICTS = {b"SATISFIABLE": status.SAT, b"UNSATISFIABLE": status.UNSAT, b"UNKNOWN": status.UNKNOWN}
_EXIT_CODES = {10: status.SAT, 20: status.UNSAT}
_TELLING_LINE = re.compile(rb"^[sv][ \t].*\n", re.M)
_LITERAL = re.compile(rb"[-+]?[0-9]{1,9}")
_BYTES_AN_ATOM, _SPARE_BYTES = 32, 1 << 16  # of those lines


class Answer(NamedTuple):
    status: str
    reason: str
    failure: str = ""  # what the program did wrong
    true_atoms: Any = slice(0)  # from 0


class Transcript:
    """Keeps only the lines that tell, so that no program can fill the memory."""

    def __init__(self, n_atoms: int) -> None:
        self._n_atoms, self._room = n_atoms, _BYTES_AN_ATOM * n_atoms + _SPARE_BYTES
        self._lines, self._unfinished = bytearray(), bytearray()

    def read(self, output: bytes) -> bool:
        """Takes the next piece, and says whether the program is to go on."""
        head, newline, tail = output.rpartition(b"\n")
        if newline:
            self._lines += b"".join(_TELLING_LINE.findall(bytes(self._unfinished) + head + newline))
            self._unfinished.clear()
        self._unfinished += tail
        if self._unfinished[:2] not in (b"s", b"v", b"s ", b"v ", b"s\t", b"v\t"):
            del self._unfinished[2:]
        return len(self._lines) + len(self._unfinished) <= self._room

    def answer(self, ending: Any) -> Answer:
        if not self.read(b"\n"):
            return _bad("printed far more s and v lines than a model needs")
        lines = bytes(self._lines).splitlines()
        said = {line[1:].strip() for line in lines if line[:1] == b"s"}
        verdict = _VERDICTS.get(next(iter(said))) if len(said) == 1 else None
        values = [word for line in lines if line[:1] == b"v" for word in line[1:].split()]
        # A model is checked, so it stands however the program then ended.
        if verdict == status.SAT and (values[-1:] == [b"0"] or ending.code in (0, 10)):
            return self._model(values)
        if ending.is_timeout:
            return Answer(status.UNKNOWN, status.TIMEOUT)
        if ending.code not in (0, *_EXIT_CODES):
            last_words = f": {ending.last_error}" if ending.last_error else ""
            return Answer(status.UNKNOWN, status.CRASHED, _death(ending.code) + last_words)
        if verdict is None:
            return _bad("printed no s line with one verdict, such as 's SATISFIABLE'")
        if _EXIT_CODES.get(ending.code, verdict) != verdict:
            return _bad(f"said {verdict}, but ended with the code {ending.code}")
        return Answer(verdict, status.CLAIMED if verdict == status.UNSAT else status.NO_MODEL)

    def _model(self, words: list[bytes]) -> Answer:
        """An atom that the program leaves out is false."""
        if self._n_atoms and not words:
            return _bad("said sat, but printed no v line with its model")
        if not all(map(_LITERAL.fullmatch, words)):
            return _bad("printed a v line that holds more than literals")
        literals = np.array(list(map(int, words)), np.int64)
        if np.abs(literals).max(initial=0) > self._n_atoms:
            return _bad(f"gave a value to an atom past the KB's {self._n_atoms:,}")
        if np.isin(-literals[literals > 0], literals).any():
            return _bad("gave an atom both values")
        return Answer(status.SAT, status.MODEL, true_atoms=literals[literals > 0] - 1)


def _bad(failure: str) -> Answer:
    return Answer(status.UNKNOWN, status.BAD_OUTPUT, failure)


def _death(code: int) -> str:
    if code < 0:
        return f"was ended by a signal ({signal.strsignal(-code)})"
    return f"ended with the code {code}"
