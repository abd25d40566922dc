"""A `--query` as clauses over atom names or numbers."""

import re

from jaxsat.core.errors import InputError, OptionError
from jaxsat.logic.theory import Theory

_CONNECTIVE = re.compile(r"[|()<>∧∨⇒⇔→↔]")


def parse_query(text: str) -> list[list[str]]:
    """A sentence, or clauses of literals separated by 0 or &, such as '1 -2 0 3'."""
    from jaxsat.logic.parser import parse_sentence

    theory = Theory()
    try:
        theory.add(parse_sentence(text, "the query", numbered_atoms=True), "the query")
    except InputError as error:
        if _CONNECTIVE.search(text):
            raise OptionError(str(error)) from None
        return _parse_clauses(text)
    if None in theory.names:
        raise OptionError("the query's CNF is too large; use jaxsat ask --probability")
    return [["-" * (x < 0) + theory.spell(abs(x)) for x in clause] for clause in theory.clauses]


def _parse_clauses(text: str) -> list[list[str]]:
    clauses: list[list[str]] = [[]]
    for token in text.replace("&", " & ").split():
        if token in ("0", "&"):
            clauses.append([])
        else:
            clauses[-1].append(token)
    if len(clauses) > 1 and not clauses[-1]:
        clauses.pop()
    if not all(clauses):
        raise OptionError(f"the query {text!r} has an empty clause; write one like '1 -2 & 3'")
    return clauses
