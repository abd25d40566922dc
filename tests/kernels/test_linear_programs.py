import jax
import numpy as np
from numpy.testing import assert_allclose
from scipy.optimize import linprog

import jaxsat
from jaxsat_kernels.lanes import Lanes
from jaxsat_kernels.polytope.linear_programs import Problem, Settings, minimise
from jaxsat_kernels.polytope.region import Polytope


def test_any_objective_gets_its_optimum_and_duals():
    signs = jaxsat.random_kbs(4, 5, 12).store.signs(12, 5)
    objectives = np.random.default_rng(0).normal(size=(4, 6, 5))
    problem = Problem(
        Polytope(signs, np.full((4, 12), 0.6), np.full(4, 0.5)), np.zeros((4, 5)), objectives
    )
    with jax.enable_x64(True):
        solve = jax.jit(
            lambda p: minimise(p, Settings(1e-8, 1e-4, 60), Lanes(jax.numpy.ones(4, bool), 2))
        )
        result = jax.tree.map(np.asarray, solve(problem))
    assert result.converged.all()
    for kb, number in np.ndindex(4, 6):
        walls = np.vstack([signs[kb], np.eye(5), -np.eye(5)])
        expected = linprog(
            objectives[kb, number], -walls, [0.6] * 12 + [0.5] * 10, bounds=(None, None)
        )
        dual = result.dual[kb, number]
        assert_allclose(objectives[kb, number] @ result.offset[kb, number], expected.fun, atol=1e-7)
        assert dual.min() >= 0
        assert_allclose(dual @ walls, objectives[kb, number], atol=1e-6)
        assert_allclose(-dual @ ([0.6] * 12 + [0.5] * 10), expected.fun, atol=1e-6)
