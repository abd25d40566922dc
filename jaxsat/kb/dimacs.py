"""DIMACS CNF text, read as it is found in the wild and written in its plain form.

Comments and the header are blanked but their line feeds stay, so that NumPy can read all the
literals in one call and a position in what is left still gives the line.
"""

import re
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple, NoReturn

import numpy as np

from jaxsat import native
from jaxsat.errors import InputError, warn
from jaxsat.kb.annotations import format_annotations, read_annotations
from jaxsat.kb.batch import KBBatch, Source
from jaxsat.kb.decoding import line_at
from jaxsat.kb.store import ClauseStore
from jaxsat.limits import MAX_ATOMS

_HEADER = re.compile(r"^[^\S\n]*[pP][^\S\n]+(?P<format>\S+)(?P<rest>.*)", re.MULTILINE)
_COUNTS = re.compile(r"\s+([0-9]{1,18})\s+([0-9]{1,18})\s*(?:c.*)?")
_CAPITAL_COMMENT = re.compile(r"^[^\S\n]*C(?:[^\S\n].*)?$", re.MULTILINE)
_COMMENT = re.compile(r"c.*")  # as in Kissat, a "c" starts a comment anywhere
_END_MARK = re.compile(r"^[^\S\n]*%\s*(?:0\s*)?", re.MULTILINE)
_STRAY = re.compile(r"[^0-9\s+-]|[+-](?:(?![0-9])|(?<=\S.)|0+\b)", re.ASCII)
_TOKEN = re.compile(r"\S+")
# What word processors make of a space and a minus sign.
TYPOGRAPHY = str.maketrans("\u00a0\u2009\u202f\u2212", "   -")

_XOR, _WCNF, _QDIMACS = "XOR-extended CNF", "WCNF (weighted MaxSAT)", "QDIMACS (quantified CNF)"
_FORMAT_OF_HEADER = {
    "wcnf": _WCNF,
    "xnf": _XOR,
    "gcnf": "GCNF (group CNF)",
    "pcnf": "a PSAT problem for jaxsat psat",
}
_FORMAT_OF_LINE = {"x": _XOR, "h": _WCNF, "a": _QDIMACS, "e": _QDIMACS}
_OTHER_LINE = re.compile(r"\s*([xhae])\s*-?[0-9]+(?:\s+-?[0-9]+)*\s*")
_WCNF_NAME = re.compile(r"\.wcnf(?:\.\w+)?$", re.IGNORECASE)


class _Header(NamedTuple):
    n_atoms: int
    n_clauses: int
    line: int


@dataclass
class _Reader:
    name: str
    body: str
    strict: bool

    def fail(self, line: int, cause: str) -> NoReturn:
        raise InputError(f"{self.name}:{line}: {cause}")

    def refuse(self, line: int, format_name: str) -> NoReturn:
        self.fail(line, f"this is {format_name}, not plain DIMACS CNF")

    def repair(self, line: int, cause: str, remedy: str) -> None:
        if self.strict:
            self.fail(line, cause)
        warn(f"{self.name}:{line}: {cause}; {remedy}")

    def line_of_token(self, index: int) -> int:
        return line_at(self.body, next(islice(_TOKEN.finditer(self.body), index, None)).start())

    def take_header(self) -> _Header | None:
        match = _HEADER.search(self.body)
        if not match:
            if _WCNF_NAME.search(self.name):  # since 2022 such files have no header
                self.refuse(1, _WCNF)
            return None
        line, kind = line_at(self.body, match.start()), match["format"].lower()
        if kind in _FORMAT_OF_HEADER:
            self.refuse(line, _FORMAT_OF_HEADER[kind])
        counts = _COUNTS.fullmatch(match["rest"])
        if kind != "cnf" or not counts:
            self.fail(line, f"the header must read 'p cnf ATOMS CLAUSES', not {_quote(match[0])}")
        if int(counts[1]) > MAX_ATOMS:
            self.fail(line, f"{int(counts[1]):,} atoms are over the limit of {MAX_ATOMS:,}")
        if second := _HEADER.search(self.body, match.end()):
            self.fail(line_at(self.body, second.start()), "a second header; a file holds one KB")
        self.body = self.body[: match.start()] + self.body[match.end() :]
        return _Header(int(counts[1]), int(counts[2]), line)

    def take_tokens(self) -> np.ndarray:
        original = self.body
        if "C" in self.body:
            self.body = _CAPITAL_COMMENT.sub("", self.body)
        self.body = _COMMENT.sub("", self.body)
        if "%" in self.body and (end := _END_MARK.search(self.body)):
            if end.end() < len(self.body):
                self.fail(line_at(self.body, end.end()), "text after '%', which ends the clauses")
            self.body = self.body[: end.start()]

        if stray := _STRAY.search(self.body):
            line = line_at(self.body, stray.start())
            if other := _OTHER_LINE.fullmatch(self.body.split("\n", line)[line - 1]):
                self.refuse(line, _FORMAT_OF_LINE[other[1]])
            found = original.split("\n", line)[line - 1]
            self.fail(line, f"expected DIMACS literals such as '1 -2 0', not {_quote(found)}")
        if not self.body.strip():
            return np.zeros(0, np.int64)
        # Read as floats, a number too long for an integer stays large and is refused below.
        tokens = np.fromstring(self.body, np.float64, sep=" ")
        if len(huge := np.flatnonzero(np.abs(tokens) > MAX_ATOMS)):
            self.fail(self.line_of_token(huge[0]), f"an atom is over the limit of {MAX_ATOMS:,}")
        return tokens.astype(np.int64)

    def split_clauses(self, tokens: np.ndarray, header: _Header | None) -> np.ndarray:
        """Each clause's width."""
        ends = np.flatnonzero(tokens == 0)
        if len(tokens) and tokens[-1] != 0:
            line = self.line_of_token(len(tokens) - 1)
            self.repair(line, "the last clause does not end in 0", "read as if it did")
            ends = np.append(ends, len(tokens))
        widths = np.diff(ends, prepend=-1) - 1
        if header and not widths[header.n_clauses :][-1:].all():
            # Lone zeros at the end, beyond the declared clauses, are a trailer.
            widths = widths[: max(header.n_clauses, len(np.trim_zeros(widths, "b")))]
        if header and len(widths) != header.n_clauses:
            cause = (
                f"the header declares {header.n_clauses} clauses, but the file has {len(widths)}"
            )
            self.repair(header.line, cause, "all of them are read")
        declared = header.n_clauses if header else 0
        if len(undeclared := np.flatnonzero(widths[declared:] == 0)):
            line = self.line_of_token(ends[declared + undeclared[0]])
            self.repair(line, "a lone 0 that no header counts", "read as an empty clause")
        return widths


