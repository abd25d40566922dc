import numpy as np
import optax
import pytest
from numpy.testing import assert_allclose

import jaxsat
from jaxsat import geometry
from tests.oracles import all_clauses, is_satisfiable, models_of

pytestmark = pytest.mark.usefixtures("route")


def descend(kbs, **options):
    return jaxsat.solve(kbs, "poincare", **options)


def small(count, satisfiable):
    """KBs of one bucket, so that the tests share compiled kernels."""
    return jaxsat.random_kbs(count, 5, (8, 12), (2, 3), seed=3, satisfiable=satisfiable)


@pytest.mark.parametrize(
    ("n_atoms", "n_clauses", "share"),
    [
        (4, 17, 0.99),
        (10, 43, 0.99),
        pytest.param(7, 30, 0.99, marks=pytest.mark.one_route),
        pytest.param(20, 91, 0.98, marks=pytest.mark.one_route),
    ],
)
def test_models_found_at_the_threshold(n_atoms, n_clauses, share):
    kbs = jaxsat.random_kbs(1000, n_atoms, n_clauses, seed=21, satisfiable=True)
    assert (descend(kbs).status == "sat").mean() >= share


def test_convergence_values_at_ten_atoms():
    kbs = jaxsat.random_kbs(600, 10, 43, seed=22)
    satisfiable = np.array(list(map(is_satisfiable, all_clauses(kbs))))
    result = descend(kbs, converge=True)
    norm, bound, steps = (result.diagnostics[name] for name in ("norm", "bound", "steps"))
    assert norm[satisfiable].mean() >= 0.99
    assert steps[satisfiable].mean() <= 3000
    assert_allclose(bound, 0.622, atol=1e-3)
    assert (norm <= bound)[~satisfiable].all()
    assert (result.status[~satisfiable] == "unknown").all()
    assert_allclose(result.diagnostics["hyperbolic_distance"], np.log((1 + norm) / (1 - norm)))

    early = descend(kbs)
    assert np.array_equal(early.model, result.model)
    assert early.diagnostics["steps"][satisfiable].mean() < steps[satisfiable].mean() / 5


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"dtype": "float64"},
        {"placement": "push", "delta": 0.6},
        {"placement": "plain"},
        {"delta": 0.3},
        {"directions": "axes"},
        {"directions": "thesis"},
        {"directions": "random"},
        {"outward": 0.5},
        {"t": 10, "mu": 3, "epsilon": 1e-4},
        {"walls": "planes"},
        {"walls": "mixed"},
        {"stepper": "force-field"},
        {"optimiser": optax.chain(optax.clip_by_global_norm(1), optax.rmsprop(0.01))},
    ],
    ids=lambda options: "-".join(options) or "default",
)
@pytest.mark.one_route
def test_every_setting_finds_models_and_respects_the_bound(options):
    assert (descend(small(100, True), **options).status == "sat").mean() >= 0.9
    result = descend(small(40, False), converge=True, **options)
    assert set(result.status) == {"unknown"}
    assert (result.diagnostics["norm"] <= result.diagnostics["bound"]).all()


def test_an_optimiser_with_a_line_search():
    assert set(descend(small(4, True), optimiser=optax.lbfgs()).status) == {"sat"}


def test_paths_start_at_the_centre_and_stay_inside_the_spheres():
    kbs = jaxsat.from_clauses([[[1], [-1, 2]], [[1, 2], [-2, 3], [-1, -3, 4]]])
    options = {"converge": True, "propagate": False, "placement": "push", "delta": 0.6}
    result = descend(kbs, path=True, max_steps=120, **options)
    for kb, path, norm in zip(
        kbs, result.diagnostics["path"], result.diagnostics["norm"], strict=True
    ):
        n_atoms = kb.n_atoms[0]
        assert path.shape[::2] == (2 * n_atoms, n_atoms)
        assert_allclose(path[:, 0], np.broadcast_to(path[0, 0], path[:, 0].shape))
        assert geometry.hyperspheres(kb, "push", 0.6).distances(path.reshape(-1, n_atoms)).min() > 0
        assert np.linalg.norm(path[:, -1], axis=1).max() == pytest.approx(norm)
    assert_allclose(
        result.diagnostics["norm"], descend(kbs, **options).diagnostics["norm"], atol=1e-3
    )

    binary = jaxsat.from_clauses([[[1, 2], [-2, 3]]])
    start = descend(binary, path=True, max_steps=120, placement="push").diagnostics["path"][0][0, 0]
    centre = jaxsat.marginals(binary, "analytic", xi=0.9).probabilities[0]
    assert_allclose(start, geometry.cube_to_ball(centre), atol=1e-4)


