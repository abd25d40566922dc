"""The traced descent against `solve`, and with what users bring to it."""

import jax
import numpy as np
import optax
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import minimize

import jaxsat
from jaxsat import geometry, ops
from tests.native.support import needs_native
from tests.ops.support import BOTH, as_numpy, jit, messy_literals
from tests.oracles import is_model

N = 5


@BOTH
def test_it_finds_what_solve_finds_at_each_kbs_own_setting(backend):
    literals, kbs = messy_literals(40, N, 12, seed=3)
    t, delta = np.repeat([[60, 0.9], [5, 0.5]], 20, axis=0).T
    run = jit(jax.vmap(lambda x, t, delta: ops.descend(x, N, t=t, delta=delta, backend=backend)))
    ends = as_numpy(run(literals, t, delta))
    assert ends.points.shape == (40, 2 * N, N)
    for rows in (slice(20), slice(20, 40)):
        own = {"t": t[rows][0], "delta": delta[rows][0], "converge": True, "propagate": False}
        expected = jaxsat.solve(kbs[rows], "poincare", **own)
        assert_array_equal(ends.found[rows], expected.status == "sat")
        assert_array_equal(ends.converged[rows], expected.diagnostics["steps"] > 0)
        assert_allclose(ends.norm[rows], np.nan_to_num(expected.diagnostics["norm"]), atol=0.01)
    assert 20 < ends.found.sum() <= ends.converged.sum() < 40
    assert_allclose(np.linalg.norm(ends.points, axis=2).max(axis=1), ends.norm, atol=1e-6)
    for row in range(40):
        assert is_model(ends.model[row], kbs.clauses(row)) or not ends.model[row].any()
    assert_array_equal(ends.model.any(axis=1), ends.found)


@needs_native
def test_directions_and_starts_are_the_users_own():
    directions = np.array([[1, 1], [1, -1], [0, 0]])
    starts = np.array([[0.2, 0.1], [-0.3, -0.3], [0.9, 0.9], [np.nan, 0]])
    ends = jit(jax.vmap(lambda x: ops.descend([[1, 2]], 2, directions, start=x)))(starts)
    assert ends.converged.tolist() == ends.found.tolist() == [True, False, False, False]
    assert_allclose(ends.points[0], [*directions[:2] / 2**0.5, starts[0]], atol=0.01)
    assert (np.isfinite(ends.points).all(), ends.norm[1:].any()) == (True, False)
    assert not ops.descend([[1, 2]], 2, max_steps=3).converged


def test_with_weights_and_an_optimiser_it_settles_where_the_weighted_barrier_is_least():
    kb, direction = jaxsat.from_clauses([[[1, 2], [-1, 2]]]), np.array([0.6, -0.8])
    weights, spheres = np.array([3, 0.5, 1, 2, 1, 4]), geometry.hyperspheres(kb)

    def objective(point):
        distances = spheres.distances(point)[0]
        return -10 * direction @ point - weights @ np.log(np.maximum(distances, 1e-99))

    def end(rate):
        own = {"weights": weights, "optimiser": "sgd", "learning_rate": rate, "mu": 1.000001}
        return ops.descend(kb.padded()[0][0], 2, direction[None], 10, max_steps=400, **own)

    expected = minimize(objective, [0, 0.3], method="Nelder-Mead", tol=1e-9).x
    slow, quick = jit(jax.vmap(end))(np.array([1e-9, 2e-3])).points[:, 0]
    assert_allclose(quick, expected, atol=1e-3)
    assert np.abs(slow - expected).max() > 0.01


def test_an_optimiser_object_is_taken_unless_it_holds_a_tracer():
    def run(rate):
        return ops.descend([[1, 2]], 2, optimiser=optax.adam(rate))

    assert jax.eval_shape(lambda: run(0.01)).points.shape == (4, 2)
    with pytest.raises(jaxsat.OptionError, match="a traced learning_rate"):
        jax.jit(run)(0.01)
