"""The traced centres against NumPy's and SciPy's, and the gradients against finite differences."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import jaxsat
from jaxsat import ops
from jaxsat.cli.doctor.references import Reference
from tests.methods import shares_options
from tests.native.support import needs_native
from tests.ops.support import BOTH, as_numpy, jit, messy_literals

N, M = 5, 9


def weighted_centre(clauses, xi, weights):
    """Damped Newton steps, with the weights in the order of `hyperplanes`."""
    reference = Reference(clauses, N)
    (normals, constants), point = reference.walls(0.0), reference.analytic_centre(xi.max())
    constants[: len(xi)] -= xi
    weights = np.concatenate([weights[: len(xi)], weights[len(xi) :].reshape(N, 2).T.ravel()])
    for _ in range(200):
        scaled = normals / (normals @ point + constants)[:, None]
        move = np.linalg.solve(scaled.T @ (weights[:, None] * scaled), weights @ scaled)
        point += move / (1 + np.linalg.norm(scaled @ move))
    return point


@BOTH
@shares_options
def test_on_messy_clauses_both_centres_are_those_of_marginals_or_flagged(backend):
    literals, kbs = messy_literals(200, N, M, seed=0)
    literals[:3, :2] = [[[1, 0, 0], [-1, 0, 0]], [[1, 2, 9], [0, 0, 0]], [[-(2**31), 1, 2]] * 2]
    both = jit(
        jax.vmap(lambda x: [f(x, N, backend=backend) for f in (ops.analytic_centre, ops.mve)])
    )
    centre, ellipsoid = as_numpy(both(literals))
    for ours, method, tolerance in ((centre, "analytic", 1e-4), (ellipsoid, "mve", 2e-3)):
        expected = jaxsat.marginals(kbs, method, propagate=False, axes=True)
        good = expected.answered & ~expected.diagnostics["flat"] & (np.arange(200) > 2)
        assert_array_equal(ours.converged, good)
        assert 100 < good.sum() < 195
        assert_allclose(ours.probabilities[good], expected.probabilities[good], atol=tolerance)
        assert (ours.probabilities[~good] == 0.5).all()

    def form(axes, radii):
        return np.einsum("kia,ki,kib->kab", axes[good], radii[good] ** 2, axes[good])

    shape = (expected.diagnostics[name] for name in ("axes", "radii"))
    assert_allclose(form(ellipsoid.axes, ellipsoid.radii), form(*shape), atol=3e-3)
    assert (np.diff(ellipsoid.radii) <= 0).all()
    assert not ellipsoid.radii[~good].any()
    assert np.isfinite(ellipsoid.axes).all()


@BOTH
def test_the_gradients_match_finite_differences_of_an_independent_centre(backend):
    rng = np.random.default_rng(1)
    clauses = [[1], [-1, 2, 3], [2, -4], [-2, -3, 4], [3, 4]]
    literals = jaxsat.from_clauses([clauses], N).padded()[0][0]
    given = [rng.uniform(0.6, 0.9, 5), rng.uniform(0.1, 0.9, N), rng.uniform(0.5, 3, 5 + 2 * N)]

    def ours(xi, priors, weights):
        centre = ops.analytic_centre(literals, N, xi, priors, weights=weights, backend=backend)
        return centre.probabilities

    def theirs(flat):
        xi, priors, weights = np.split(flat, [5, 5 + N])
        faces = np.column_stack([priors, 1 - priors]) / np.minimum(priors, 1 - priors)[:, None]
        return weighted_centre(clauses, xi, weights * np.append(np.ones(5), faces))

    flat = np.concatenate(given)
    differences = [theirs(flat + step) - theirs(flat - step) for step in 1e-6 * np.eye(len(flat))]
    expected = np.transpose(differences) / 2e-6
    with jax.enable_x64(backend == "native"):
        value, slopes = jit(lambda *x: (ours(*x), jax.jacrev(ours, (0, 1, 2))(*x)))(*given)
    tolerance = 1e-7 if backend == "native" else 2e-4
    assert_allclose(value, theirs(flat), atol=tolerance)
    assert_allclose(np.hstack(slopes), expected, atol=tolerance)


@needs_native
def test_forward_and_second_derivatives_and_the_kink_at_even_priors():
    literals = jaxsat.random_kbs(1, N, M, (2, 3)).padded()[0][0]

    def f(x):
        return ops.analytic_centre(literals, N, x[0], x[1 : N + 1], weights=x[-1]).probabilities[0]

    point, steps = np.array([0.8, 0.3, 0.6, 0.7, 0.2, 0.9, 2.0]), 1e-5 * np.eye(N + 2)
    even = np.array([0.8, *[0.5] * N, 1.0])
    with jax.enable_x64():
        values, slopes = jit(jax.vmap(f)), jit(jax.vmap(jax.jacfwd(f)))
        curvature = (slopes(point + steps) - slopes(point - steps)) / 2e-5
        assert_allclose(jit(jax.hessian(f))(point), curvature, atol=1e-6)
        mean_of_both_sides = (values(even + steps) - values(even - steps)) / 2e-5
        assert_allclose(slopes(even + 0 * steps)[0], mean_of_both_sides, atol=1e-4)


@needs_native
def test_thin_regions_and_steep_priors_keep_their_digits_and_failures_have_no_gradient():
    """a ⇔ b makes a slab of width 2(1 − ξ), which float32 alone cannot resolve."""
    literals = np.array([[1, -2, 0], [-1, 2, 0], [1, 3, 4]])

    def f(xi, prior):
        centre = ops.analytic_centre(literals, 4, xi, jnp.array([0.5, 0.4, prior, 0.5]))
        return centre.probabilities[0], centre.converged

    depths = np.array([0.9999, 0.9, 0.9, 0.9, 1, 1.5, np.nan, 0.9], np.float32)
    priors = np.array([0.3, 1e-5, 0, 1, 0.3, 0.3, 0.3, -1], np.float32)
    run = jit(jax.vmap(jax.value_and_grad(f, (0, 1), has_aux=True)))
    (values, converged), slopes = as_numpy(run(depths, priors))
    with jax.enable_x64():
        (expected, _), exact = as_numpy(run(depths.astype(float), priors.astype(float)))
    assert converged.tolist() == [True] * 4 + [False] * 4
    assert_allclose(values, expected, atol=1e-4)
    assert_allclose(slopes, exact, atol=1e-3, rtol=1e-3)
    assert (values[4:] == 0.5).all()
    assert not np.any(np.array(slopes)[:, 4:])


@pytest.mark.parametrize("width", [3, 12])
def test_the_walls_and_charts_are_those_of_geometry(width):
    literals, kbs = messy_literals(8, 30, M, seed=2, width=width)
    points = np.random.default_rng(2).random((8, 30))

    def all_of(literals, point):
        spheres, ball = ops.hyperspheres(literals, 30, 0.7), ops.cube_to_ball(point)
        half = ops.ball_to_half_space(ball)
        back = ops.ball_to_cube(ops.half_space_to_ball(half))
        slope = jax.grad(lambda x: ops.hyperspheres(literals, 30, x).distances(ball).min())(0.7)
        lengths = ops.hyperbolic_distance(ball, 0 * ball), spheres.distances(ball)
        return ops.hyperplanes(literals, 30, 0.8, 0.1), spheres, half, back, slope, *lengths

    planes, spheres, half, back, slope, length, distances = as_numpy(
        jit(jax.vmap(all_of))(literals, points)
    )
    geometry, ball = jaxsat.geometry, jaxsat.geometry.cube_to_ball(points)
    expected = geometry.hyperplanes(kbs, 0.8, 0.1), geometry.hyperspheres(kbs, delta=0.7)
    for ours, theirs in zip((planes, spheres), expected, strict=True):
        for own, other in zip(ours, theirs, strict=True):
            assert_allclose(own[ours.real], other[theirs.real], atol=1e-6)
    assert_allclose(distances[spheres.real], expected[1].distances(ball)[theirs.real], atol=1e-5)
    assert_allclose(half, geometry.ball_to_half_space(ball), atol=1e-6)
    assert_allclose(back, points, atol=1e-5)
    assert_allclose(length, geometry.hyperbolic_distance(ball, 0 * ball), atol=1e-5)
    assert np.isfinite(slope).all()


def test_the_charts_give_infinity_and_never_nan():
    pairs = np.array([[[0.1, 0.2]] * 2, [[0, 0], [1, 0]], [[0, 0], [2, 2]]])
    lengths, slopes = jit(jax.vmap(jax.value_and_grad(lambda x: ops.hyperbolic_distance(*x))))(
        pairs
    )
    assert (lengths.tolist(), np.any(slopes)) == ([0, np.inf, np.inf], False)
    assert np.isposinf(ops.ball_to_half_space([0, -1])).all()
