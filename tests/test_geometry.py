from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxsat
from jaxsat import geometry
from tests.oracles import is_model

SEVEN_CORNERS = [[a, 2 * b, 3 * c] for a, b, c in product([-1, 1], repeat=3)][1:]
PLACEMENTS = [("plain", 0), ("push", 0.5), ("neighbour", 0.9), ("neighbour", 0.5), ("neighbour", 1)]


def one(*clauses, n_atoms=None):
    return jaxsat.from_clauses([clauses], n_atoms)


def ball_points(count, n_atoms, seed=0):
    return geometry.cube_to_ball(np.random.default_rng(seed).random((count, n_atoms)))


def test_the_square_with_all_corners_chopped():
    planes = geometry.hyperplanes(one([-1, -2], [-1, 2], [1, -2], [1, 2]), xi=0.5)
    assert_allclose(planes.constants[0], [1.0607, 0.3536, 0.3536, -0.3536, 0, 1, 0, 1], atol=1e-4)
    assert_allclose(planes.normals[0, 1], [-0.7071, 0.7071], atol=1e-4)
    assert planes.normals[0, 4:].tolist() == [[1, 0], [-1, 0], [0, 1], [0, -1]]


def test_the_position_papers_planes_as_corrected():
    assert_allclose(
        geometry.hyperplanes(one([1], [-1, 2])).constants[0, :2], [-0.9, 0.0707], atol=1e-4
    )
    constants = geometry.hyperplanes(one(*SEVEN_CORNERS), xi=0.99).constants[0, :7]
    assert_allclose(constants, [0.5831, 0.5831, 0.0058, 0.5831, 0.0058, 0.0058, -0.5716], atol=1e-4)


def test_faces_move_outward_and_padding_always_holds():
    planes = geometry.hyperplanes(jaxsat.from_clauses([[[1]], [[1, 2], [2]]]), face_margin=10)
    assert planes.real[0].tolist() == [True, False, True, True, False, False]
    assert_allclose(planes.constants[0], [-0.9, 1, 10, 11, 1, 1])
    assert not planes.normals[0, [1, 4, 5]].any()


def test_the_papers_spheres():
    spheres = geometry.hyperspheres(one([-1, -2]))
    assert np.arccos(spheres.cosines[0, 0]) == pytest.approx(1.4601, abs=1e-4)
    assert_allclose(spheres.centres[0, 0], [9.0554 / np.sqrt(2)] * 2, atol=1e-4)
    plain = geometry.hyperspheres(one([1, 2], [-1]), "plain")
    assert_allclose(plain.radii[0, :2], [0, 1], atol=1e-7)
    assert_allclose(plain.centres[0, 1], [np.sqrt(2), 0])
    faces = geometry.hyperspheres(one(n_atoms=7))
    assert_allclose(faces.centres[0, 1::2], np.sqrt(7) * np.eye(7))
    assert_allclose(faces.radii[0], np.sqrt(6))


@pytest.mark.parametrize("width", [1, 2, 3, 4])
def test_placements_follow_the_thesis_construction(width):
    kb, delta = one(list(range(1, width + 1)), n_atoms=6), 0.4
    axis, chopped = -1.0 * (np.arange(6) < width) / np.sqrt(width), -np.ones(6)
    on_edge = chopped + 2 * delta * np.eye(6)[0]
    expected = {
        "plain": axis @ chopped / np.sqrt(6),
        "push": axis @ chopped / np.sqrt(6) * (1 - delta),
        "neighbour": axis @ on_edge / np.linalg.norm(on_edge),
    }
    for placement, cosine in expected.items():
        assert geometry.hyperspheres(kb, placement, delta).cosines[0, 0] == pytest.approx(cosine)


@pytest.mark.parametrize(("placement", "delta"), PLACEMENTS)
def test_spheres_keep_the_models_and_cut_the_rest(placement, delta):
    for clause in ([2], [1, -3], [-1, 2, 4], [1, 2, 3, -4]):
        spheres = geometry.hyperspheres(one(clause, n_atoms=4), placement, delta)
        for corner in np.array(list(product([-1, 1], repeat=4))):
            distance = spheres.distances(corner / 2)[0, 0]
            if is_model(corner * [1, 2, 3, 4], [clause]):
                assert distance > -1e-12
            else:
                assert distance < (1e-12 if placement == "plain" else -1e-3)


def test_an_unsound_push_is_refused():
    with pytest.raises(jaxsat.OptionError, match=r"kb-0: .* at most 2/3"):
        geometry.hyperspheres(one([1, 2, 3]), "push", 0.67)
    assert geometry.hyperspheres(one([1, 2, 3]), "push", 2 / 3).real.all()


