"""Min-conflicts local search (Russell and Norvig, §6.4). A step reassigns one variable."""

from collections.abc import Iterator

import numpy as np

from jaxsat.worlds.csp.budget import Budget
from jaxsat.worlds.csp.network import Network, values_in

_NOISE = 0.02  # without an odd random value, the search can stay in one local minimum for ever


def min_conflicts(network: Network, seed: int, budget: Budget) -> Iterator[list[int]]:
    """One solution, from a greedy start. It ends without one only if a domain is empty."""
    if not all(network.domains):
        return
    rng, options = np.random.default_rng(seed), [*map(values_in, network.domains)]
    picks: list[int] = []
    broken: dict[tuple[int, ...], None] = {}

    def assign(variable: int, at_random: bool) -> None:
        scopes = [scope for scope in network.scopes_of[variable] if scope[-1] < len(picks)]
        rows = [
            network.tables[scope][tuple(slice(None) if x == variable else picks[x] for x in scope)]
            for scope in scopes
        ]
        kept = np.reshape(rows, (-1, network.sizes[variable])).sum(axis=0)[options[variable]]
        pick = picks[variable] = int(
            rng.choice(np.compress(at_random | (kept == kept.max()), options[variable]))
        )
        for scope, row in zip(scopes, rows, strict=True):
            if row[pick]:
                broken.pop(scope, None)
            else:
                broken[scope] = None

    for variable in range(len(options)):
        picks.append(0)
        assign(variable, False)
    while broken:
        budget.step()
        assign(
            int(rng.choice(sorted({x for scope in broken for x in scope}))), rng.random() < _NOISE
        )
    yield picks
