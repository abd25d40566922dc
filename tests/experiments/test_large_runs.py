"""The descent and the main job past 500 atoms."""

import numpy as np
import pyarrow.parquet as pq
import pytest

import jaxsat
from jaxsat.experiments import scoring
from jaxsat.regions.chops import neighbour_depth
from jaxsat.solvers.poincare.kernel import count_directions
from tests.oracles import is_model


@pytest.mark.parametrize("kind", ["rotated", "thesis", "axes", "random"])
def test_fewer_directions_take_the_paths_that_they_take_among_all(kind):
    kbs = jaxsat.from_clauses([[[1, 2], [1, -2], [-1, 2], [-1, -2], [3, 4, -6], [5, -3, 1]]])
    options = {"directions": kind, "path": True, "converge": True, "max_steps": 20}
    every = jaxsat.solve(kbs, "poincare", **options).diagnostics["path"][0]
    few = jaxsat.solve(kbs, "poincare", max_directions=4, **options).diagnostics["path"][0]
    assert every.shape[0] == 12
    np.testing.assert_allclose(few, every[::3], atol=1e-4)


def test_the_default_directions_bound_the_work():
    sizes = [1, 500, 501, 750, 751, 1500, 3000, 7500, 15_000, 15_001, 100_000]
    counts = [2, 1000, 512, 512, 256, 256, 128, 64, 32, 16, 16]
    assert [count_directions(n, None) for n in sizes] == counts
    assert [count_directions(n, 50) for n in (10, 9000)] == [20, 50]


def test_a_large_descent_ends_at_a_model_inside_the_walls(route):
    kbs = jaxsat.random_kbs(1, 700, 1400, seed=2)
    result = jaxsat.solve(kbs, "poincare", converge=True, max_directions=4)
    assert is_model(result.model[0], kbs.clauses(0))
    point = result.diagnostics["point"][0]
    assert np.linalg.norm(point) > 0.99
    in_cube = 0.5 + np.sqrt(700) * point / (1 + point @ point)
    literals = np.array(kbs.clauses(0))
    values = np.where(literals > 0, in_cube[abs(literals) - 1], 1 - in_cube[abs(literals) - 1])
    assert values.sum(axis=1).min() >= neighbour_depth(np.array(3), 700, 0.9) - 1e-9


def test_too_many_directions_refuse_only_the_large_kb():
    kbs = jaxsat.from_clauses([[[1, 2]], [[1, 6000]]])
    with pytest.warns(jaxsat.JaxsatWarning, match="atoms times directions"):
        result = jaxsat.solve(kbs, "poincare", max_directions=10_000)
    assert result.reason.tolist() == ["model", "too_large"]


def test_a_run_scores_each_estimator_on_the_kbs_that_it_takes(tmp_path):
    pairs = [[x, x + 1] for x in range(1, 3200, 2)]
    kbs, path = jaxsat.from_clauses([[[1, 2]], pairs]), tmp_path / "run.parquet"
    summary = jaxsat.run(kbs, out=path, max_directions=8)
    rows = pq.read_table(path).to_pydict()
    assert (summary.found, summary.uncounted, summary.undecided) == (2, 0, 0)
    assert rows["mve_status"] == rows["population_status"] == ["converged", "too_large"]
    assert rows["analytic_error"][1] == pytest.approx(40 * rows["analytic_error"][0], rel=0.01)
    # Every atom has the probability 2/3.
    assert summary.baseline_errors["mve"] == pytest.approx(np.sqrt(2) / 6)
    assert summary.baseline_errors["analytic"] == pytest.approx(41 * np.sqrt(2) / 12)


def test_a_large_kb_without_a_verdict_is_not_taken_for_unsatisfiable(monkeypatch, cli, tmp_path):
    monkeypatch.setattr(scoring, "_MOST_WORK_ON_A_VERDICT", 10**6)
    flags = ("--atoms", 600, "--clauses", 2700, "--count", 1, "--max-directions", 2)
    path = tmp_path / "run.parquet"
    report = cli("run", *flags, "--estimators", "analytic", "--max-work", 1000, "--out", path).out
    assert "No verdict was found for 1 large KB" in report
    assert "had no descent" not in report
    assert pq.read_table(path)["satisfiable"].to_pylist() == [None]
    summary = jaxsat.run(
        jaxsat.random_kbs(1, 600, 2700), estimators=[], max_directions=2, max_work=1000
    )
    counts = {name: spread.count for name, spread in summary.steps.items()}
    assert counts == {"satisfiable": 0, "unsatisfiable": 0, "undecided": 1}
