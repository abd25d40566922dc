import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import null_space
from scipy.optimize import linprog, minimize

import jaxsat
from bench.peers import conic, simplex
from bench.peers.inequalities import inequalities
from bench.structured import structured_kbs
from tests.oracles import all_clauses, models_of

pytestmark = pytest.mark.usefixtures("route")

GEOMETRIC = ["analytic", "mve", "p-center", "chop-mean", "sample"]


def papers(count, seed=31):
    return jaxsat.random_kbs(count, 5, (1, 10), (1, 3), seed, satisfiable=True)


def regions(kbs, xi=0.9):
    return [inequalities(kb, n, xi) for kb, n in zip(all_clauses(kbs), kbs.n_atoms, strict=True)]


@pytest.mark.parametrize("xi", [0.5, 0.9, 1])
@pytest.mark.parametrize(
    "family",
    [
        "papers",
        *(
            pytest.param(x, marks=pytest.mark.one_route)
            for x in ("threshold", "colouring", "circuit")
        ),
    ],
)
def test_lp_optima_match_highs(family, xi):
    if family == "papers":
        kbs = papers(100)
    elif family == "threshold":
        kbs = jaxsat.random_kbs(10, 20, 91)
    else:
        kbs = structured_kbs(family, 10, seed=0)
    measured = jaxsat.marginals(kbs, "chop-mean", xi=xi, propagate=False).diagnostics
    expected = np.array([simplex.axis_ranges(*region) for region in regions(kbs, xi)])
    assert_allclose(measured["lowest"], expected[:, 0], atol=1e-4)
    assert_allclose(measured["highest"], expected[:, 1], atol=1e-4)


def test_lp_optima_where_a_lane_holds_only_some_objectives():
    kbs = jaxsat.from_clauses([[[1]] + [[-atom, atom + 1] for atom in range(1, 33)]])
    lowest = jaxsat.marginals(kbs, "chop-mean", propagate=False).diagnostics["lowest"]
    assert_allclose(lowest[0], np.maximum(0.9 - 0.1 * np.arange(33), 0), atol=1e-4)


def face_centre(matrix, limits, objective):
    """The optimal face's analytic centre, by HiGHS and Clarabel."""
    free = (None, None)
    best = linprog(objective, matrix, limits, bounds=free).fun
    points = np.array(
        [linprog(row, matrix, limits, [objective], [best], bounds=free).x for row in matrix]
    )
    inside = points.mean(axis=0)
    tight = limits - matrix @ inside < 1e-9
    basis = null_space(matrix[tight])
    if not basis.size:
        return inside
    slack = (limits - matrix @ inside)[~tight]
    return inside + basis @ conic.analytic_centre(matrix[~tight] @ basis, slack, 1e-12)


@pytest.mark.parametrize(("dtype", "tolerance"), [("float32", 2e-3), ("float64", 1e-4)])
@pytest.mark.one_route
def test_the_chop_mean_averages_the_optimal_faces_centres(dtype, tolerance):
    kbs, axes = papers(6), np.vstack([np.eye(5), -np.eye(5)])
    expected = [
        np.mean([face_centre(*region, axis) for axis in axes], axis=0) for region in regions(kbs)
    ]
    result = jaxsat.marginals(kbs, "chop-mean", propagate=False, dtype=dtype)
    assert_allclose(result.probabilities, expected, atol=tolerance)


def test_the_p_centre_is_the_limit_of_the_papers_iteration():
    kbs = jaxsat.random_kbs(8, 5, (4, 10), (2, 3), seed=32)
    result = jaxsat.marginals(kbs, "p-center", xi=0.7).probabilities
    for (matrix, limits), ours in zip(regions(kbs, 0.7), result, strict=True):
        point, rates = np.full(5, 0.5), matrix @ matrix.T
        for _ in range(1500):
            nearness = rates / (limits - matrix @ point)[:, None]
            point = point + (1 / nearness.max(0) + 1 / nearness.min(0)) / 2 @ matrix / len(matrix)
        assert_allclose(ours, point, atol=1e-3)


@pytest.mark.one_route
def test_samples_match_rejection_sampling_within_their_standard_error():
    kbs = jaxsat.random_kbs(60, 5, (5, 8), (2, 3), seed=33)
    result = jaxsat.marginals(kbs, "sample")
    cube = np.random.default_rng(0).random((400_000, 5))
    inside = ((a @ cube.T <= b[:, None]).all(axis=0) for a, b in regions(kbs))
    exact = np.array([flags @ cube / flags.sum() for flags in inside])
    error = result.diagnostics["standard_error"]
    scores = (result.probabilities - exact) / np.hypot(error, 1e-3)
    assert 0.7 < scores[error > 0].std() < 1.3
    assert np.abs(scores).max() < 5
    finer = jaxsat.marginals(kbs, "sample", samples=16 * 1024, seed=1).diagnostics["standard_error"]
    assert finer.mean() == pytest.approx(error.mean() / 4, rel=0.25)


