"""Small structured KBs, whose regions are thin and whose programmes are degenerate."""

from itertools import combinations, product

import numpy as np

import jaxsat
from bench.peers.inequalities import Clauses


def colouring(rng: np.random.Generator, nodes: int = 6, edges: int = 8) -> Clauses:
    """Three-colour a random graph. One node's colour is fixed, and another's is restricted."""
    colours = np.arange(1, 3 * nodes + 1).reshape(nodes, 3).tolist()
    clauses = [[colours[0][0]], [-colours[1][1]], *colours]
    clauses += [[-a, -b] for node in colours for a, b in combinations(node, 2)]
    pairs = list(combinations(colours, 2))
    for edge in rng.choice(len(pairs), edges, replace=False):
        clauses += [[-a, -b] for a, b in zip(*pairs[edge], strict=True)]
    return clauses


def circuit(rng: np.random.Generator, inputs: int = 8, gates: int = 12) -> Clauses:
    """Random AND, OR and XOR gates, with the last one's output true."""
    clauses = [[inputs + gates]]
    for out in range(inputs + 1, inputs + gates + 1):
        a, b = (1 + rng.choice(out - 1, 2, replace=False)).tolist()
        if (kind := rng.integers(3)) == 2:
            clauses += [[s * a, t * b, -s * t * out] for s, t in product((1, -1), repeat=2)]
        else:
            s = 1 - 2 * int(kind)
            clauses += [[s * a, -s * out], [s * b, -s * out], [-s * a, -s * b, s * out]]
    return clauses


def structured_kbs(kind: str, count: int, seed: int) -> jaxsat.KBBatch:
    """The satisfiable ones among `count` KBs."""
    rng, make = np.random.default_rng(seed), {"colouring": colouring, "circuit": circuit}[kind]
    kbs = jaxsat.from_clauses([make(rng) for _ in range(count)])
    return kbs[jaxsat.solve(kbs, "cdcl").status == "sat"]
