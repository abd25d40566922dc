"""DIMACS lines that are not clauses but carry meaning: atom names, weights and projections.

See docs/reference/files.md. A line that would change a count is either followed, or
kept as a fault that counting then raises. A verdict needs none of them.
"""

import re
import string
from fractions import Fraction

from jaxsat.core.errors import InputError, warn
from jaxsat.core.limits import MAX_ATOMS
from jaxsat.io.atom_names import NameLines
from jaxsat.io.decoding import TYPOGRAPHY
from jaxsat.kb.batch import Source
from jaxsat.kb.weights import WeightLines, parse_multiplier

_BLANK = r"[^\S\n]"
_BARE = rf"(?P<bare>w|vp){_BLANK}++(?P<values>[+-]?[0-9].*)"
_KEYS = f"weights?|varname|ind|show|max|w|vp|t|(?u:must{_BLANK}++multiply{_BLANK}++by)"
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
_TASK = re.compile(r"\s++(\w*mc\S*)(?:\s++0)?\s*")
_MULTIPLIER = re.compile(r"\s*+(\S++)(?:\s++0)?\s*")
_TASKS = ("mc", "wmc", "pmc", "pwmc", "wpmc")
_HARMLESS = ("p optshow", "p cnf", "p wcnf", "p edge", "p col")  # a hint, and old headers
_WEIGHT_KEYS = ("w", "weight", "weights", "t")
_DIRECTIVE_KEYS = ("p show", "must multiply by", "t")  # no prose starts like these
_TWO_NUMBERS = re.compile(r"(?:\s++[+-]?\.?[0-9]\S*+){2}")