def test_the_distance_to_the_nearest_models_corner():
    kbs = jaxsat.random_kbs(200, 5, (8, 12), (1, 3), seed=4)
    # A single weak step leaves many points nearest to a corner that is no model.
    options = {"max_steps": 1, "t": 1, "placement": "plain"}
    result = descend(kbs, nearest=True, **options)
    expected = np.full(200, np.nan)
    for row, point in enumerate(result.diagnostics["point"]):
        corners = (2 * models_of(kbs.clauses(row), 5) - 1) / np.sqrt(5)
        if len(corners):
            expected[row] = np.linalg.norm(corners - point, axis=1).min()
    assert_allclose(result.diagnostics["corner_distance"], expected, atol=1e-6)
    unaided = descend(kbs, **options).diagnostics["corner_distance"]
    assert np.isnan(expected).sum() < np.isnan(unaided).sum()


def test_unused_atoms_do_not_hold_the_descent_on_a_saddle():
    kbs = jaxsat.from_clauses([[], [], [], [[1, 2]], [[3]]], [1, 2, 5, 5, 5])
    result = descend(kbs, converge=True)
    assert (result.diagnostics["norm"] > 0.99).all()
    assert (result.diagnostics["corner_distance"] < 0.01).all()


def test_epsilon_and_the_float_type_set_how_close_it_gets():
    kbs = small(10, True)
    settings = [{"epsilon": 1e-2}, {}, {"dtype": "float64"}]
    gaps = [1 - descend(kbs, converge=True, **s).diagnostics["norm"].mean() for s in settings]
    assert gaps[0] > 0.01 > gaps[1] > 1e-6 > gaps[2]


@pytest.mark.parametrize(
    ("clauses", "options", "status", "reason"),
    [
        ([[1], [-1, 2], [-2]], {}, "unsat", "propagation"),
        ([[1], [-1, 2], [-2]], {"propagate": False}, "unsat", "empty"),
        ([[1, -2], [-1, 2]], {"delta": 1}, "unknown", "flat"),
        ([[1, -2], [-1, 2]], {"delta": 1 - 1e-6}, "sat", "model"),
        (
            [[1], [2, 3], [2, -3], [-2, 3], [-2, -3]],
            {"propagate": False, "walls": "mixed"},
            "unknown",
            "no_start",
        ),
        ([[1, 2], [1, -2], [-1, 2], [-1, -2]], {}, "unknown", "converged"),
        ([[1, 2], [1, -2], [-1, 2], [-1, -2]], {"max_steps": 3}, "unknown", "step_limit"),
    ],
)
def test_every_ending_has_a_name(clauses, options, status, reason):
    result = descend(jaxsat.from_clauses([clauses]), **options)
    assert (result.status[0], result.reason[0]) == (status, reason)


def test_random_directions_follow_the_kb_and_the_seed():
    kbs = small(30, True)

    def points(kbs, seed):
        return descend(kbs, directions="random", seed=seed).diagnostics["point"]

    assert np.array_equal(points(kbs[[29, 3]], 1), points(kbs, 1)[[29, 3]])
    assert not np.allclose(points(kbs, 1), points(kbs, 2))


def test_a_path_that_would_not_fit_is_refused():
    with pytest.raises(jaxsat.OptionError, match="max_steps is at most 335,542"):
        descend(jaxsat.random_kbs(1, 20, 91), path=True, max_steps=10**6)
