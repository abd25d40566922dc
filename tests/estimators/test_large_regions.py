"""The centres and programmes that form no matrix, against direct solvers."""

from functools import cache

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.sparse.linalg import splu
from threadpoolctl import threadpool_limits

import jaxsat
from bench.peers import simplex, sparse_newton
from bench.peers.inequalities import inequalities
from jaxsat import ops

pytestmark = pytest.mark.usefixtures("route")


def exact_centre(clauses, n_atoms, xi=0.9, priors=0.5, start=0.5):
    """Damped Newton steps with a sparse LU factorisation."""
    signs, clearance = sparse_newton.clause_walls(clauses, n_atoms, xi)
    walls = sparse.vstack([signs, sparse.eye(n_atoms), -sparse.eye(n_atoms)]).tocsr()
    odds = np.broadcast_to(priors / (1 - priors), n_atoms)
    weights = np.r_[np.ones(len(clauses)), np.maximum(odds, 1), np.maximum(1 / odds, 1)]
    offset = np.zeros(n_atoms) + start - 0.5
    while True:
        slack = np.r_[clearance, np.full(2 * n_atoms, 0.5)] + walls @ offset
        hessian = walls.T @ sparse.diags(weights / slack**2) @ walls
        move = splu(hessian.tocsc(), "MMD_AT_PLUS_A").solve(walls.T @ (weights / slack))
        offset += move * 0.5 / max(0.5, (-(walls @ move) / slack).max())
        if np.abs(move).max() < 1e-11:
            return offset + 0.5


def shaped(shape, n):
    """Clauses that use every atom. Neighbouring atoms keep the oracle's factors sparse."""
    rng = np.random.default_rng(n)
    atoms = (
        rng.integers(n, size=(4 * n, 1)) + np.cumsum(rng.integers(1, 9, (4 * n, 3)), 1)
    ) % n + 1
    local = (atoms * rng.choice([-1, 1], atoms.shape)).tolist()
    chain = [[-x, x + 1] for x in range(1, n)]
    return {
        "local": local + chain[::2] + [[1, n]],
        "chain": [*chain, [1, 2, 3]],
        "equal": chain + [[-b, -a] for a, b in chain] + [[1, 2], [1, 3], [2, 5]],
        "hub": [[-x, 1] for x in range(2, n + 1)] + local[:n],
    }[shape]


@cache
def shaped_kbs(n):
    return [shaped(shape, n) for shape in ("local", "chain", "equal", "hub")]


@pytest.mark.parametrize(
    ("n", "xi", "dtype", "error"),
    [
        (700, 0.9, "float32", 1e-4),
        pytest.param(100, 0.9, "float32", 1e-4, marks=pytest.mark.one_route),
        pytest.param(700, 0.9, "float64", 1e-7, marks=pytest.mark.one_route),
        pytest.param(700, 0.995, "float32", 1e-4, marks=pytest.mark.one_route),
        pytest.param(5000, 0.9, "float32", 1e-4, marks=pytest.mark.one_route),
    ],
)
def test_the_centre_is_that_of_a_direct_solver(n, xi, dtype, error):
    result = jaxsat.marginals(jaxsat.from_clauses(shaped_kbs(n)), "analytic", xi=xi, dtype=dtype)
    assert set(result.status) == {"converged"}
    assert_allclose(
        result.probabilities, [exact_centre(x, n, xi) for x in shaped_kbs(n)], atol=error
    )


def test_priors_weigh_the_faces_of_a_large_kb():
    priors, clauses = np.random.default_rng(0).uniform(0.02, 0.98, 700), shaped("local", 700)
    result = jaxsat.marginals(jaxsat.from_clauses([clauses]), "analytic", priors=priors)
    assert_allclose(result.probabilities[0], exact_centre(clauses, 700, priors=priors), atol=1e-4)


def test_a_large_cramped_region_has_a_centre_and_an_empty_one_a_proof():
    clauses, start = [*shaped("local", 700), [5], [-300]], np.full(700, 0.5)
    clauses = [x for x in clauses if len(x) != 2]
    start[[4, 299]] = 0.91, 0.09
    kbs = jaxsat.from_clauses([clauses, [*clauses, [-5, 300]]])
    result = jaxsat.marginals(kbs, "analytic", propagate=False)
    assert result.status.tolist() == ["converged", "empty"]
    assert_allclose(result.probabilities[0], exact_centre(clauses, 700, start=start), atol=1e-4)


@pytest.mark.one_route
def test_a_flat_region_falls_back_on_a_factorisation():
    result = jaxsat.marginals(jaxsat.from_clauses([shaped("equal", 300)]), "analytic", xi=1)
    assert (result.status[0], result.diagnostics["flat"][0]) == ("converged", True)
    # All atoms equal p, so the centre maximises 3·log(2p − 1) + 300·log p(1 − p).
    expected = 0.5 + np.sqrt(3 / (3 + 2 * 300)) / 2
    assert_allclose(result.probabilities[0], expected, atol=1e-3)


