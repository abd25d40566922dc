"""A grid of t and Δ, on a batch of KBs, in one `vmap`."""

import itertools

import jax
import numpy as np

import jaxsat
from jaxsat import ops

kbs = jaxsat.random_kbs(64, n_atoms=20, n_clauses=91, satisfiable=True).padded()
grid = np.array(list(itertools.product([3, 60, 1000], [0.3, 0.6, 0.9])))


def at_setting(t: jax.Array, delta: jax.Array) -> tuple[jax.Array, jax.Array]:
    ends = jax.vmap(lambda literals: ops.descend(literals, 20, t=t, delta=delta))(kbs)
    return ends.found.mean(), ends.norm.mean()


found, norms = jax.jit(jax.vmap(at_setting))(*grid.T)
print("t      delta  found  norm")
for (t, delta), share, norm in zip(grid, found, norms, strict=True):
    print(f"{t:<6g} {delta:<6} {share:<6.2f} {norm:.3f}")
