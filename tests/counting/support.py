"""KBs whose shapes send them down each of the counter's routes, and their models by PySAT."""

import numpy as np
from pysat.solvers import Solver

from tests.native.support import random_clauses

SHAPES = ("tight", "loose", "mixed", "tree", "equal", "wide")


def shaped_kb(shape, rng, n):
    def signed(atom):
        return int(atom * rng.choice([-1, 1]))

    if shape == "tight":
        return random_clauses(rng, n, [3] * int(3.8 * n))
    if shape == "loose":
        return random_clauses(rng, n, rng.integers(2, 4, n))
    if shape == "mixed":
        return random_clauses(
            rng, n, rng.choice([1, 2, 3, 4, 5, 7], 3 * n, p=np.array([1, 9, 40, 25, 15, 10]) / 100)
        )
    if shape == "tree":
        return [[signed(a), signed(rng.integers(max(a - 4, 1), a))] for a in range(2, n + 1)]
    if shape == "equal":
        pairs = [(int(a), signed(rng.integers(1, a))) for a in rng.integers(2, n + 1, n // 3)]
        equal = [clause for a, b in pairs for clause in ([-a, b], [a, -b])]
        return equal + random_clauses(rng, n, [3] * n)
    signs = rng.choice([-1, 1], n)  # each atom has one sign, so the wide clauses have twins
    wide = [(np.flatnonzero(rng.random(n) < 0.8) + 1) for _ in range(3)]
    return [(atoms * signs[atoms - 1]).tolist() for atoms in wide] + random_clauses(rng, n, [2, 3])


def truth_table(clauses, n):
    """Which of the 2ⁿ assignments are models, with an axis for each atom: false, and then true."""
    table = np.ones((2,) * n, bool)
    for clause in clauses:
        if not any(-literal in clause for literal in clause):
            place = [slice(None)] * n
            for literal in clause:
                place[abs(literal) - 1] = int(literal < 0)
            table[tuple(place)] = False
    return table


def enumerated(clauses, n):
    """As sorted tuples of signed atom numbers."""
    with Solver("glucose3", bootstrap_with=[*clauses, [n, -n]]) as solver:
        return sorted(map(tuple, solver.enum_models()))
