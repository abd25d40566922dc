"""The analytic centre and its gradient by cvxpylayers.

The sign matrix is a parameter, so one layer serves all the formulas and is compiled only once.
"""

from functools import cache
from typing import Any

import numpy as np

from bench.peers.inequalities import Clauses, sign_matrix


def centres_and_slopes(settings: tuple, kbs: list[Clauses], n_atoms: int) -> np.ndarray:
    """For each KB: the centre, then its first coordinate's slopes in ξ and the clauses' weights."""
    import jax

    jax.config.update("jax_enable_x64", True)
    signs = np.array([sign_matrix(clauses, n_atoms) for clauses in kbs])
    layer, arguments = _layer(*signs.shape[1:]), dict(settings, n_jobs_forward=1, n_jobs_backward=1)

    def total(depths: Any, weights: Any) -> tuple[Any, Any]:
        constants = (signs < 0).sum(axis=2) - depths[:, None]
        (points,) = layer(jax.numpy.asarray(signs), constants, weights, solver_args=arguments)
        return points[:, 0].sum(), points

    given = jax.numpy.full(len(kbs), 0.9), jax.numpy.ones(signs.shape[:2])
    slopes, points = jax.grad(total, (0, 1), has_aux=True)(*given)
    return np.column_stack([points, *slopes])


@cache
def _layer(n_clauses: int, n_atoms: int) -> Any:
    import cvxpy as cp
    from cvxpylayers.jax import CvxpyLayer

    point, slack = cp.Variable(n_atoms), cp.Variable(n_clauses)
    signs, constants = cp.Parameter((n_clauses, n_atoms)), cp.Parameter(n_clauses)
    weights = cp.Parameter(n_clauses, nonneg=True)
    barrier = weights @ cp.log(slack) + cp.sum(cp.log(point) + cp.log(1 - point))
    problem = cp.Problem(cp.Maximize(barrier), [slack == signs @ point + constants])
    return CvxpyLayer(problem, [signs, constants, weights], [point])
