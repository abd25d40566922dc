"""What `auto` and `count` do with KBs that are too hard to count."""

import math

import numpy as np
import pytest

import jaxsat
from tests.native.support import needs_native

pytestmark = [needs_native, pytest.mark.filterwarnings("ignore:.*too hard to count")]


@pytest.fixture(scope="module")
def loose():
    return jaxsat.random_kbs(1, 200, 600, seed=2)


def test_two_seeds_agree_and_say_that_they_estimate(loose):
    with pytest.warns(jaxsat.JaxsatWarning, match="estimates by population"):
        first, second = (jaxsat.marginals(loose, seed=seed) for seed in (0, 1))
    gaps = np.abs(first.probabilities - second.probabilities)
    errors = np.hypot(*(x.diagnostics["standard_error"] for x in (first, second)))
    assert (first.status[0], 0 < gaps.mean() < 0.01) == ("converged", True)
    assert (gaps <= 2 * errors).mean() > 0.9


def test_each_kb_gets_its_own_method_and_an_error_where_there_is_one(loose):
    vast = jaxsat.random_kbs(1, 2000, 4000).clauses(0)
    result = jaxsat.marginals(jaxsat.from_clauses([[[1, 2]], loose.clauses(0), vast]), samples=64)
    errors = result.diagnostics["standard_error"]
    assert result.method.tolist() == ["exact", "population", "bp"]
    assert (errors[0, :2].max(), errors[1, :200].max() > 0) == (0, True)
    assert np.isnan(errors[2]).all()


def test_corners_answers_where_the_groups_disagree_and_it_has_seen_the_models():
    kbs = jaxsat.random_kbs(30, 100, 440, seed=3, satisfiable=True)
    result, exact = jaxsat.marginals(kbs, exact_atoms=0, samples=128), jaxsat.marginals(kbs)
    gaps, chosen = np.abs(result.probabilities - exact.probabilities), result.method == "corners"
    assert (chosen.sum() >= 5, gaps[chosen].mean() < 0.02, gaps.mean() < 0.03) == (True,) * 3


def test_a_few_wide_clauses_are_still_counted():
    assert jaxsat.marginals(jaxsat.random_kbs(1, 60, 16, 12)).status[0] == "exact"


@pytest.mark.parametrize("priors", [None, 0.3, {1: 1e-6, 2: 0}])
def test_an_estimated_count_is_marked_and_near(priors):
    kbs = jaxsat.random_kbs(8, 50, 150, seed=1)
    exact, result = (jaxsat.count(kbs, priors=priors, estimate=True, max_work=x) for x in (None, 0))
    assert (set(exact.status), set(exact.log10_error)) == ({"exact"}, {0})
    assert set(result.status) <= {"estimated", "unsettled"}
    assert (np.abs(result.log10 - exact.log10) < 3 * result.log10_error).all()
    assert np.median(result.log10_error) < 0.05
    assert all(
        abs(math.log10(a / b)) < 0.1 for a, b in zip(result.counts, exact.counts, strict=True)
    )


def test_the_commands_mark_their_estimates(cli, loose, tmp_path):
    jaxsat.write(loose, path := tmp_path / "loose.cnf")
    assert "ask for an estimate" in cli("count", path, "--max-work", 1000).err
    text = cli("count", path, "--estimate").out
    assert ("c s approx arb int" in text, "exact" in text) == (True, False)
    (record,) = cli("count", path, "--estimate", "--json").records
    assert (record["status"], 0 < record["log10_error"] < 0.2) == ("estimated", True)
    assert "(estimated, log10 ± " in cli("count", path, path, "--estimate").out
    assert cli("marginals", path, "--samples", 64).out.count(" ± ") == 200


def test_a_projected_count_is_not_estimated(cli, loose, tmp_path):
    jaxsat.write(loose, path := tmp_path / "loose.cnf")
    path.write_text(path.read_text() + f"c p show {' '.join(map(str, range(1, 190)))} 0\n")
    outcome = cli("count", path, "--estimate", "--max-work", 1000, "--json")
    assert (outcome.records[0]["count"], "no projection" in outcome.err) == (None, True)
