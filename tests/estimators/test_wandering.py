"""corners and population against brute force, the counter and closed forms. The JAX forms draw the
same bits as the native ones, which tests/native/test_conformance.py holds them to."""

import math
from itertools import combinations

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import jaxsat
from tests.methods import shares_options
from tests.native.support import needs_native
from tests.oracles import messy_kbs, models_of, pigeons

pytestmark = needs_native
both = pytest.mark.parametrize("method", ["corners", "population"])


def satisfiable(count, n_atoms, n_clauses, width=3):
    kbs = jaxsat.random_kbs(count, n_atoms, n_clauses, width, seed=13, satisfiable=True)
    return kbs, jaxsat.marginals(kbs, "count")


def error(result, exact):
    return np.abs(result.probabilities - exact.probabilities).mean()


def share_within(result, exact):
    gaps = np.abs(result.probabilities - exact)[result.answered]
    return (gaps <= 2 * result.diagnostics["standard_error"][result.answered] + 1e-12).mean()


def exactly_one(atoms):
    return [list(atoms), *([-a, -b] for a, b in combinations(atoms, 2))]


@pytest.mark.parametrize(
    ("method", "family", "most"),
    [
        ("corners", (150, 20, 91), 0.1),
        ("corners", (60, 50, 218), 0.15),
        ("corners", (30, 50, 175), 0.6),
        ("corners", (20, 50, 150), 0.4),
        ("population", (30, 50, 175), 0.2),
        ("population", (20, 50, 150), 0.15),
    ],
)
def test_the_error_is_a_small_part_of_bps(method, family, most):
    kbs, exact = satisfiable(*family)
    ours, theirs = (error(jaxsat.marginals(kbs, name), exact) for name in (method, "bp"))
    assert ours < most * theirs


@pytest.mark.parametrize("family", [(60, 30, 90), (60, 40, 170), (30, 20, 150, 4), (40, 40, 35, 2)])
def test_the_standard_errors_cover_the_errors_and_are_not_idle(family):
    kbs, exact = satisfiable(*family)
    result = jaxsat.marginals(kbs, "population")
    measured, logs = result.diagnostics, np.log10(exact.diagnostics["models"].astype(float))
    assert share_within(result, exact.probabilities) > 0.92
    assert (
        np.abs(measured["log10_count"] - logs) <= 2 * measured["log10_count_error"]
    ).mean() > 0.85
    converged = result.status == "converged"
    assert converged.mean() > 0.9
    gaps = np.abs(result.probabilities - exact.probabilities)
    assert measured["standard_error"][converged].mean() < 2.5 * gaps[converged].mean()


@both
def test_more_samples_give_less_error(method):
    kbs, exact = satisfiable(12, 50, 150)
    rough, fine = (error(jaxsat.marginals(kbs, method, samples=n), exact) for n in (256, 8192))
    assert fine < 0.5 * rough


def test_corners_sees_no_more_models_than_there_are_and_mostly_all_of_a_few():
    kbs, exact = satisfiable(200, 20, (30, 91))
    result, counts = jaxsat.marginals(kbs, "corners"), exact.diagnostics["models"]
    seen, saturated = result.diagnostics["models_seen"], result.diagnostics["saturated"]
    assert (seen <= counts).all()
    complete = saturated & (seen == counts)
    assert complete.sum() > 0.85 * saturated.sum() > 50
    assert_allclose(result.probabilities[complete], exact.probabilities[complete], atol=1e-12)
    assert not saturated[counts > 20_000].any()
    assert_array_equal(result.status, np.where(saturated, "converged", "unsettled"))


def test_unused_atoms_multiply_the_counts():
    kb = jaxsat.from_clauses([[[1, 2], [3]]], 100)
    assert jaxsat.marginals(kb, "corners").diagnostics["models_seen"][0] == 3 << 97
    log10 = jaxsat.marginals(kb, "population").diagnostics["log10_count"][0]
    assert log10 == pytest.approx(math.log10(3 << 97), abs=0.01)


@both
def test_odd_kbs_with_priors_against_brute_force(method):
    clauses, sizes = messy_kbs(150, 13, 24, seed=3)
    priors = np.random.default_rng(0).choice(
        [0, 1e-4, 0.1, 0.3, 0.5, 0.5, 0.5, 0.77, 0.99], (150, 13)
    )
    result, gaps = jaxsat.marginals(jaxsat.from_clauses(clauses, sizes), method, priors=priors), []
    for row, n in enumerate(sizes):
        models = models_of(clauses[row], n)
        weights = np.where(models, priors[row, :n], 1 - priors[row, :n]).prod(axis=1)
        if weights.any():
            gaps += [*np.abs(result.probabilities[row, :n] - weights @ models / weights.sum())]
        else:
            assert result.status[row] == ("zero_weight" if len(models) else "unsat")
    assert (np.mean(gaps) < 0.002, np.max(gaps) < 0.05) == (True, True)


@both
@shares_options
def test_priors_on_a_loose_kb(method):
    kbs, _ = satisfiable(10, 50, 130)
    priors = np.random.default_rng(1).uniform(0.05, 0.95, (10, 50))
    result, exact = (
        jaxsat.marginals(kbs, x, priors=priors, samples=4096) for x in (method, "count")
    )
    assert error(result, exact) < {"corners": 0.015, "population": 0.003}[method]


