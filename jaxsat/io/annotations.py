"""DIMACS lines that are not clauses but carry meaning: atom names, weights and projections."""

import re
import string

from jaxsat.core.errors import InputError, warn
from jaxsat.core.limits import MAX_ATOMS
from jaxsat.io.atom_names import NameLines, format_names
from jaxsat.io.decoding import TYPOGRAPHY
from jaxsat.kb.batch import Source
from jaxsat.kb.weights import WeightLines

_BLANK = r"[^\S\n]"
_BARE = rf"(?P<bare>w|vp){_BLANK}++(?P<values>[+-]?[0-9].*)"
_KEYS = "weights?|varname|ind|show|max|w|vp|t|must multiply by"
# With a line feed in front, a search skips from line to line.
_ANNOTATION = re.compile(
    rf"\n{_BLANK}*+(?:[cC]{_BLANK}++(?P<atom>[0-9]{{1,9}})\$?{_BLANK}++(?P<name>\S.*)|{_BARE}"
    rf"|[-+0-9 \t]*+[cC](?:{_BLANK}++|(?=p))"
    rf"(?P<key>[pP]{_BLANK}++[A-Za-z]++|(?ai:{_KEYS}))\b(?P<rest>.*))"
)
# The annotations that are no comments, and the start of those that can be of any length.
BARE_LINE = re.compile(rf"^{_BLANK}*+{_BARE}", re.MULTILINE)
LIST_START = re.compile(r"\s*+(?:c\s++(?:weights|ind|p\s++show)|vp)\s", re.IGNORECASE)

_LITERAL_WEIGHT = re.compile(r"\s*+([+-]?[0-9]{1,9})\s++(\S++)(?:\s++0)?\s*")
_ATOMS = re.compile(r"(?:\s*+[0-9]{1,9}+(?!\S))++\s*")
_NUMBERS = re.compile(r"(?:\s++[+-]?\.?[0-9][-+0-9eE./]*+)++\s*")
_STARTS_WITH_NUMBER = re.compile(r"\s++[+-]?\.?[0-9]")
_VARNAME = re.compile(r"\s++([0-9]{1,9})\s++(\S.*)")
_TASK = re.compile(r"\s++(\w*mc\S*)\s*")
_TASKS = ("mc", "wmc", "pmc", "pwmc", "wpmc")
_HARMLESS = ("p optshow", "p cnf", "p wcnf", "p edge", "p col")  # a hint, and old headers


