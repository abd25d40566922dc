"""The tree solver with cutset conditioning (Russell and Norvig, §6.5).

A step is a value tried in the cutset or in a tree. A tree needs no cutset, and no step fails.
"""

from collections.abc import Iterator

from jaxsat.worlds.csp.backtracking import Strategy, backtrack
from jaxsat.worlds.csp.budget import Budget
from jaxsat.worlds.csp.network import Network, Scope, values_in


def condition_on_cutset(network: Network, budget: Budget) -> Iterator[list[int]]:
    neighbours = [{x for _, x in network.arcs_from(v)} for v in range(len(network.sizes))]
    cutset = cycle_cutset(neighbours)
    places = {variable: place for place, variable in enumerate(cutset)}
    inner = {
        tuple(places[x] for x in s): t for s, t in network.tables.items() if places.keys() >= set(s)
    }
    order, to_parent, to_cutset = _forest(network, neighbours, set(cutset))
    for picks in backtrack(Network([network.sizes[x] for x in cutset], inner), Strategy(), budget):
        domains = list(network.domains)
        for variable, pick in zip(cutset, picks, strict=True):
            domains[variable] = 1 << pick
        for scope, variable in to_cutset:
            domains[variable] = domains[variable] and network.supported(scope, variable, domains)
        if all(domains):
            yield from _solve_forest(network, order, to_parent, domains, budget)


def cycle_cutset(neighbours: list[set[int]]) -> list[int]:
    """Find a cutset greedily: peel off the leaves, cut the busiest variable left, and repeat."""
    left, cutset = {x: set(near) for x, near in enumerate(neighbours)}, []
    leaving = [x for x, near in left.items() if len(near) <= 1]
    while left:
        if not leaving:
            cutset.append(max(left, key=lambda x: len(left[x])))
            leaving.append(cutset[-1])
        for other in left.pop(variable := leaving.pop(), ()):
            left[other].discard(variable)
            if len(left[other]) == 1:
                leaving.append(other)
    return sorted(cutset)


def _forest(
    network: Network, neighbours: list[set[int]], cutset: set[int]
) -> tuple[list[int], dict[int, tuple[int, list[Scope]]], list[tuple[Scope, int]]]:
    """The other variables with parents first; each one's parent and the constraints that they
    share; and the constraints with only one variable outside the cutset."""
    order, to_parent, seen = [], {}, set(cutset)
    for root in (x for x in range(len(neighbours)) if x not in seen):
        seen.add(root)
        tree = [root]
        for parent in tree:
            for child in sorted(neighbours[parent] - seen):
                to_parent[child] = parent, [s for s in network.scopes_of[child] if parent in s]
                seen.add(child)
                tree.append(child)
        order += tree
    lone = [(s, x) for x in order for s in network.scopes_of[x] if cutset >= set(s) - {x}]
    return order, to_parent, lone


def _solve_forest(
    network: Network,
    order: list[int],
    to_parent: dict[int, tuple[int, list[Scope]]],
    domains: list[int],
    budget: Budget,
) -> Iterator[list[int]]:
    def given(child: int, value: int) -> int:
        """The child's values that go with this value of its parent."""
        parent, scopes = to_parent[child]
        saved, domains[parent], left = domains[parent], 1 << value, domains[child]
        for scope in scopes:
            left &= network.supported(scope, child, domains)
        domains[parent] = saved
        return left

    for child in (x for x in reversed(order) if x in to_parent):
        parent = to_parent[child][0]
        domains[parent] = sum(
            1 << value for value in values_in(domains[parent]) if given(child, value)
        )
        if not domains[parent]:
            return

    picks = [domain.bit_length() - 1 for domain in domains]
    untried: list[list[int]] = []
    while True:
        if len(untried) == len(order):
            yield list(picks)
        else:
            variable = order[len(untried)]
            left = (
                given(variable, picks[to_parent[variable][0]])
                if variable in to_parent
                else domains[variable]
            )
            untried.append(values_in(left)[::-1])
        while untried and not untried[-1]:
            untried.pop()
        if not untried:
            return
        budget.step()
        picks[order[len(untried) - 1]] = untried[-1].pop()
