"""Sentences to clauses: by distribution, or by definitions where that would blow up.

A definition is a helper atom that is *equivalent* to a part of the sentence. Each model of the
sentence then extends to exactly one model of the clauses, so counts and probabilities are kept.
"""

from collections.abc import Callable, Iterable
from itertools import chain, product
from math import prod

from jaxsat.logic.sentences import AND, ATOM, IFF, NOT, Sentence

Clause = tuple[int, ...]

# One disjunction may multiply out to this many clauses, or hold this many literals.
_MOST_CLAUSES, _MOST_LITERALS = 256, 4096
# Adding this few literals to every clause of one large operand is no blow-up.
_FEW_LITERALS = 8


def to_clauses(
    sentence: Sentence, number_of: Callable[[str], int], new_helper: Callable[[], int]
) -> list[Clause]:
    """The sentence's own clauses, then those that define its helper atoms."""
    conversion = _Conversion(number_of, new_helper)
    return conversion.clauses(sentence, True) + conversion.definitions


class _Conversion:
    def __init__(self, number_of: Callable[[str], int], new_helper: Callable[[], int]) -> None:
        self._number_of, self._new_helper = number_of, new_helper
        self._known: dict[tuple[Sentence, bool], list[Clause]] = {}
        self._helpers: dict[Sentence, int] = {}
        self.definitions: list[Clause] = []

    def clauses(self, node: Sentence, value: bool) -> list[Clause]:
        """Clauses that say that the node has this truth value."""
        if node.connective == NOT:
            return self.clauses(node.operands[0], not value)
        number = self._number_of(node.name) if node.connective == ATOM else self._helpers.get(node)
        if number:
            return [(number if value else -number,)]
        if (node, value) not in self._known:
            self._known[node, value] = self._convert(node, value)
        return self._known[node, value]

    def _convert(self, node: Sentence, value: bool) -> list[Clause]:
        if node.connective == IFF:
            left, right = node.operands
            cases = ([(left, False), (right, value)], [(right, not value), (left, True)])
            # Both cases copy both sides, so here even one large operand would double at each level.
            return _distinct(chain.from_iterable(self._either(case, False) for case in cases))
        if (node.connective == AND) == value:
            return _distinct(chain.from_iterable(self.clauses(x, value) for x in node.operands))
        return self._either([(operand, value) for operand in node.operands], True)

    def _either(self, options: list[tuple[Sentence, bool]], may_extend: bool) -> list[Clause]:
        parts = [self.clauses(*option) for option in options]
        if not all(parts):  # an operand without clauses is true
            return []
        largest_first = sorted(range(len(parts)), key=lambda index: -len(parts[index]))
        several = [index for index in largest_first if len(parts[index]) > 1]
        # Every operand with several clauses at least doubles the product.
        always_named = max(len(several) - _MOST_CLAUSES.bit_length(), 0)
        for rank, index in enumerate(several):
            if rank >= always_named and _is_cheap(parts, index, may_extend):
                break
            self._define(options[index][0])
            parts[index] = self.clauses(*options[index])
        merged = (tuple(dict.fromkeys(chain(*choice))) for choice in product(*parts))
        return _distinct(clause for clause in merged if len(set(map(abs, clause))) == len(clause))

    def _define(self, node: Sentence) -> None:
        if node.connective == NOT:
            node = node.operands[0]
        if node not in self._helpers:
            if_true, if_false = self.clauses(node, True), self.clauses(node, False)
            helper = self._helpers[node] = self._new_helper()
            self.definitions += [(-helper, *clause) for clause in if_true]
            self.definitions += [(helper, *clause) for clause in if_false]


def _is_cheap(parts: list[list[Clause]], largest: int, may_extend: bool) -> bool:
    count = prod(map(len, parts))
    widths = [sum(map(len, part)) / len(part) for part in parts]
    alone, added = count == len(parts[largest]), sum(widths) - widths[largest]
    if may_extend and alone and added <= _FEW_LITERALS:
        return True
    return count <= _MOST_CLAUSES and count * sum(widths) <= _MOST_LITERALS


def _distinct(clauses: Iterable[Clause]) -> list[Clause]:
    return list({frozenset(clause): clause for clause in clauses}.values())
