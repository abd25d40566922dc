"""Telling a file of sentences from a DIMACS file, and reading either."""

import re

from jaxsat.errors import InputError
from jaxsat.kb.batch import KBBatch
from jaxsat.kb.dimacs import parse_dimacs
from jaxsat.kb.files import STDIN_LABEL, ParsedFile, PathLike, assemble, find_files, load_text
from jaxsat.logic.theory import Theory

_SENTENCE_NAME = re.compile(r"\.kb(?:\.(?:gz|bz2|xz))?$", re.IGNORECASE)
# DIMACS has a header or a line of numbers, and no sentence starts like either.
_DIMACS_LINE = re.compile(r"^[^\S\n]*(?:p[^\S\n]+\w*nf\b|[-+]?[0-9]+(?!\S))", re.M | re.I)


def read(*paths: PathLike, strict: bool = False) -> KBBatch:
    """Read DIMACS and `.kb` files, folders of them, or `-` for standard input, into one batch.

    A missing header or final 0, or counts that disagree with the body, give a `JaxsatWarning`,
    or with `strict` an `InputError`. Anything unreadable raises an `InputError`.
    """
    return assemble([read_file(name, strict) for path in paths for name in find_files(path)])


def read_file(path: str, strict: bool) -> ParsedFile:
    text, name = load_text(path)
    if _holds_sentences(text, name):
        return _parse_theory(text, name).to_file(name)
    return parse_dimacs(text, name, strict)


def read_theory(text: str, name: str, strict: bool) -> tuple[Theory, bool]:
    """Also whether the text is DIMACS, whose atoms have numbers."""
    if _holds_sentences(text, name):
        return _parse_theory(text, name), False
    return Theory.of_batch(assemble([parse_dimacs(text, name, strict)])), True


def _holds_sentences(text: str, name: str) -> bool:
    if name == STDIN_LABEL or name.startswith("/dev/"):  # a pipe has no suffix to go by
        return bool(text.strip()) and not _DIMACS_LINE.search(text)
    return bool(_SENTENCE_NAME.search(name))


def _parse_theory(text: str, name: str) -> Theory:
    from jaxsat.logic.parser import parse_sentences

    if not (lines := parse_sentences(text, name)):
        raise InputError(f"{name}:1: the file {'has no sentences' if text.strip() else 'is empty'}")
    theory = Theory()
    for sentence, number in lines:
        theory.add(sentence, f"{name}:{number}")
    return theory
