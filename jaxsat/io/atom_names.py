"""Atoms' names from comments, which have no standard form and can be mistaken for prose."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

# Kconfig models give a type, and perhaps a default, after the name.
_TYPE = re.compile(r"(?:\w+_)?(?:non)?bool(?:ean)?|tristate|string|int|hex")
# What a file's preamble counts, as in "c 3 colours".
_COUNTED = re.compile(
    r"(?:atom|bit|block|cell|class|clause|colou?r|column|constraint|edge|gate|hole|input|literal|"
    r"model|node|output|pigeon|queen|round|row|solution|step|var|variable)(?P<plural>e?s)?[.,;]?"
    r"|vertex|(?P<irregular>vertices)",
    re.IGNORECASE,
)
_LONGEST_PHRASE = 200
_LINE_BREAKS = str.maketrans("\0\r\n", "   ")


@dataclass
class NameLines:
    stated: dict[int, str] = field(default_factory=dict)  # by `c varname`, which leaves no doubt
    _words: dict[int, str] = field(default_factory=dict)
    _counts: dict[int, str] = field(default_factory=dict)
    _phrases: dict[int, str] = field(default_factory=dict)

    def add(self, atom: int, text: str) -> None:
        """Take a name from a comment that starts with an atom's number."""
        word, *rest = text.split(None, 2)
        if not rest and _could_be_a_count(atom, word):
            self._counts[atom] = word
        elif not rest or _TYPE.fullmatch(rest[0]):
            self._words[atom] = word
        elif len(text) <= _LONGEST_PHRASE:
            self._phrases[atom] = text.strip()

    def names(self, n_atoms: int) -> dict[int, str]:
        """Counts and phrases are names only as part of what is plainly a list of names."""
        stated, words, counts, phrases = (
            {atom: name for atom, name in lines.items() if 1 <= atom <= n_atoms}
            for lines in (self.stated, self._words, self._counts, self._phrases)
        )
        if not words and max(counts, default=1) > 1 and not _lists_all(counts, n_atoms):
            counts = {}
        sure = counts | words | stated
        evidence = bool(sure) + (len(phrases | sure) == n_atoms)
        return {a: x for a, x in phrases.items() if evidence + x[0].isupper() >= 2} | sure


def format_names(names: Mapping[int, str]) -> list[str]:
    """The comments that name the atoms, in the usual form wherever that reads back."""
    lines = []
    for atom, name in sorted(names.items()):
        name = name.translate(_LINE_BREAKS)
        plain = name.split() == [name] and not _could_be_a_count(atom, name)
        lines.append(f"c {atom} {name}" if plain else f"c varname {atom} {name}")
    return lines


def _could_be_a_count(number: int, word: str) -> bool:
    match = _COUNTED.fullmatch(word)
    return match is not None and bool(match["plural"] or match["irregular"]) == (number != 1)


def _lists_all(names: dict[int, str], n_atoms: int) -> bool:
    return len(names) == n_atoms and list(names) == sorted(names)