@both
def test_a_rare_cause_that_explains_most_is_found(method):
    """A fault of prior 1e-9 explains twenty alarms, each of prior 0.1 without it."""
    kb = jaxsat.from_clauses([[[1, alarm] for alarm in range(2, 22)]])
    result = jaxsat.marginals(kb, method, priors=[1e-9] + [0.1] * 20)
    assert_allclose(result.probabilities[0], [1] + [0.1] * 20, atol=0.02)


def test_a_population_survives_steep_priors_on_a_tight_kb():
    kbs, _ = satisfiable(20, 30, 100)
    priors = 10 ** np.random.default_rng(0).uniform(-6, -0.3, (20, 30))
    result, exact = (jaxsat.marginals(kbs, x, priors=priors) for x in ("population", "count"))
    assert (error(result, exact) < 0.06, share_within(result, exact.probabilities) > 0.9) == (
        True,
        True,
    )


def test_odds_too_steep_for_a_population_leave_it_unsettled_if_they_matter():
    harmless = jaxsat.marginals(jaxsat.from_clauses([[[1, 2]]]), "population", priors=[1e-200, 0.5])
    assert harmless.status[0] == "converged"
    assert_allclose(harmless.probabilities, [[0, 1]], atol=1e-12)
    kb, priors = jaxsat.from_clauses([[[1, 2]]]), [1e-200, 3e-200]
    result = jaxsat.marginals(kb, "population", priors=priors)
    assert (result.status[0], share_within(result, [[0.25, 0.75]])) == ("unsettled", 1)
    chosen = jaxsat.marginals(kb, priors=priors, exact_atoms=0)
    assert chosen.method[0] == "corners"
    assert_allclose(chosen.probabilities, [[0.25, 0.75]])


@both
def test_equivalences_and_exactly_one_groups_are_crossed(method):
    """A ring of 40 atoms that alternate, and twelve groups of five, one of which it narrows."""
    ring = [[s * a, s * (a % 40 + 1)] for a in range(1, 41) for s in (1, -1)]
    groups = [
        clause for first in range(41, 101, 5) for clause in exactly_one(range(first, first + 5))
    ]
    result = jaxsat.marginals(jaxsat.from_clauses([[*ring, *groups, [1, 41]]]), method)
    expected = [5 / 6, 1 / 6] * 20 + [2 / 6] + [1 / 6] * 4 + [0.2] * 55
    assert_allclose(result.probabilities[0], expected, atol=0.06)


@both
def test_an_atom_equal_to_its_negation_has_no_model(method):
    ring = [[s * a, s * (a % 13 + 1)] for a in range(1, 14) for s in (1, -1)]
    result = jaxsat.marginals(jaxsat.from_clauses([ring, ring[2:]]), method)
    assert result.status.tolist() == ["unsat", "converged"]


def test_models_that_every_group_loses_do_not_give_a_confident_answer():
    """Without atom 1, at most one of 36 atoms is false. Those clauses bite long before the 30 that
    atom 1 sets off, so halfway through no corner is without it."""
    clauses = [[-1, a] for a in range(2, 32)] + [[1, *x] for x in combinations(range(32, 68), 2)]
    result = jaxsat.marginals(jaxsat.from_clauses([clauses] * 10), "population")
    gaps = np.abs(result.probabilities[:, 0] - 64 / 101)
    assert (gaps <= 2 * result.diagnostics["standard_error"][:, 0]).all()
    assert (result.status == "unsettled").sum() >= 7


def test_groups_that_die_out_say_so():
    """Parity constraints leave one model of 2⁸⁰, with no slope towards it."""
    rng, signs = np.random.default_rng(0), np.array(list(np.ndindex(2, 2, 2, 2))) * 2 - 1
    even = signs[(signs > 0).sum(axis=1) % 2 == 1]
    clauses = np.concatenate([even * (rng.choice(80, 4, replace=False) + 1) for _ in range(90)])
    result = jaxsat.marginals(
        jaxsat.from_clauses([clauses.tolist()]), "population", samples=64, timeout=1
    )
    assert (result.status[0], np.isnan(result.probabilities).all()) == ("died_out", True)


@both
def test_a_kb_that_a_brief_search_cannot_refute_is_refuted_afterwards(method):
    assert jaxsat.marginals(jaxsat.from_clauses([pigeons(8)]), method).status[0] == "unsat"


@both
def test_a_timeout_and_a_kb_that_is_too_large_spoil_no_other(method):
    loose = jaxsat.random_kbs(1, 3000, 9000).clauses(0)
    wide = [list(range(1, 20_002))]
    with pytest.warns(jaxsat.JaxsatWarning, match="at most 20,000 atoms"):
        result = jaxsat.marginals(jaxsat.from_clauses([loose, wide, [[1]]]), method, timeout=1e-4)
    assert result.status.tolist() == ["timeout", "too_large", "converged"]


@both
def test_a_seed_and_a_kb_decide_the_answer(method):
    kbs, _ = satisfiable(6, 40, 120)
    first, other = (jaxsat.marginals(kbs, method, seed=seed).probabilities for seed in (5, 6))
    assert_array_equal(jaxsat.marginals(kbs[::-2], method, seed=5).probabilities, first[::-2])
    assert (first != other).any(axis=1).all()


def test_ten_thousand_atoms():
    kb = jaxsat.random_kbs(1, 10_000, 15_000)
    corners, beliefs = (jaxsat.marginals(kb, method) for method in ("corners", "bp"))
    assert error(corners, beliefs) < 0.01
