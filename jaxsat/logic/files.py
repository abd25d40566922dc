"""Files of sentences as theories."""

from collections.abc import Iterable, Iterator
from itertools import chain

from jaxsat.core.errors import InputError
from jaxsat.core.progress import Ticker
from jaxsat.io.decoding import whole_lines
from jaxsat.io.dimacs import parse_dimacs
from jaxsat.io.files import assemble
from jaxsat.io.reading import sniff
from jaxsat.logic.theory import Theory


def read_theory(blocks: Iterator[str], name: str, strict: bool) -> tuple[Theory, bool]:
    """The theory, and whether the text is DIMACS, whose atoms have numbers."""
    blocks, holds_sentences = sniff(blocks, name)
    if holds_sentences:
        return parse_theory(blocks, name), False
    return Theory.of_batch(assemble([parse_dimacs(blocks, name, strict)])), True


def parse_theory(blocks: Iterable[str], name: str) -> Theory:
    from jaxsat.logic.parser import parse_pieces

    blocks, theory, ticker = iter(blocks), Theory(), Ticker()
    first = next(blocks, "")
    if not (lines := parse_pieces(whole_lines(chain([first], blocks), name), name)):
        raise InputError(
            f"{name}:1: the file {'has no sentences' if first.strip() else 'is empty'}"
        )
    for sentence, number in lines:
        ticker.tick(f"{name}: {number:,} of {lines[-1].number:,} lines made into clauses")
        theory.add(sentence, f"{name}:{number}")
    return theory
