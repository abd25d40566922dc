"""Sentences as trees. The constructors keep them shallow, since converting them recurses."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

ATOM, NOT, AND, OR, IFF = "atom", "not", "and", "or", "iff"


@dataclass(frozen=True, eq=False, slots=True)
class Sentence:
    connective: str
    operands: tuple["Sentence", ...] = ()
    name: str = ""
    depth: int = 0


TRUE, FALSE = Sentence(AND), Sentence(OR)


def atom(name: str) -> Sentence:
    return Sentence(ATOM, name=name)


def negation(operand: Sentence) -> Sentence:
    return operand.operands[0] if operand.connective == NOT else _compound(NOT, (operand,))


def conjunction(operands: Iterable[Sentence]) -> Sentence:
    return _flattened(AND, operands)


def disjunction(operands: Iterable[Sentence]) -> Sentence:
    return _flattened(OR, operands)


def implication(chain: Sequence[Sentence]) -> Sentence:
    """a ⇒ b ⇒ c, which groups to the right."""
    return disjunction([*map(negation, chain[:-1]), chain[-1]])


def equivalence(chain: Sequence[Sentence]) -> Sentence:
    """a ⇔ b ⇔ c. Any grouping means the same, so the tree is balanced."""
    if len(chain) == 1:
        return chain[0]
    half = len(chain) // 2
    return _compound(IFF, (equivalence(chain[:half]), equivalence(chain[half:])))


def parity(chain: Sequence[Sentence]) -> Sentence:
    """a ⊕ b ⊕ c. Each ⊕ is a negated ⇔, and the negations cancel in pairs."""
    return equivalence(chain) if len(chain) % 2 else negation(equivalence(chain))


def atom_names(sentence: Sentence) -> list[str]:
    """The sentence's atoms, in order of first appearance."""
    names, pending = [], [sentence]
    while pending:
        if (node := pending.pop()).connective == ATOM:
            names.append(node.name)
        pending += reversed(node.operands)
    return list(dict.fromkeys(names))


def holds(sentence: Sentence, values: Mapping[str, bool]) -> bool:
    if sentence.connective == ATOM:
        return values[sentence.name]
    parts = [holds(operand, values) for operand in sentence.operands]
    if sentence.connective == IFF:
        return parts[0] == parts[1]
    return {NOT: not any(parts), AND: all(parts), OR: any(parts)}[sentence.connective]


def _flattened(connective: str, operands: Iterable[Sentence]) -> Sentence:
    parts: list[Sentence] = []
    for operand in operands:
        parts += operand.operands if operand.connective == connective else (operand,)
    return parts[0] if len(parts) == 1 else _compound(connective, tuple(parts))


def _compound(connective: str, operands: tuple[Sentence, ...]) -> Sentence:
    return Sentence(connective, operands, depth=1 + max((x.depth for x in operands), default=0))
