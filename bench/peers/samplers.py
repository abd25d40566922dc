"""CMSGen's samples and ApproxMC's counts, each used as its authors advise."""

import math
import time

import numpy as np

from bench.peers.inequalities import Clauses


def cmsgen_means(seconds: float, clauses: Clauses, n_atoms: int) -> tuple[np.ndarray, int]:
    """The mean of as many samples as fit the time, and their number. Loading is not charged."""
    import pycmsgen

    solver, models = pycmsgen.Solver(seed=1), list[list[int]]()
    solver.add_clauses([*clauses, [n_atoms, -n_atoms]])
    end = time.perf_counter() + seconds
    while not models or time.perf_counter() < end:
        solver.solve()
        models.append(solver.get_model())
    return (np.array(models)[:, :n_atoms] > 0).mean(axis=0), len(models)


def approxmc_log10(clauses: Clauses, n_atoms: int) -> float:
    """At its defaults, which promise a factor of 1.8 with the probability 0.8."""
    import pyapproxmc

    counter = pyapproxmc.Counter(seed=1)
    counter.add_clauses(clauses)
    cells, hashes = counter.count(list(range(1, n_atoms + 1)))
    return math.log10(cells) + hashes * math.log10(2)