def test_signed_distances_outside_inside_and_to_a_plane():
    spheres, point = geometry.hyperspheres(one([1, 2, 3], [1])), np.array([0.5, 0.3, -0.1])
    euclidean = np.linalg.norm(spheres.centres[0] - point, axis=1) - spheres.radii[0]
    assert spheres.cosines[0, 1] < 0
    assert_allclose(spheres.distances(point)[0], euclidean * np.sign(spheres.cosines[0]))
    plane = geometry.hyperspheres(one([1], n_atoms=3), delta=0.5)
    assert (plane.radii[0, 0], plane.distances(point)[0, 0]) == (np.inf, pytest.approx(0.5))


def test_the_two_charts_show_one_polytope():
    kb = jaxsat.random_kbs(1, 5, 12)
    planes, spheres = geometry.hyperplanes(kb, xi=0.9), geometry.hyperspheres(kb, "push", 0.6)
    for point in np.random.default_rng(0).uniform(-0.05, 1.05, (300, 5)):
        if np.linalg.norm(2 * point - 1) < np.sqrt(5):
            in_ball = geometry.cube_to_ball(point)
            slack = planes.normals[0] @ point + planes.constants[0]
            assert np.array_equal(slack > 0, spheres.distances(in_ball)[0] > 0)
            assert_allclose(geometry.ball_to_cube(in_ball), point, atol=1e-12)


def test_the_half_space_is_isometric_to_the_ball():
    a, b = ball_points(50, 4), ball_points(50, 4, seed=1)
    u, v = geometry.ball_to_half_space(a), geometry.ball_to_half_space(b)
    in_half_space = np.arccosh(1 + ((u - v) ** 2).sum(1) / (2 * u[:, -1] * v[:, -1]))
    assert_allclose(geometry.hyperbolic_distance(a, b), in_half_space)
    assert_allclose(geometry.half_space_to_ball(u), a, atol=1e-12)


def test_distance_from_the_origin():
    assert geometry.hyperbolic_distance([0, 0], [0.6, 0]) == pytest.approx(np.log(1.6 / 0.4))
    assert geometry.hyperbolic_distance([0, 0], [0, 1]) == np.inf
    with pytest.raises(jaxsat.OptionError, match="outside"):
        geometry.hyperbolic_distance([0, 0], [1, 1])


def test_geodesics():
    for a, b in zip(ball_points(10, 3), ball_points(10, 3, seed=1), strict=True):
        line = geometry.geodesic(a, b)
        points = line.at([0, 0.3, 1, np.inf, -np.inf])
        assert line.centre @ line.centre == pytest.approx(1 + line.radius**2)
        assert_allclose(np.linalg.norm(points - line.centre, axis=1), line.radius)
        assert_allclose(points[[0, 2]], [a, b], atol=1e-12)
        assert_allclose(np.linalg.norm(points[3:], axis=1), 1)
        whole = geometry.hyperbolic_distance(a, b)
        assert geometry.hyperbolic_distance(a, points[1]) == pytest.approx(0.3 * whole)
    diameter = geometry.geodesic([0.1, 0.2], [-0.2, -0.4])
    assert (diameter.centre, diameter.radius) == (None, np.inf)


def test_the_bound_for_the_thesis_sizes():
    kbs = jaxsat.from_clauses([[[1, 2], [1, 2, 3]]] * 8, list(range(3, 11)))
    expected = [0.333, 0.424, 0.482, 0.524, 0.556, 0.582, 0.604, 0.622]
    assert_allclose(geometry.unsat_bound(kbs), expected, atol=6e-4)


@pytest.mark.parametrize("kind", ["rotated", "thesis", "axes", "random"])
@pytest.mark.parametrize("n_atoms", [1, 2, 3, 6])
def test_forcing_directions_are_2n_unit_vectors(kind, n_atoms):
    directions = geometry.forcing_directions(n_atoms, kind)
    assert directions.shape == (2 * n_atoms, n_atoms)
    assert_allclose(np.linalg.norm(directions, axis=1), 1)
    if kind == "rotated":
        assert_allclose(directions[:n_atoms], -directions[n_atoms:])
        corners = np.array(list(product([-1, 1], repeat=n_atoms)))
        assert (corners @ directions.T).max(axis=1).min() > 0.9


def test_no_thesis_direction_leads_to_all_false():
    assert geometry.forcing_directions(5, "thesis").sum(axis=1).min() == 0
