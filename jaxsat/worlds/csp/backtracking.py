"""Backtracking search (Russell and Norvig, §6.3). A step tries one value of one variable."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from jaxsat.worlds.csp.budget import Budget
from jaxsat.worlds.csp.network import Network, Scope, values_in

_EVERYONE = -1  # as a set of variables: after a solution, no choice may be jumped over


class Strategy(NamedTuple):
    variable_order: str = "mrv-degree"
    value_order: str = "lcv"
    inference: str = "mac"
    backjumping: bool = True


@dataclass
class _Choice:
    variable: int
    untried: list[int]
    domains: list[int]  # before the choice
    blame: list[int]
    assigned: int
    conflicts: int  # the earlier choices on which its failures so far rest


def backtrack(network: Network, strategy: Strategy, budget: Budget) -> Iterator[list[int]]:
    """Every solution, as each variable's place in its domain."""
    count = len(network.sizes)
    domains = network.arc_consistent() if strategy.inference == "mac" else network.domains
    if domains is None or not all(domains):
        return
    if not count:
        yield []
        return

    stack = [_choose(network, strategy, domains, [0] * count, 0)]
    while stack:
        choice = stack[-1]
        if not choice.untried:
            stack.pop()
            while strategy.backjumping and stack and not choice.conflicts >> stack[-1].variable & 1:
                stack.pop()
            if stack:
                stack[-1].conflicts |= choice.conflicts
            continue
        budget.step()
        variable, domains, blame = choice.variable, list(choice.domains), list(choice.blame)
        domains[variable], blame[variable] = 1 << choice.untried.pop(), 1 << variable
        assigned, arcs = choice.assigned | 1 << variable, network.arcs_from(variable)
        if strategy.inference != "mac":  # only constraints with at most one variable, or none, open
            open_limit = strategy.inference == "forward"
            arcs = [(s, x) for s, x in arcs if sum(not assigned >> v & 1 for v in s) <= open_limit]
        if (wiped := network.revise(arcs, domains, blame, strategy.inference == "mac")) is not None:
            choice.conflicts |= blame[wiped]
        elif len(stack) == count:
            choice.conflicts = _EVERYONE
            yield [domain.bit_length() - 1 for domain in domains]
        else:
            stack.append(_choose(network, strategy, domains, blame, assigned))


def _choose(
    network: Network, strategy: Strategy, domains: list[int], blame: list[int], assigned: int
) -> _Choice:
    def open_arcs(variable: int) -> list[tuple[Scope, int]]:
        return [arc for arc in network.arcs_from(variable) if not assigned >> arc[1] & 1]

    candidates = [x for x in range(len(domains)) if not assigned >> x & 1]
    if "mrv" in strategy.variable_order:
        fewest = min(domains[x].bit_count() for x in candidates)
        candidates = [x for x in candidates if domains[x].bit_count() == fewest]
    variable = candidates[0]
    if "degree" in strategy.variable_order:
        variable = max(candidates, key=lambda x: len(open_arcs(x)))

    def choices_left(value: int) -> int:
        trial = [*domains[:variable], 1 << value, *domains[variable + 1 :]]
        return sum(network.supported(*arc, trial).bit_count() for arc in open_arcs(variable))

    values = values_in(domains[variable])
    if strategy.value_order == "lcv" and len(values) > 1:
        values.sort(key=choices_left, reverse=True)
    return _Choice(variable, values[::-1], domains, blame, assigned, blame[variable])