def parse_dimacs(text: str, name: str, strict: bool) -> tuple[ClauseStore, Source]:
    """One KB with its clauses as written."""
    if native.is_present() and text.isascii() and (parsed := _parse_plain(text, name)):
        return parsed
    reader = _Reader(name, text if text.isascii() else text.translate(TYPOGRAPHY), strict)
    header = reader.take_header()
    tokens = reader.take_tokens()
    n_atoms = int(np.abs(tokens).max(initial=0))
    if header is None:
        if not n_atoms:
            cause = "has no 'p cnf' header and no clauses" if text.strip() else "is empty"
            reader.fail(1, f"the file {cause}")
        reader.repair(reader.line_of_token(0), "no 'p cnf' header", "the counts come from the body")
    elif n_atoms > header.n_atoms:
        line = reader.line_of_token(int(np.argmax(np.abs(tokens) > header.n_atoms)))
        cause = f"the header declares {header.n_atoms} atoms, but the file uses up to {n_atoms}"
        reader.repair(line, cause, "all of them are read")
    else:
        n_atoms = header.n_atoms
    widths = reader.split_clauses(tokens, header)
    literals = tokens[tokens != 0].astype(np.int32)
    store = ClauseStore(np.array([n_atoms]), np.array([len(widths)]), widths, literals)
    return store, read_annotations(text, name, n_atoms, len(widths))


def _parse_plain(text: str, name: str) -> tuple[ClauseStore, Source] | None:
    """The native reader takes only a file that needs no repair, as nearly all are."""
    numbers, sizes = np.zeros(len(text) // 2 + 1, np.int32), np.zeros(4, np.int64)
    letters = np.frombuffer(text.encode(), np.uint8)
    native.call("read_plain_dimacs", {"text": letters}, {"numbers": numbers, "sizes": sizes})
    n_atoms, n_clauses, n_literals, commented = sizes.tolist()
    if not 0 <= n_atoms <= MAX_ATOMS:
        return None
    widths, literals = numbers[:n_clauses], numbers[n_clauses : n_clauses + n_literals]
    store = ClauseStore(sizes[:1], sizes[1:2], widths.astype(np.int64), literals.copy())
    return store, read_annotations(text[:commented], name, n_atoms, n_clauses)


def format_dimacs(kbs: KBBatch, row: int) -> str:
    clauses = kbs.clauses(row)
    lines = [f"p cnf {kbs.store.n_atoms[row]} {len(clauses)}"]
    lines += format_annotations(kbs.source(row))
    lines += [" ".join(map(str, [*clause, 0])) for clause in clauses]
    return "\n".join(lines) + "\n"


def _quote(line: str) -> str:
    line = line.strip()
    return repr(line if len(line) <= 40 else line[:40] + "…")