def test_bp_is_exact_on_a_tree_with_priors():
    clauses = [[1, -2, 3], [-3, 4], [2, 5, -6, 7], [-7, -8]]
    priors = np.array([0.2, 0.5, 0.9, 0.3, 0.1, 0.6, 0.5, 0.7])
    models = models_of(clauses, 8)
    weights = np.where(models, priors, 1 - priors).prod(axis=1)
    result = jaxsat.marginals(jaxsat.from_clauses([clauses]), "bp", priors=priors)
    assert_allclose(result.probabilities[0], weights @ models / weights.sum(), atol=2e-4)


def test_the_weighted_analytic_centre_maximises_its_barrier():
    clauses, priors = [[1, 2], [-2, 3], [-1, -3, 2]], np.array([0.1, 0.7, 0.02])
    matrix, limits = inequalities(clauses, 3)
    lighter = np.minimum(priors, 1 - priors)
    weights = np.concatenate([np.ones(3), priors / lighter, (1 - priors) / lighter])

    def barrier(point):
        slack = limits - matrix @ point
        return -weights @ np.log(slack) if slack.min() > 0 else np.inf

    expected = minimize(barrier, [0.5] * 3, method="Nelder-Mead", tol=1e-10).x
    result = jaxsat.marginals(jaxsat.from_clauses([clauses]), "analytic", priors=priors)
    assert_allclose(result.probabilities[0], expected, atol=1e-4)


@pytest.mark.parametrize("method", GEOMETRIC)
def test_a_flat_region_gets_the_centre_of_its_relative_interior(method):
    # With a ⇔ b, the clause a ∨ b leaves the segment from ½ to 1. Exactly one of c and d holds.
    kb = jaxsat.from_clauses([[[1, -2], [-1, 2], [1, 2], [3, 4], [-3, -4]]])
    result = jaxsat.marginals(kb, method, xi=1)
    analytic = max(np.roots([10, -10, 2]))  # of 1/(p − ½) + 2/p − 2/(1 − p) = 0
    expected = {"analytic": analytic, "chop-mean": (0.75 + analytic) / 2}.get(method, 0.75)
    assert (result.status[0], result.diagnostics["flat"][0]) == ("converged", True)
    tolerance = 0.03 if method == "sample" else 1e-3
    assert_allclose(result.probabilities[0], [expected, expected, 0.5, 0.5], atol=tolerance)


@pytest.mark.one_route
def test_errors_on_the_papers_family():
    kbs = papers(3000)
    exact = jaxsat.marginals(kbs, "exact").probabilities
    targets = {"analytic": 0.08, "mve": 0.09, "p-center": 0.52, "chop-mean": 0.57, "bp": 0.05}
    errors = {
        method: np.linalg.norm(jaxsat.marginals(kbs, method).probabilities - exact, axis=1).mean()
        for method in [*targets, "calibrated"]
    }
    assert [method for method in targets if not errors[method] <= targets[method]] == []
    assert errors["calibrated"] < errors["analytic"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"given": [3]}, "kb-0: 3 is no literal"),
        ({"given": ["rain"]}, "'rain' is no literal"),
        ({"given": [1, -1]}, "both true and false"),
        ({"given": 1}, "a list of literals"),
        ({"priors": [0.5, 1.5]}, "atom 2: the prior 1.5"),
        ({"priors": [0.5] * 3}, "shape"),
        ({"priors": {1: -0.1}}, "the prior of 1 must be"),
        ({"priors": {1: 0.1}, "method": "analytic", "face_margin": 1}, "face_margin of 0"),
    ],
)
def test_bad_evidence(arguments, message):
    with pytest.raises(jaxsat.OptionError, match=message):
        jaxsat.marginals(jaxsat.from_clauses([[[1, 2]]]), **arguments)


def test_degenerate_programmes_converge_between_far_faces():
    """Their normal equations are singular to working precision near the optimum."""
    kbs = jaxsat.random_kbs(3000, 5, (1, 10), (1, 3), seed=5, satisfiable=True)
    result = jaxsat.marginals(kbs, "chop-mean", face_margin=100, propagate=False)
    assert result.answered.mean() >= 0.999


def test_rounding_does_not_tip_bp_off_a_symmetric_answer():
    """With a ⇔ b said three times over, ½ is a fixed point that repels."""
    ring = [[1, -2], [-1, 2], [2, 3], [-2, -3], [1, 3], [-1, -3]]
    result = jaxsat.marginals(jaxsat.from_clauses([ring, ring[:2] * 3]), "bp")
    assert_allclose(result.probabilities[:, :2], 0.5, atol=1e-3)
