from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import linprog

import jaxsat
from bench.peers import conic
from bench.peers.inequalities import inequalities
from tests.oracles import all_clauses, messy_kbs
from tests.test_geometry import SEVEN_CORNERS

pytestmark = pytest.mark.usefixtures("route")

CENTRES = ["analytic", "mve"]
ALLOWED_ERROR = {
    ("analytic", "float32"): 1e-4,
    ("analytic", "float64"): 1e-6,
    ("mve", "float32"): 2e-3,
    ("mve", "float64"): 1e-4,
}
# The family, ξ and the faces' margin.
CASES = {
    "threshold": ((1, 20, 91, 3), 0.9, 0.0),
    "papers": ((25, 5, (1, 10), (1, 3)), 0.9, 0.0),
    "thin": ((15, 5, (6, 10), (1, 2)), 0.999, 0.0),
    "moved faces": ((10, 5, (1, 10), (1, 3)), 0.5, 1.0),
    "far faces": ((25, 5, (1, 10), (1, 3)), 0.9, 10.0),
}


@cache
def clarabel_centres(case, method):
    family, xi, margin = CASES[case]
    kbs = jaxsat.random_kbs(*family, seed=11, satisfiable=True)
    regions = [inequalities(clauses, family[1], xi, margin) for clauses in all_clauses(kbs)]
    if method == "analytic":
        return kbs, [conic.analytic_centre(*region, 1e-13) for region in regions]
    pytest.importorskip("cvxpy")
    return kbs, [conic.polished_ellipsoid_centre(*region) for region in regions]


@pytest.mark.parametrize(
    "case", [pytest.param(x, marks=[pytest.mark.one_route] * (i > 0)) for i, x in enumerate(CASES)]
)
@pytest.mark.parametrize(("method", "dtype"), ALLOWED_ERROR)
def test_centres_match_clarabel(method, dtype, case):
    (kbs, expected), (_, xi, margin) = clarabel_centres(case, method), CASES[case]
    result = jaxsat.marginals(kbs, method, xi=xi, face_margin=margin, dtype=dtype, propagate=False)
    centres = result.diagnostics["centre"] if margin else result.probabilities
    assert_allclose(centres, expected, rtol=0, atol=ALLOWED_ERROR[method, dtype])
    assert_allclose(result.probabilities, np.clip(centres, 0, 1))


@pytest.mark.parametrize("xi", [0.3, 0.9, 1.0])
def test_statuses_match_the_largest_margin_by_highs(xi):
    clauses, sizes = messy_kbs(200, 5, 12, seed=6, empty_clauses=False)
    kbs, expected = jaxsat.from_clauses(clauses, sizes), []
    for kb, n_atoms in zip(all_clauses(kbs), sizes, strict=True):
        matrix, limits = inequalities(kb, n_atoms, xi)
        with_margin = np.column_stack([matrix, np.ones(len(matrix))])
        margin = -linprog([0] * n_atoms + [-1], with_margin, limits, bounds=(None, None)).fun
        expected.append("flat" if abs(margin) < 1e-9 else "empty" if margin < 0 else "converged")
    for method in CENTRES:
        result = jaxsat.marginals(kbs, method, xi=xi, propagate=False)
        assert np.where(result.diagnostics["flat"], "flat", result.status).tolist() == expected
        has_value = result.answered[:, None] & (np.arange(5) < np.array(sizes)[:, None])
        assert np.array_equal(np.isfinite(result.probabilities), has_value)


@pytest.mark.parametrize("method", CENTRES)
@pytest.mark.parametrize(
    ("clauses", "n_atoms", "options", "status", "probabilities"),
    [
        ([], 0, {}, "converged", []),
        ([], 3, {}, "converged", [0.5] * 3),
        ([[1]], 1, {}, "converged", [1]),
        ([[1], [-1, -2]], 3, {}, "converged", [1, 0, 0.5]),
        ([[1, -2], [-1, 2]], 2, {"xi": 1 - 1e-5}, "converged", [0.5, 0.5]),
        ([[1, -2], [-1, 2]], 2, {"xi": 1}, "converged", [0.5, 0.5]),
        ([[1], [-1]], 1, {}, "unsat", [np.nan]),
        ([[1], [-1]], 1, {"propagate": False}, "empty", [np.nan]),
        ([[1, 2], []], 2, {"propagate": False}, "unsat", [np.nan] * 2),
    ],
)
def test_degenerate_kbs(method, clauses, n_atoms, options, status, probabilities):
    result = jaxsat.marginals(jaxsat.from_clauses([clauses], n_atoms), method, **options)
    assert result.status.tolist() == [status]
    assert_allclose(result.probabilities[0], probabilities, atol=1e-4)


def test_one_atom_in_closed_form():
    unit = jaxsat.from_clauses([[[1]]])
    # The root of 1/(p − 0.9) + 1/p − 1/(1 − p), and the middle of [0.9, 1].
    expected = {"analytic": (3.8 + np.sqrt(3.8**2 - 10.8)) / 6, "mve": 0.95}
    for method, value in expected.items():
        result = jaxsat.marginals(unit, method, propagate=False)
        assert result.probabilities[0, 0] == pytest.approx(value, abs=1e-4)


def test_the_long_axis_points_at_the_last_corner():
    result = jaxsat.marginals(jaxsat.from_clauses([SEVEN_CORNERS]), "mve", xi=0.99, axes=True)
    assert_allclose(result.diagnostics["axes"][0, 0], [3**-0.5] * 3, atol=1e-3)


def test_axes_give_cvxpys_ellipsoid():
    pytest.importorskip("cvxpy")
    clauses = [[1, -3], [-1, 4, 3], [3, 4]]
    kbs = jaxsat.from_clauses([[*clauses, [5]], [[1], [-1]]])
    result = jaxsat.marginals(kbs, "mve", axes=True)
    axes, radii = result.diagnostics["axes"][0], result.diagnostics["radii"][0]
    shape = np.pad(conic.ellipsoid(*inequalities(clauses, 4), 1e-9)[1], (0, 1))
    assert_allclose(axes.T * radii @ axes, shape, atol=2e-3)
    assert (radii[-1], (np.diff(radii) <= 0).all()) == (0, True)
    assert np.isnan(result.diagnostics["radii"][1]).all()
