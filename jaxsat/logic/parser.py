"""Text to sentences. docs/reference/files.md describes the syntax."""

import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache, lru_cache
from itertools import chain, islice
from typing import Any, NamedTuple

from lark import Lark, Token, Transformer, UnexpectedCharacters, UnexpectedToken
from lark.lark import PostLex

from jaxsat.core.errors import InputError
from jaxsat.core.limits import MAX_BRACKETS, MAX_NESTING
from jaxsat.logic import sentences
from jaxsat.logic.sentences import Sentence

_GRAMMAR = r"""
start: _BREAK* (line _BREAK+)* line?
line: START equivalence
?equivalence: implication (IFF implication)*
?implication: disjunction (IMPLIES disjunction)* | disjunction (IF disjunction)+ -> converse
?disjunction: parity (OR parity)*
?parity: conjunction (XOR conjunction)*
?conjunction: unary (AND unary)*
?unary: NOT unary -> negation
      | NAME -> atom | QUOTED -> quoted | NUMBER -> atom
      | TRUE -> true | FALSE -> false
      | _OPEN equivalence _CLOSE

IFF.3: /<==?>|<--?>|[⇔↔≡⟺⟷]/
IMPLIES.2: /==?>|--?>|[⇒→⊃⟹⟶]/
IF.2: /<==?|<--?|[⇐←⟸⟵]/
OR: /\|\|?|\\\/|∨/
XOR: /[⊕⊻]/
AND: /&&?|\/\\|∧/
NOT: /[~!¬−-]/
TRUE: "⊤"
FALSE: "⊥"
NAME: /[^\W\d](?:\w|(?<=\d),(?=\d)|\.(?=\w)|['’′])*/
QUOTED: /"[^"\n]+"|“[^”\n]+”/
NUMBER: /[0-9]+(?!\w)/
_OPEN: /[(\[]/
_CLOSE: /[)\]]/
_BREAK: /;|\n(?:\s++|(?:#|%|\/\/).*+)*+/
%declare START
%ignore /[^\S\n]+/
%ignore /(?:#|%|\/\/).*/
"""
_WORDS = {"not", "and", "or", "xor", "implies", "iff", "true", "false"}
_ATOMS = ("NAME", "QUOTED", "NUMBER", "TRUE", "FALSE")
_CLOSERS = {"(": ")", "[": "]"}
_HINTS = {
    "^": "write & for 'and', or xor",
    "=": "write => or <=>",
    ",": "a comma belongs only between the digits of a name, as in B1,1",
    '"': "a quoted name ends on its own line",
}


class Line(NamedTuple):
    sentence: Sentence
    number: int


class _Fault(Exception):
    def __init__(self, place: Any, cause: str) -> None:
        self.message = f"{place.line}:{place.column}: {cause}"


def parse_pieces(
    pieces: Iterable[tuple[str, int]], origin: str, numbered_atoms: bool = False
) -> list[Line]:
    """Parse pieces of whole lines, each with the number of its first. `origin` names the text in
    errors. Numbers are atoms only for a KB that came as DIMACS."""
    parser, pieces = _parser(numbered_atoms), iter(pieces)
    head = list(islice(pieces, 2))
    try:
        if len(head) < 2:
            return parser.parse(_prepared(head[0][0] if head else ""))  # type: ignore[return-value]
        fed = parser.parse_interactive()
        for token in _Layout(numbered_atoms).process(_tokens(chain(head, pieces))):
            fed.feed_token(token)
        return fed.feed_eof()
    except UnexpectedCharacters as error:
        hint = "a name starts with a letter" if error.char.isdigit() else _HINTS.get(error.char)
        fault = _Fault(error, f"unexpected {error.char!r}" + (f"; {hint}" if hint else ""))
    except UnexpectedToken as error:
        wanted = "an atom, a negation or '('" if "NAME" in error.expected else "a connective"
        found = "the end of the line" if _ends_line(error.token) else repr(error.token[:40])
        fault = _Fault(error, f"expected {wanted}, not {found}")
        if error.token.type in ("IF", "IMPLIES") and "NAME" not in error.expected:
            fault = _Fault(error, "arrows that point both ways need brackets")
    except _Fault as error:
        fault = error
    raise InputError(f"{origin}:{fault.message}")


def _prepared(text: str) -> str:
    return unicodedata.normalize("NFC", text) + "\n"


def _ends_line(token: Token) -> bool:
    return token.startswith("\n")


