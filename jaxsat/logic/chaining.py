"""Forward and backward chaining on definite clauses, both in time linear in the KB."""

from collections import defaultdict, deque
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from jaxsat.core.errors import InputError
from jaxsat.logic.inference import Outcome, Question
from jaxsat.logic.theory import Theory


class _Rule(NamedTuple):
    premises: tuple[int, ...]
    conclusion: int
    origin: str


Derived = dict[int, _Rule]  # atom → the rule that gave it, in order of derivation
Strategy = Callable[[Sequence[_Rule], set[int]], Derived]


def _forward(rules: Sequence[_Rule], goals: set[int]) -> Derived:
    """Chain forward from the facts, until a goal is reached or nothing more follows."""
    missing = [len(rule.premises) for rule in rules]
    needing = defaultdict(list)
    for index, rule in enumerate(rules):
        for premise in rule.premises:
            needing[premise].append(index)
    derived: Derived = {}
    ready = deque(rule for rule in rules if not rule.premises)
    while ready:
        if (atom := (rule := ready.popleft()).conclusion) in derived:
            continue
        derived[atom] = rule
        if atom in goals:
            break
        for index in needing[atom]:
            missing[index] -= 1
            if not missing[index]:
                ready.append(rules[index])
    return derived


def _backward(rules: Sequence[_Rule], goals: set[int]) -> Derived:
    """Chain back from the goals. A rule waits on its first unproven premise, so loops are free."""
    concluding = defaultdict(list)
    for rule in rules:
        concluding[rule.conclusion].append((rule, 0))
    derived: Derived = {}
    waiting: defaultdict[int, list[tuple[_Rule, int]]] = defaultdict(list)
    attempts = [attempt for goal in sorted(goals) for attempt in concluding.pop(goal, [])][::-1]
    while attempts:
        rule, proven = attempts.pop()
        if rule.conclusion in derived:
            continue
        if proven == len(rule.premises):
            derived[rule.conclusion] = rule
            if rule.conclusion in goals:
                break
            attempts += waiting.pop(rule.conclusion, [])
        elif (premise := rule.premises[proven]) in derived:
            attempts.append((rule, proven + 1))
        else:
            waiting[premise].append((rule, proven + 1))
            attempts += reversed(concluding.pop(premise, []))
    return derived


def _chain(strategy: Strategy, question: Question) -> Outcome:
    """A clause of the query follows if assuming its negated atoms derives one of its others."""
    rules, query = _rules(question.known), question.known.scratch()
    query.add(question.query, "the query")
    if None in query.names[len(question.known.names) :]:
        raise InputError("the query's CNF is too large for chaining; use the method cdcl")
    proof: list[str] = []
    for clause in query.clauses:
        goals = {literal for literal in clause if literal > 0}
        assumed = [_Rule((), -literal, "assumed") for literal in clause if literal < 0]
        derived = strategy(assumed + rules, goals)
        if goals.isdisjoint(derived):
            return Outcome(true_atoms=_forward(assumed + rules, set()).keys())
        proof += _steps(derived, query)
    return Outcome(proof=[f"{number}. {step}" for number, step in enumerate(proof, 1)])


def _rules(theory: Theory) -> list[_Rule]:
    rules = []
    for clause, origin in zip(theory.clauses, theory.origins, strict=True):
        if len(heads := [literal for literal in clause if literal > 0]) != 1:
            raise InputError(
                f"{origin}: chaining needs definite clauses, with exactly one positive literal, "
                f"unlike {theory.spell_clause(clause[:20])}; use the method resolution or cdcl"
            )
        rules.append(_Rule(tuple(-x for x in clause if x < 0), heads[0], origin))
    return rules


def _steps(derived: Derived, theory: Theory) -> list[str]:
    """The proof as text: only the steps on which the last one rests."""
    needed, steps = {next(reversed(derived))}, []
    for atom, rule in reversed(derived.items()):
        if atom in needed:
            needed.update(rule.premises)
            premises = " ∧ ".join(map(theory.spell, rule.premises))
            why = f"from {premises}, {rule.origin}" if premises else rule.origin
            steps.append(f"{theory.spell(atom)}   ({why})")
    return steps[::-1]


by_forward_chaining, by_backward_chaining = partial(_chain, _forward), partial(_chain, _backward)
