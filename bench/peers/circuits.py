"""The logarithm of the chance of a model, and its gradient, from a circuit that PySDD compiles."""

import time
from functools import cache
from typing import Any

import numpy as np

from bench.peers.inequalities import Clauses


def priors_for(n_atoms: int) -> np.ndarray:
    return np.linspace(0.15, 0.85, n_atoms)


def value_and_slope(tree: str, minimises: bool, clauses: Clauses, n_atoms: int) -> np.ndarray:
    """Then also the seconds that it took once the circuit was there."""
    manager = _manager(n_atoms, tree, minimises)
    if manager.dead_count() > 100_000:  # a collection visits the whole cache
        manager.garbage_collect()
    circuit = manager.true()
    # Taking the clauses by their last atom keeps the circuits on the way small.
    for clause in sorted(clauses, key=lambda clause: sorted(map(abs, clause)), reverse=True):
        either = manager.false()
        for literal in clause:
            either |= manager.literal(literal)
        circuit &= either

    started, priors = time.perf_counter(), priors_for(n_atoms)
    counter, atoms = circuit.wmc(log_mode=False), range(1, n_atoms + 1)
    counter.set_literal_weights_from_array(np.concatenate([1 - priors[::-1], priors]))
    chance = counter.propagate()
    slope = [counter.literal_derivative(x) - counter.literal_derivative(-x) for x in atoms]
    manager.set_prevent_transformation(prevent=False)  # the counter is not used again
    return np.array([np.log(chance), *np.divide(slope, chance), time.perf_counter() - started])


@cache
def _manager(n_atoms: int, tree: str, minimises: bool) -> Any:
    """Making one costs more than a small circuit, so all the formulas share it."""
    from pysdd.sdd import SddManager, Vtree

    manager = SddManager.from_vtree(Vtree(var_count=n_atoms, vtree_type=tree))
    if minimises:
        manager.auto_gc_and_minimize_on()
    return manager