def _tokens(pieces: Iterable[tuple[str, int]]) -> Iterator[Token]:
    for piece, first_line in pieces:
        try:
            for token in _lexer().lex(_prepared(piece)):
                token.line = (token.line or 1) + first_line - 1
                yield token
        except UnexpectedCharacters as error:
            error.line += first_line - 1
            raise


@cache
def _lexer() -> Lark:
    return Lark(_GRAMMAR, parser=None, lexer="basic")


@lru_cache(1024)  # agents tell the same axioms in every game
def parse_sentence(text: str, origin: str, numbered_atoms: bool = False) -> Sentence:
    """Several sentences stand for their conjunction."""
    if not (lines := parse_pieces([(text, 1)], origin, numbered_atoms)):
        raise InputError(f"{origin}:1:1: there is no sentence")
    return sentences.conjunction(line.sentence for line in lines)


@cache
def _parser(numbered_atoms: bool) -> Lark:
    # LALR builds each node as it goes, so no depth of brackets overflows Python's stack.
    layout = _Layout(numbered_atoms)
    return Lark(_GRAMMAR, parser="lalr", lexer="basic", postlex=layout, transformer=_Builder())


class _Layout(PostLex):
    """Turns words into connectives, matches brackets, and joins the lines within them."""

    def __init__(self, numbered_atoms: bool) -> None:
        self.numbered_atoms = numbered_atoms

    def process(self, stream: Iterator[Token]) -> Iterator[Token]:
        opened: list[Token] = []
        previous = Token("_BREAK", "")
        for token in stream:
            if token.type == "NAME" and token.lower() in _WORDS:
                token.type = token.upper()
            elif token.type == "NUMBER" and not self.numbered_atoms:
                raise _Fault(token, f"a name starts with a letter, unlike {token[:40]!r}")
            if opened and _ends_line(token):
                continue
            # A new sentence that starts inside brackets shows that one was left open.
            if opened and (token == ";" or _starts_sentence(previous, token)):
                break
            if token.type in ("_OPEN", "_CLOSE"):
                _match_bracket(token, opened)
            if previous.type == "_BREAK" != token.type:
                yield Token.new_borrow_pos("START", "", token)
            yield (previous := token)
        if opened:
            raise _Fault(opened[-1], f"this '{opened[-1]}' is never closed")


def _starts_sentence(previous: Token, token: Token) -> bool:
    ends, starts = previous.type in (*_ATOMS, "_CLOSE"), token.type in (*_ATOMS, "_OPEN", "NOT")
    return ends and starts and token.line != previous.line


def _match_bracket(token: Token, opened: list[Token]) -> None:
    if token.type == "_OPEN":
        opened.append(token)
        if len(opened) > MAX_BRACKETS:
            raise _Fault(token, f"brackets are nested deeper than the limit of {MAX_BRACKETS:,}")
    elif not opened:
        raise _Fault(token, f"this '{token}' closes nothing")
    elif _CLOSERS[opener := opened.pop()] != token:
        raise _Fault(
            token, f"this '{token}' closes the '{opener}' at {opener.line}:{opener.column}"
        )


def _chain(build: Callable[[Sequence[Sentence]], Sentence]) -> Any:
    """A parser action for operands that alternate with their connective."""
    return staticmethod(lambda parts: _shallow(build(parts[::2]), parts[1]))


def _shallow(sentence: Sentence, connective: Token) -> Sentence:
    if sentence.depth > MAX_NESTING:
        cause = f"connectives are nested deeper than the limit of {MAX_NESTING}"
        raise _Fault(connective, f"{cause}; give a part a name with <=>")
    return sentence


class _Builder(Transformer):
    equivalence = _chain(sentences.equivalence)
    implication = _chain(sentences.implication)
    converse = _chain(lambda chain: sentences.implication(chain[::-1]))
    disjunction = _chain(sentences.disjunction)
    parity = _chain(sentences.parity)
    conjunction = _chain(sentences.conjunction)

    def start(self, lines: list[Line]) -> list[Line]:
        return lines

    def line(self, parts: list[Any]) -> Line:
        return Line(parts[1], parts[0].line)

    def negation(self, parts: list[Any]) -> Sentence:
        return _shallow(sentences.negation(parts[1]), parts[0])

    def atom(self, parts: list[Token]) -> Sentence:
        return sentences.atom(parts[0].replace("’", "'"))

    def quoted(self, parts: list[Token]) -> Sentence:
        return sentences.atom(parts[0][1:-1])

    def true(self, _: list[Token]) -> Sentence:
        return sentences.TRUE

    def false(self, _: list[Token]) -> Sentence:
        return sentences.FALSE
