"""Refutation by ordered resolution, shortest clause first, with subsumption.

Two clauses are resolved only on their last atom in a fixed order. That is still complete, and
when nothing new is left to derive, the same order builds a model.
"""

import heapq
import math
import time
from collections import Counter, defaultdict
from itertools import count
from typing import NamedTuple

from jaxsat.core.limits import MAX_RESOLVENTS
from jaxsat.logic.inference import Outcome, Question


class _Step(NamedTuple):
    literals: frozenset[int]
    number: int  # parents have lower ones
    parents: tuple["_Step", ...] = ()
    origin: str = ""


def by_resolution(question: Question) -> Outcome:
    known, denial = question.known, question.denial
    inputs = [*zip(known.clauses + denial.clauses, known.origins + denial.origins, strict=True)]
    # Rare atoms come last, and so are resolved away first.
    frequency = Counter(abs(literal) for clause, _ in inputs for literal in clause)
    rank = {atom: place for place, (atom, _) in enumerate(frequency.most_common())}
    numbers, deadline = count(), time.monotonic() + (question.context.timeout or math.inf)

    def resolve(first: _Step, second: _Step, atom: int) -> _Step:
        literals = (first.literals | second.literals) - {atom, -atom}
        return _Step(literals, next(numbers), (first, second))

    steps = (_Step(frozenset(clause), next(numbers), (), origin) for clause, origin in inputs)
    waiting = sorted((len(step.literals), step.number, step) for step in steps)
    seen = {step.literals for *_, step in waiting}
    by_last: defaultdict[int, list[_Step]] = defaultdict(list)
    units: dict[int, _Step] = {}
    while waiting:
        step = heapq.heappop(waiting)[-1]
        if any(kept.literals <= step.literals for x in step.literals for kept in by_last[x]):
            continue
        for literal in [x for x in step.literals if -x in units]:
            step = resolve(step, units[-literal], literal)
        if not step.literals:
            return Outcome(proof=_proof(step, question))
        last = max(step.literals, key=lambda literal: rank[abs(literal)])
        by_last[last].append(step)
        if len(step.literals) == 1:
            units[last] = step
        for other in by_last[-last]:
            literals = (new := resolve(step, other, last)).literals
            if literals not in seen and not any(-literal in literals for literal in literals):
                seen.add(literals)
                heapq.heappush(waiting, (len(literals), new.number, new))
        if len(seen) > len(inputs) + MAX_RESOLVENTS or time.monotonic() > deadline:
            return Outcome()

    true: set[int] = set()
    for atom in rank:
        broken = (all((abs(x) in true) != (x > 0) for x in s.literals) for s in by_last[atom])
        if any(broken):
            true.add(atom)
    return Outcome(true_atoms=true)


def _proof(contradiction: _Step, question: Question) -> list[str]:
    needed: dict[int, _Step] = {}
    pending = [contradiction]
    while pending:
        if (step := pending.pop()).number not in needed:
            needed[step.number] = step
            pending += step.parents
    line_of = {number: line for line, number in enumerate(sorted(needed), 1)}
    lines = []
    for number, line in line_of.items():
        step = needed[number]
        parents = sorted(line_of[parent.number] for parent in step.parents)
        why = f"from {parents[0]} and {parents[1]}" if parents else step.origin
        clause = question.denial.spell_clause(sorted(step.literals, key=abs))
        lines.append(f"{line}. {clause}   ({why})")
    return lines
