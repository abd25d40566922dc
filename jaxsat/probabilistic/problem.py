"""PSAT problems, and their file form. docs/reference/files.md describes it."""

import re
from collections.abc import Iterator, Mapping, Sequence, Sized
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import NoReturn

import numpy as np

from jaxsat.core.checks import check_flag, check_value
from jaxsat.core.containers import mapping_of, members_of, sequence_of
from jaxsat.core.errors import InputError, warn
from jaxsat.core.limits import MAX_ATOMS
from jaxsat.io.annotations import Annotations
from jaxsat.io.decoding import TYPOGRAPHY, whole_lines
from jaxsat.io.files import open_text
from jaxsat.io.paths import PathLike
from jaxsat.kb.gathering import from_clauses
from jaxsat.kb.weights import parse_probability

_HEADER = re.compile(r"p\s+pcnf\s+([0-9]{1,18})\s+([0-9]{1,18})", re.IGNORECASE)
_LITERAL = re.compile(r"[+-]?0*[1-9][0-9]{0,17}")
_CONTENT = re.compile(r"^[^\S\n]*+[^c\s].*", re.MULTILINE)
_COMMENT = re.compile(r"(?:^|\s)(?:c|C(?:\s|$)).*")


@dataclass(frozen=True)
class PsatProblem:
    """Clauses that each hold with a probability.

    Args:
        clauses: lists of signed atom numbers.
        probabilities: one for each clause.
        n_atoms: by default the highest atom.
        name, atom_names: what results call the problem, and its atoms by number.

    >>> from jaxsat import PsatProblem
    >>> PsatProblem([[1], [-1, 2]], [0.7, 0.7]).n_atoms
    2
    """

    clauses: Sequence[Sequence[int]]
    probabilities: Sequence[float]
    n_atoms: int | None = None
    name: str = "problem"
    atom_names: Mapping[int, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for field_name in ("clauses", "probabilities"):
            if not isinstance(given := getattr(self, field_name), list | tuple | np.ndarray):
                vars(self)[field_name] = sequence_of(field_name, given, InputError)
        if not isinstance(self.clauses, np.ndarray) and not all(
            isinstance(x, Sized) for x in self.clauses
        ):
            vars(self)["clauses"] = [members_of("a clause", x, InputError) for x in self.clauses]
        vars(self)["atom_names"] = names = mapping_of("atom_names", self.atom_names)
        if not all(isinstance(k, Integral) and isinstance(x, str) for k, x in names.items()):
            raise InputError("atom_names maps atoms' numbers to their names, as in {1: 'rain'}")
        check_value("name", self.name, str)
        n_atoms = int(from_clauses([self.clauses], self.n_atoms).n_atoms[0])
        object.__setattr__(self, "n_atoms", n_atoms)
        if len(self.probabilities) != len(self.clauses):
            raise InputError(f"{self.name}: there must be one probability for each clause")
        for number, value in enumerate(self.probabilities):
            if not isinstance(value, Real) or not 0 <= float(value) <= 1:
                raise InputError(f"{self.name}, clause {number}: {value!r} is not in [0, 1]")


def read_psat(path: PathLike, *, strict: bool = False) -> PsatProblem:
    """Read clauses with probabilities from a file.

    Args:
        path: a file of lines `PROBABILITY LITERAL… 0` under the header `p pcnf ATOMS CLAUSES`.
        strict: as in `read`.

    Returns:
        The `PsatProblem`.

    >>> import jaxsat, pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = (file := pathlib.Path(folder, "a.pcnf")).write_text("p pcnf 2 1 \\n 0.7 1 -2 0")
    ...     print(jaxsat.read_psat(file).n_atoms)
    2
    """
    with open_text(path) as (blocks, name):
        return _parse(blocks, name, check_flag("strict", strict))


def _contents(blocks: Iterator[str], name: str, notes: Annotations) -> Iterator[tuple[int, str]]:
    """The lines that have more than a comment, with their numbers."""
    for piece, line in whole_lines(blocks, name):
        notes.read(piece, line)
        piece, counted = piece.translate(TYPOGRAPHY), 0
        for match in _CONTENT.finditer(piece):
            line, counted = line + piece.count("\n", counted, match.start()), match.start()
            if content := _COMMENT.sub("", match[0]).strip():
                yield line, content


def _parse(blocks: Iterator[str], name: str, strict: bool) -> PsatProblem:
    def fail(line: int, cause: str) -> NoReturn:
        raise InputError(f"{name}:{line}: {cause}")

    def repair(line: int, cause: str) -> None:
        if strict:
            fail(line, cause)
        warn(f"{name}:{line}: {cause}; the whole body is read")

    lines = _contents(blocks, name, notes := Annotations(name))
    # The header is required: without it, a plain clause "1 2 0" would pass for P(2) = 1.
    first, content = next(lines, (1, ""))
    if not (header := _HEADER.fullmatch(content)):
        found = f"not {content[:40]!r}" if content else "but this one has no content"
        fail(first, f"a PSAT file starts with 'p pcnf ATOMS CLAUSES', {found}")

    clauses, probabilities = [], []
    for number, content in lines:
        written, *literals = content.split()
        if (pair := parse_probability(written)) is None:
            fail(number, f"{written[:40]!r} is not a probability in [0, 1], such as 0.7 or 2/3")
        if literals[-1:] == ["0"]:
            literals.pop()
        else:
            repair(number, "the clause does not end in 0")
        if not all(map(_LITERAL.fullmatch, literals)):
            fail(number, f"expected one clause such as '0.7 1 -2 0', not {content[:40]!r}")
        clauses.append(list(map(int, literals)))
        probabilities.append(pair[0])

    n_atoms = max([int(header[1]), *(abs(literal) for clause in clauses for literal in clause)])
    if n_atoms > MAX_ATOMS:
        fail(first, f"{n_atoms:,} atoms are over the limit of {MAX_ATOMS:,}")
    if (n_atoms, len(clauses)) != (int(header[1]), int(header[2])):
        repair(first, f"the header disagrees with {n_atoms} atoms and {len(clauses)} clauses")
    source = notes.source(n_atoms, len(clauses), strict)
    if source.is_weighted:
        warn(f"{name}: weights are ignored; give an atom's probability as a unit clause")
    if source.projection is not None:
        warn(f"{name}: projection is ignored")
    return PsatProblem(clauses, probabilities, n_atoms, name, source.atom_names)
