"""DIMACS comments that carry meaning: atom names, weights and projections."""

import math
import re
from typing import NoReturn

from jaxsat.errors import InputError
from jaxsat.kb.batch import Source
from jaxsat.kb.decoding import line_at

_BLANK = r"[^\S\n]"
_ANNOTATION = re.compile(
    rf"^{_BLANK}*c{_BLANK}+(?:"
    rf"(?P<atom>[0-9]{{1,9}}){_BLANK}+(?P<name>\S+){_BLANK}*$"
    rf"|p{_BLANK}+weight\b(?P<weight>.*)"
    rf"|(?:p{_BLANK}+show|ind)(?P<shown>(?:{_BLANK}+[0-9]{{1,9}})+){_BLANK}*$)",
    re.MULTILINE | re.IGNORECASE,
)
_WEIGHT = re.compile(r"\s+(?P<literal>[+-]?[0-9]{1,9})\s+(?P<value>\S+)(?:\s+0)?\s*")


def read_annotations(text: str, name: str, n_atoms: int, written_clauses: int) -> Source:
    def fail(position: int, cause: str) -> NoReturn:
        raise InputError(f"{name}:{line_at(text, position)}: {cause}")

    atom_names: dict[int, str] = {}
    weights: dict[int, tuple[float, int]] = {}  # literal → weight, position
    shown: set[int] | None = None
    for match in _ANNOTATION.finditer(text):
        if match["shown"] is not None:
            shown = (shown or set()) | set(map(int, match["shown"].split()))
        elif match["atom"] is not None:
            if 1 <= int(match["atom"]) <= n_atoms:
                atom_names[int(match["atom"])] = match["name"]
        else:
            try:
                literal, weight = _parse_weight(match["weight"], n_atoms)
            except ValueError as error:
                fail(match.start(), str(error))
            if weights.setdefault(literal, (weight, match.start()))[0] != weight:
                fail(match.start(), f"literal {literal} already has another weight")

    priors = {}
    for literal, (weight, position) in weights.items():
        opposite = weights.get(-literal, (1 - weight,))[0]
        if opposite < 0:
            fail(position, f"the weight is above 1, so literal {-literal} needs its own")
        if not 0 < weight + opposite < math.inf:
            fail(position, f"the weights of atom {abs(literal)} add up to {weight + opposite}")
        if weight != opposite:
            priors[abs(literal)] = (weight if literal > 0 else opposite) / (weight + opposite)

    projection = None if shown is None else tuple(sorted(a for a in shown if 0 < a <= n_atoms))
    if projection is not None and len(projection) == n_atoms:
        projection = None
    return Source(name, written_clauses, atom_names, priors, projection)


def format_annotations(source: Source) -> list[str]:
    lines = [f"c {atom} {name}" for atom, name in sorted(source.atom_names.items())]
    lines += [f"c p weight {atom} {prior!r} 0" for atom, prior in sorted(source.priors.items())]
    if source.projection is not None:
        lines.append(" ".join(["c p show", *map(str, source.projection), "0"]))
    return lines


def parse_number(text: str) -> float:
    """A decimal or a fraction, or else NaN."""
    numerator, slash, denominator = text.partition("/")
    try:
        return float(numerator) / (float(denominator) if slash else 1)
    except (ValueError, ZeroDivisionError):
        return math.nan


def _parse_weight(rest: str, n_atoms: int) -> tuple[int, float]:
    match = _WEIGHT.fullmatch(rest)
    if not match:
        raise ValueError("a weight line reads 'c p weight LITERAL WEIGHT 0'")
    literal = int(match["literal"])
    if not 0 < abs(literal) <= n_atoms:
        raise ValueError(f"a weight for literal {literal}, but the atoms are 1 to {n_atoms}")
    weight = parse_number(match["value"])
    if not 0 <= weight < math.inf:
        raise ValueError(
            f"{match['value'][:40]!r} is not a weight; "
            "write a number of at least 0, such as 0.25, 1e-3 or 1/3"
        )
    return literal, weight
