import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxsat
from jaxsat import geometry
from jaxsat_kernels.ball.gauss_newton import GaussNewton
from jaxsat_kernels.ball.stepper import Landscape
from jaxsat_kernels.ball.walls import Curved, build_walls
from jaxsat_kernels.clause_matrix import Dense, Sparse

KB = jaxsat.from_clauses([[[1, -2], [2, 3, -4], [1]]])
CURVED = [Curved(True, True), Curved(False, False), Curved(False, True)]
POINTS = np.array([[0.1, -0.05, 0.1, 0.02, 0], [0.05, 0.0, 0.1, -0.1, 0]]).T


@pytest.fixture(autouse=True)
def float64():
    with jax.enable_x64(True):
        yield


def walls_of(curved, sparse=False):
    """The push placement at Δ = 0.6, with one padded clause and one padded atom."""
    signs = Dense.of(jnp.asarray(KB.store.signs(4, 5)[0], float))
    if sparse:
        signs = Sparse.of(jnp.asarray(KB.store.padded(4, 3)[0].T), float)
    return build_walls(signs, jnp.array([0.4, 0.6, 0.2, 1]), jnp.arange(5) < 4, curved)


def test_both_forms_of_the_clauses_give_the_same_move():
    moves = []
    for walls in (walls_of(CURVED[0]), walls_of(CURVED[0], sparse=True)):
        points, ones = jnp.asarray(POINTS), jnp.ones(2)
        landscape = Landscape(walls, points[::-1], 60 * ones, ones)
        moves.append(GaussNewton().propose(landscape, points, walls.levels(points), ()).moves)
    assert_allclose(*moves, atol=1e-10)


def test_distances_are_those_of_the_public_spheres():
    walls = walls_of(CURVED[0])
    distances = walls.distances(walls.levels(POINTS))
    expected = geometry.hyperspheres(KB, "push", 0.6).distances(POINTS[:4].T).T
    assert_allclose(distances.clauses[:3], expected[:3])
    assert_allclose(distances.lower[:4], expected[3::2])
    assert_allclose(distances.upper[:4], expected[4::2])


@pytest.mark.parametrize("curved", CURVED)
def test_the_force_is_minus_the_objectives_gradient(curved):
    walls = walls_of(curved)
    landscape = Landscape(walls, POINTS[:, ::-1], jnp.array([60.0, 5.0]), jnp.array([0.0, 3.0]))
    gradient = jax.jit(jax.grad(lambda points: landscape.value(points).sum()))(POINTS)
    assert_allclose(jax.jit(landscape.force)(POINTS, walls.levels(POINTS)), -gradient, atol=1e-9)


@pytest.mark.parametrize("curved", CURVED)
def test_reach_ends_on_the_first_wall(curved):
    walls, points = walls_of(curved), np.tile(POINTS, 20)
    moves = np.random.default_rng(0).normal(size=points.shape) * [[1], [1], [1], [1], [0]]
    reach = jax.jit(walls.reach)(points, walls.levels(points), moves)
    for fraction in (0.3, 0.7, 0.999, 1):
        least = np.vstack(walls.levels(points + fraction * reach * moves)).min(axis=0)
        assert (least > 0).all() if fraction < 1 else np.allclose(least, 0, atol=1e-12)
