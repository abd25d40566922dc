"""The Euclidean methods, against HiGHS and brute force."""

from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog

import jaxsat
from bench.peers.inequalities import inequalities
from jaxsat.solvers.probes.certificates import consequences
from tests.methods import shares_options
from tests.oracles import all_clauses, models_of

PROBES = ["lp", "mve", "rotation"]


@pytest.fixture(scope="module")
def mixed():
    return jaxsat.random_kbs(150, 5, (4, 12), (1, 3), seed=6)


def axis_ranges(clauses):
    """[atom, (least, greatest)], or None for an empty region."""
    rows, limits = inequalities(clauses, 5)
    ends = [linprog(way * axis, rows, limits) for axis in np.eye(5) for way in (1, -1)]
    if not ends[0].success:
        return None
    return np.abs([end.fun for end in ends]).reshape(5, 2)


def test_lp_proves_what_the_exact_ranges_prove(mixed):
    result = jaxsat.solve(mixed, "lp", propagate=False)
    for row, clauses in enumerate(all_clauses(mixed)):
        if (ranges := axis_ranges(clauses)) is None:
            assert (result.status[row], result.reason[row]) == ("unsat", "empty")
            continue
        true, false = ranges[:, 0] > 1e-6, ranges[:, 1] < 1 - 1e-6
        assert (result.reason[row] == "certificate") == (true & false).any()
        if result.status[row] != "unsat":
            assert (np.sign(result.diagnostics["forced"][row]) == 1 * true - false).all()
    assert {"model", "empty", "certificate"} <= set(result.reason)


@pytest.mark.parametrize("method", [*PROBES, "unbounded"])
@pytest.mark.parametrize("options", [{}, {"xi": 1}, {"xi": 0.3, "propagate": False}])
@shares_options
def test_forced_atoms_hold_in_every_model(mixed, method, options):
    result = jaxsat.solve(mixed, method, **options)
    for row, clauses in enumerate(all_clauses(mixed)):
        models, forced = models_of(clauses, 5), result.diagnostics["forced"][row]
        assert (models[:, forced != 0] == (forced[forced != 0] > 0)).all()
        assert result.status[row] != ("unsat" if len(models) else "sat")


@pytest.mark.parametrize("method", PROBES)
def test_a_point_beyond_the_bound_always_gives_a_model(method):
    result = jaxsat.solve(jaxsat.random_kbs(300, 5, 12, (2, 3), seed=1), method)
    distance, bound = result.diagnostics["distance"], result.diagnostics["bound"]
    np.testing.assert_allclose(bound, np.sqrt(5 - 2 + 4 * 0.1**2) / 2)
    assert set(result.status[distance > bound + 1e-4]) == {"sat"}
    assert np.nanmax(distance) <= np.sqrt(5) / 2 + 1e-4


def test_the_ellipsoids_long_axis_reaches_the_one_corner_left():
    clauses = [[a, 2 * b, 3 * c] for a, b, c in product((1, -1), repeat=3)][:-1]
    result = jaxsat.solve(jaxsat.from_clauses([clauses]), "mve", xi=0.99)
    assert result.model.tolist() == [[1, 2, 3]]
    assert result.diagnostics["chord_distance"][0] == pytest.approx(3**0.5 / 2, abs=2e-3)


def test_with_moved_faces_a_distant_point_proves_nothing():
    square = [[a, 2 * b] for a, b in product((1, -1), repeat=2)]
    kb = jaxsat.from_clauses([[*square, [3, 4]]])
    result = jaxsat.solve(kb, "mve", face_margin=10)
    assert result.diagnostics["chord_distance"][0] > result.diagnostics["bound"][0]
    assert result.status[0] != "sat"
    assert jaxsat.solve(kb, "unbounded").reason.tolist() == ["no_ray"]


def test_more_rotations_find_more(mixed):
    kbs = jaxsat.random_kbs(300, 5, 12, 2, seed=1, satisfiable=True)
    one, many = (jaxsat.solve(kbs, "rotation", rotations=count, xi=0.3) for count in (1, 8))
    assert set(many.status[one.status == "sat"]) == {"sat"}
    assert (many.status == "sat").sum() > (one.status == "sat").sum()
    assert (one.diagnostics["probes"].max(), many.diagnostics["probes"].max() > 10) == (10, True)


def test_a_ray_is_found_exactly_when_there_is_one():
    kbs = jaxsat.random_kbs(150, 5, 10, seed=2)
    found = jaxsat.solve(kbs, "unbounded").status == "sat"
    rows = (inequalities(clauses, 5)[0][:10] for clauses in all_clauses(kbs))
    rays = [
        linprog(np.zeros(5), walls, -np.ones(10), bounds=(None, None)).success for walls in rows
    ]
    assert found.tolist() == rays
    assert 0 < found.sum() < 150


def test_no_dual_vector_proves_something_false(mixed):
    rng, store = np.random.default_rng(0), mixed.store
    duals = rng.standard_cauchy((150, 400, 12)) ** 3
    duals[:, :3] = np.array([0, np.nan, np.inf])[:, None]
    clearance = store.per_clause(store.widths / 2 - 1, 12, 1)
    refuted, true, false = consequences(store.signs(12, 5), clearance, duals)
    for row, clauses in enumerate(all_clauses(mixed)):
        models = models_of(clauses, 5)
        assert not (refuted[row] and len(models))
        assert models[:, true[row]].all()
        assert not models[:, false[row]].any()
    assert refuted.any() and true.any()
