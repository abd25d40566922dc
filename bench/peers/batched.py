"""The 2n linear programmes from qpax and MPAX, jitted and mapped over objectives and KBs."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from bench.peers.inequalities import Clauses, inequalities

_AT_ONCE = 4  # KBs in a call. Larger calls are no faster on a CPU, and one shape compiles once.


def axis_ranges(name: str, tolerance: float, dtype: str, kbs: list[Clauses], n_atoms: int) -> Any:
    """[kb, 2, atom] least and greatest values."""
    import jax

    regions = [inequalities(clauses, n_atoms) for clauses in kbs + kbs[:1] * (-len(kbs) % _AT_ONCE)]
    with jax.enable_x64(dtype == "float64"):
        parts = [
            _compiled(name, tolerance)(
                *(np.array(x, dtype) for x in zip(*regions[i : i + _AT_ONCE], strict=True))
            )
            for i in range(0, len(regions), _AT_ONCE)
        ]
        return np.concatenate([np.asarray(part) for part in parts])[: len(kbs)]


@cache
def _compiled(name: str, tolerance: float) -> Callable[..., Any]:
    import jax
    import jax.numpy as jnp

    def by_qpax(cost: Any, matrix: Any, limits: Any) -> Any:
        import qpax

        none = jnp.zeros((0, len(cost)))
        arguments = (jnp.zeros((len(cost), len(cost))), cost, none, none[:, 0], matrix, limits)
        return qpax.solve_qp(*arguments, solver_tol=tolerance)[0]

    def by_mpax(cost: Any, matrix: Any, limits: Any) -> Any:
        import mpax

        none, clauses = jnp.zeros((0, len(cost))), slice(-2 * len(cost))
        bounds = (jnp.zeros_like(cost), jnp.ones_like(cost))
        problem = mpax.create_lp(
            cost, none, none[:, 0], -matrix[clauses], -limits[clauses], *bounds, False
        )
        solver = mpax.r2HPDHG(eps_abs=tolerance, eps_rel=tolerance, iteration_limit=20_000)
        return solver.optimize(problem).primal_solution

    def ranges(matrix: Any, limits: Any) -> Any:
        axes = jnp.eye(matrix.shape[1])
        solve = jax.vmap(by_qpax if name == "qpax" else by_mpax, (0, None, None))
        return (
            solve(jnp.vstack([axes, -axes]), matrix, limits)
            .reshape(2, *axes.shape)
            .diagonal(0, 1, 2)
        )

    return jax.jit(jax.vmap(ranges))
