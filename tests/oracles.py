"""Independent answers, slow and plain."""

from itertools import combinations, product

import numpy as np
from pysat.solvers import Cadical153


def models_of(clauses, n_atoms):
    """Every model as a row of booleans, by brute force."""
    rows = np.array(list(product([False, True], repeat=n_atoms)), bool).reshape(2**n_atoms, n_atoms)
    for clause in clauses:
        satisfied = np.zeros(len(rows), bool)
        for literal in clause:
            satisfied |= rows[:, abs(literal) - 1] == (literal > 0)
        rows = rows[satisfied]
    return rows


def is_satisfiable(clauses):
    if [] in clauses:
        return False
    with Cadical153(bootstrap_with=clauses) as solver:
        return solver.solve()


def is_model(model, clauses):
    true_literals = set(np.asarray(model).tolist())
    return all(true_literals.intersection(clause) for clause in clauses)


def messy_kbs(count, max_atoms, max_clauses, seed, empty_clauses=True):
    """Clause lists and atom counts with units, repeats, tautologies and unused atoms."""
    rng = np.random.default_rng(seed)
    widths = [0.005 * empty_clauses, 0.1, 0.35, 0.4, 0.145]
    kbs, sizes = [], rng.integers(1, max_atoms + 1, count).tolist()
    for n_atoms in sizes:
        lengths = rng.choice(5, rng.integers(max_clauses + 1), p=np.divide(widths, sum(widths)))
        kbs.append(
            [(rng.integers(1, n_atoms + 1, k) * rng.choice([-1, 1], k)).tolist() for k in lengths]
        )
    return kbs, sizes


def all_clauses(kbs):
    return [kbs.clauses(row) for row in range(len(kbs))]


def pigeons(holes, spare=1):
    """One pigeon too many: unsatisfiable, and exponentially hard for clause learning."""
    seats = np.arange(1, (holes + spare) * holes + 1).reshape(-1, holes)
    apart = [[-a, -b] for hole in seats.T.tolist() for a, b in combinations(hole, 2)]
    return seats.tolist() + apart