class Annotations:
    """Reads a file a piece at a time."""

    def __init__(self, name: str) -> None:
        self.bare_keys: set[str] = set()
        self.shown: set[int] | None = None
        # In the counting format of 2020, a literal without a line weighs 1.
        self.is_wcnf = False
        self._name, self._names, self._weights = name, NameLines(), WeightLines(name)
        self._listed, self._list_line, self._half_pair = 0, 0, list[str]()
        self._task, self._show_line = ("", 0), 0
        self._unread: dict[str, str] = {}  # a warning for each kind of line

    def read(self, piece: str, line: int) -> None:
        if not _could_annotate(piece):
            return
        piece, counted = "\n" + piece, 0
        for match in _ANNOTATION.finditer(piece):
            if match["atom"]:
                if (atom := int(match["atom"])) <= MAX_ATOMS:
                    self._names.add(atom, match["name"])
                continue
            line, counted = line + piece.count("\n", counted, match.start()), match.start()
            if match["bare"]:
                self._read_bare(match["bare"], match["values"].translate(TYPOGRAPHY), line)
            elif not self._read_comment(key := _plain_key(match["key"]), match["rest"], line):
                self._note_unread(key, line, f"{match[0].strip()[:40]!r} is not understood")

    def source(self, n_atoms: int, written_clauses: int, strict: bool) -> Source:
        if self._list_line and (self._listed != n_atoms or self._half_pair not in ([], ["0"])):
            found = 2 * self._listed + len(self._half_pair)
            cause = f"'c weights' needs two numbers for each of {n_atoms} atoms, not {found}"
            self._weights.note_fault(self._list_line, cause)
        if self.is_wcnf and (lone := self._weights.first_without_opposite()):
            warn(f"{self._name}:{lone[1]}: literal {-lone[0]} has no weight; in 'p wcnf' it is 1")
        weights, fault = self._weights.pairs(n_atoms)
        if strict and self._weights.fault:
            raise InputError(self._weights.fault)

        projection = self._projection(n_atoms)
        task, line = self._task
        if task and ((weights and "w" not in task) or (projection is not None and "p" not in task)):
            self._note_unread(
                "t", line, f"the task {task} disagrees with the weights or projection"
            )
        for message in self._unread.values():
            warn(message)
        names = self._names.names(n_atoms)
        return Source(self._name, written_clauses, names, weights, projection, 0, fault)

    def _read_bare(self, key: str, values: str, line: int) -> None:
        self.bare_keys.add(key)
        if key == "vp":
            if not self._read_shown(values, line):
                raise InputError(f"{self._name}:{line}: a projection reads 'vp ATOM ATOM ... 0'")
        elif not (match := _LITERAL_WEIGHT.fullmatch(values)):
            self._weights.note_fault(line, "a weight line reads 'w LITERAL WEIGHT'")
        elif self.is_wcnf:
            self._weights.add(int(match[1]), match[2], line, opposite=1)
        elif not re.fullmatch(r"-1(?:\.0*)?", match[2]):  # Cachet's way of giving none
            self._weights.add(int(match[1]), match[2], line)

    def _read_comment(self, key: str, rest: str, line: int) -> bool:
        """Follow a comment. Return False if it looks meant for a program, but cannot be
        followed."""
        if key == "varname" and (match := _VARNAME.fullmatch(rest)):
            self._names.stated[min(int(match[1]), MAX_ATOMS + 1)] = match[2].strip()
            return True
        rest = rest.translate(TYPOGRAPHY)
        if key == "p weight":
            if match := _LITERAL_WEIGHT.fullmatch(rest):
                self._weights.add(int(match[1]), match[2], line)
            else:
                self._weights.note_fault(line, "a weight line reads 'c p weight LITERAL WEIGHT 0'")
            return True
        if key == "weights" and _NUMBERS.fullmatch(rest):
            self._read_weight_list(rest.split(), line)
            return True
        if key in ("p show", "ind") and self._read_shown(rest, line):
            return True
        if key == "t":
            match = _TASK.fullmatch(rest.lower())
            if match and match[1] in _TASKS:
                self._task = match[1], line
            return not match or match[1] in _TASKS
        if key in ("weight", "show", "max", "w", "vp"):  # these start prose too
            return not (_NUMBERS.fullmatch(rest) and len(rest.split(None, 1)) > 1)
        return key in _HARMLESS or not _STARTS_WITH_NUMBER.match(rest)

    def _read_weight_list(self, numbers: list[str], line: int) -> None:
        """Each atom's true and false weight in turn."""
        numbers, self._list_line = self._half_pair + numbers, self._list_line or line
        for true, false in zip(numbers[::2], numbers[1::2], strict=False):
            self._listed += 1
            if self._listed <= MAX_ATOMS:
                self._weights.add(self._listed, true, line)
                self._weights.add(-self._listed, false, line)
        self._half_pair = numbers[len(numbers) // 2 * 2 :]

    def _read_shown(self, text: str, line: int) -> bool:
        if not _ATOMS.fullmatch(text):
            return False
        self.shown = set() if self.shown is None else self.shown
        self.shown.update(min(int(atom), MAX_ATOMS + 1) for atom in text.split())
        self.shown.discard(0)
        self._show_line = self._show_line or line
        return True

    def _projection(self, n_atoms: int) -> tuple[int, ...] | None:
        if self.shown is None:
            return None
        if max(self.shown, default=0) > n_atoms:
            self._note_unread("", self._show_line, f"a projected atom is past the last, {n_atoms}")
        atoms = tuple(sorted(atom for atom in self.shown if atom <= n_atoms))
        return None if len(atoms) == n_atoms else atoms

    def _note_unread(self, key: str, line: int, cause: str) -> None:
        if len(self._unread) < 10:
            self._unread.setdefault(key, f"{self._name}:{line}: {cause}, and is ignored")


def _could_annotate(piece: str) -> bool:
    """A quick test for annotations, which spares most pieces a search of every line."""
    if not any(letter in piece for letter in "cCwv"):
        return False
    return any(map(piece.__contains__, string.digits)) or any(
        map(piece.lower().__contains__, ("mc", "weight"))
    )


def _plain_key(key: str) -> str:
    return " ".join(key.lower().split())


def format_annotations(source: Source) -> list[str]:
    if source.weight_fault and not source.weights:  # writing would lose them
        raise InputError(source.weight_fault)
    lines = format_names(source.atom_names)
    for atom, (true, false) in sorted(source.weights.items()):
        lines += [f"c p weight {atom} {true!r} 0", f"c p weight {-atom} {false!r} 0"]
    if source.projection is not None:
        lines.append(" ".join(["c p show", *map(str, source.projection), "0"]))
    return lines