class Annotations:
    """Reads a file a piece at a time."""

    def __init__(self, name: str) -> None:
        self.bare_keys: set[str] = set()
        self.shown: set[int] | None = None
        # In the counting format of 2020, a literal without a line weighs 1.
        self.is_wcnf = False
        self._name, self._names, self._weights = name, NameLines(), WeightLines(name)
        self._listed, self._list_line, self._half_pair = 0, 0, list[str]()
        self.task, self._task_line, self._show_line = "", 0, 0
        self._multiplier: Fraction | None = None
        self._could_be_cachet = True  # no weight is written in a way that Cachet lacks
        self._unread_weights: str | None = None
        self._count_fault: str | None = None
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
                self._note_unread(key, match["rest"], match[0].strip(), line)

    def note_count_fault(self, line: int, cause: str) -> None:
        self._count_fault = self._count_fault or f"{self._name}:{line}: {cause}"
        self._note("count", line, f"{cause}; that is ignored, except by a count")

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

        if self._unread_weights:
            weights, fault = {}, self._unread_weights
        projection = self._projection(n_atoms)
        if self.task and "w" not in self.task and (weights or fault):
            weights, fault = {}, None
            self._note(
                "t w", self._task_line, f"the task is {self.task}, so each weight is ignored"
            )
        has_both = bool(self.task and weights) and projection is not None
        if has_both and (line := self._weights.first_outside({*(projection or ())})):
            self._note("hidden", line, "in a count, a weight outside the projection is ignored")
        for message in self._unread.values():
            warn(message)
        is_cachet = "w" in self.bare_keys and self._could_be_cachet and not self.is_wcnf
        return Source(
            self._name,
            written_clauses,
            self._names.names(n_atoms),
            weights,
            projection,
            weight_fault=fault,
            count_fault=self._count_fault,
            unlisted_weight=0.5 if is_cachet and not self.task else 1,
            multiplier=1 if self._multiplier is None else self._multiplier,
            task=self.task,
        )

    def _read_bare(self, key: str, values: str, line: int) -> None:
        self.bare_keys.add(key)
        if key == "vp":
            if not self._read_shown(values, line):
                raise InputError(f"{self._name}:{line}: a projection reads 'vp ATOM ATOM ... 0'")
        elif not (match := _LITERAL_WEIGHT.fullmatch(values)):
            self._weights.note_fault(line, "a weight line reads 'w LITERAL WEIGHT'")
        elif self.is_wcnf:
            self._weights.add(int(match[1]), match[2], line, opposite=1)
        elif re.fullmatch(r"-1(?:\.0*)?", match[2]):  # Cachet's way of giving 1 and 1
            self._weights.add(int(match[1]), "1", line, opposite=1)
        else:
            self._could_be_cachet &= int(match[1]) > 0
            self._weights.add(int(match[1]), match[2], line)

    def _read_comment(self, key: str, rest: str, line: int) -> bool:
        """Follow a comment. Return False if it looks meant for a program, but cannot be
        followed."""
        if key == "varname" and (match := _VARNAME.fullmatch(rest)):
            self._names.stated[min(int(match[1]), MAX_ATOMS + 1)] = match[2].strip()
            return True
        rest = rest.translate(TYPOGRAPHY)
        if key == "p weight":
            self._could_be_cachet = False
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
            return not match or self._read_task(match[1], line)
        if key == "must multiply by":
            return self._read_multiplier(rest, line)
        if key in ("weight", "show", "max", "w", "vp"):  # these start prose too
            return not (_NUMBERS.fullmatch(rest) and len(rest.split(None, 1)) > 1)
        if key == "p show" or (key == "ind" and _ends_in_zero(rest)):
            return False
        return key in _HARMLESS or not _STARTS_WITH_NUMBER.match(rest)

    def _read_multiplier(self, text: str, line: int) -> bool:
        match = _MULTIPLIER.fullmatch(text)
        if (multiplier := match and parse_multiplier(match[1])) is None:
            return not any(map(str.isdigit, text))
        if self._multiplier not in (None, multiplier):
            self.note_count_fault(line, "a second multiplier differs from the first")
        self._multiplier = multiplier
        return True

    def _read_task(self, task: str, line: int) -> bool:
        if task in _TASKS:
            if self.task and sorted(task) != sorted(self.task):
                self.note_count_fault(line, f"the task {task} contradicts the earlier {self.task}")
            self.task, self._task_line = task, line
        return task in _TASKS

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
        shown, is_asked = self.shown, "p" in self.task
        if shown is None and is_asked:
            cause = f"the task {self.task} shows no atom, so the count is 1 or 0"
            self._note("t p", self._task_line, cause)
            shown = set()
        if shown is None or len(shown) == n_atoms == max(shown, default=0):
            return None
        if self.task and not is_asked:
            cause = f"the task is {self.task}, so the projection is ignored"
            self._note("t p", self._task_line, cause)
            return None
        if max(shown, default=0) > n_atoms:
            self.note_count_fault(self._show_line, f"a projected atom is past the last, {n_atoms}")
        atoms = tuple(sorted(atom for atom in shown if atom <= n_atoms))
        return None if len(atoms) == n_atoms else atoms

    def _note_unread(self, key: str, rest: str, text: str, line: int) -> None:
        """A line that may be prose gets only a warning. One that is plainly a directive would
        change the answer, and so becomes a fault."""
        cause = f"{text[:40]!r} is not understood"
        is_list = key in (*_WEIGHT_KEYS, "ind", "show", "vp") and _TWO_NUMBERS.match(rest)
        if not (key in _DIRECTIVE_KEYS or is_list or _ends_in_zero(rest)):
            self._note(key, line, f"{cause}, and is ignored")
        elif key in _WEIGHT_KEYS:
            self._unread_weights = self._unread_weights or f"{self._name}:{line}: {cause}"
            self._note(key, line, f"{cause}; that is ignored, except where weights are needed")
        else:
            self.note_count_fault(line, cause)

    def _note(self, kind: str, line: int, message: str) -> None:
        if len(self._unread) < 10:
            self._unread.setdefault(kind, f"{self._name}:{line}: {message}")


def _could_annotate(piece: str) -> bool:
    """A quick test for annotations, which spares most pieces a search of every line."""
    if not any(letter in piece for letter in "cCwv"):
        return False
    return any(map(piece.__contains__, string.digits)) or any(
        map(piece.lower().__contains__, ("mc", "weight"))
    )


def _ends_in_zero(text: str) -> bool:
    return text.rsplit(None, 1)[-1:] == ["0"]


def _plain_key(key: str) -> str:
    return " ".join(key.lower().split())