@pytest.mark.one_route
def test_the_forces_on_the_centre_of_a_random_kb_cancel():
    kbs = jaxsat.random_kbs(1, 30_000, 128_000, seed=3)
    point = jaxsat.marginals(kbs, "analytic").probabilities[0]
    assert_allclose(point, sparse_newton.analytic_centre(1e-8, kbs.clauses(0), 30_000), atol=1e-4)


@pytest.mark.one_route
def test_a_kb_has_the_same_centre_in_any_batch():
    kbs = jaxsat.join([jaxsat.random_kbs(9, n, 3 * n, seed=n) for n in (41, 46, 50, 90)])
    whole = jaxsat.marginals(kbs, "analytic").probabilities
    assert_allclose(jaxsat.marginals(kbs[::-5], "analytic").probabilities, whole[::-5], rtol=0)


@pytest.mark.one_route
def test_dense_estimators_refuse_a_large_kb_alone():
    kbs = jaxsat.from_clauses([[[1, 2]], shaped("chain", 700)])
    for name in ("mve", "chop-mean", "p-center", "sample"):
        with pytest.warns(jaxsat.JaxsatWarning, match="too large"):
            assert jaxsat.marginals(kbs, name).status.tolist() == ["converged", "too_large"]
    assert set(jaxsat.marginals(kbs, "calibrated").status) == {"converged"}


@pytest.mark.parametrize("shape", ["local", pytest.param("equal", marks=pytest.mark.one_route)])
def test_the_programmes_reach_as_far_as_highs_finds(shape):
    clauses = [*shaped(shape, 100), [1, 2], [1, -2], [-7, 9], [-7, -9]]
    found = jaxsat.marginals(jaxsat.from_clauses([clauses]), "chop-mean").diagnostics
    expected = simplex.axis_ranges(*inequalities(clauses, 100))
    assert np.ptp(expected[0]) > 0.1
    assert_allclose([found["lowest"][0], found["highest"][0]], expected, atol=1e-4)


@pytest.mark.one_route
@threadpool_limits.wrap(1)  # beside another test, BLAS's threads would spin on each small system
def test_each_programme_ends_at_the_centre_of_its_face():
    clauses = [x for x in shaped("local", 100) if len(x) == 3]
    signs, clearance = sparse_newton.clause_walls(clauses, 100, 0.4)
    signs, points = signs.toarray(), np.zeros((200, 100))
    for number, point in enumerate(points):
        point[number // 2], free = number % 2 - 0.5, np.arange(100) != number // 2
        for _ in range(12):
            slack, x = clearance + signs @ point, point[free]
            scaled = signs[:, free] / slack[:, None]
            hessian = scaled.T @ scaled + np.diag((0.5 + x) ** -2 + (0.5 - x) ** -2)
            point[free] += np.linalg.solve(hessian, scaled.sum(0) + 1 / (0.5 + x) - 1 / (0.5 - x))
    result = jaxsat.marginals(jaxsat.from_clauses([clauses]), "chop-mean", xi=0.4)
    assert_allclose(result.probabilities[0], 0.5 + points.mean(axis=0), atol=4e-4)


@pytest.mark.parametrize("n", [700, pytest.param(200, marks=pytest.mark.one_route)])
def test_the_gradient_of_a_large_centre_is_that_of_finite_differences(n):
    clauses, rng = [x for x in shaped("local", n) if len(x) == 3], np.random.default_rng(1)
    priors, tilt, shift = rng.uniform(0.55, 0.8, n), rng.normal(size=n), rng.normal(size=n)

    def loss(xi, priors):
        return ops.analytic_centre(np.array(clauses), n, xi, priors).probabilities @ tilt

    by_xi, by_priors = jax.jit(jax.grad(loss, (0, 1)))(0.9, priors)
    ends = [exact_centre(clauses, n, 0.9 + x, priors + x * shift) @ tilt for x in (1e-5, -1e-5)]
    assert by_xi + by_priors @ shift == pytest.approx((ends[0] - ends[1]) / 2e-5, rel=2e-3)


@pytest.mark.parametrize("xi", [0.999, 0.9999, 0.99999])
def test_a_system_that_float32_finds_singular_is_solved_in_float64(xi):
    clauses, priors = [[1, -2], [-1, 2], [1, 3, 4]], np.array([0.5, 0.4, 0.3, 0.5])
    kbs = jaxsat.from_clauses([clauses])
    found = jaxsat.marginals(kbs, "analytic", xi=xi, priors=priors).probabilities
    expected = jaxsat.marginals(kbs, "analytic", xi=xi, priors=priors, dtype="float64")
    assert_allclose(found, expected.probabilities, atol=1e-4, equal_nan=False)


@pytest.mark.one_route
@pytest.mark.parametrize(
    ("n", "m", "width", "prior"),
    [(20, 91, 3, 0.5), (7, 12, (2, 4), 0.6), (33, 60, 9, 0.99), (16, 40, (2, 3), 0.5)],
)
def test_small_centres_are_right_whether_or_not_newton_finishes_them(n, m, width, prior):
    kbs = jaxsat.random_kbs(12, n, m, width, seed=4)
    found = jaxsat.marginals(kbs, "analytic", priors=prior).probabilities
    expected = [exact_centre(kbs.clauses(row), n, 0.9, np.full(n, prior)) for row in range(12)]
    assert_allclose(found, expected, atol=5e-5)
