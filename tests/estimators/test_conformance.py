"""What every estimator must do."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import jaxsat
from tests.methods import ESTIMATORS, shares_options
from tests.oracles import all_clauses, messy_kbs, models_of

pytestmark = pytest.mark.parametrize("method", ESTIMATORS)
# Sampling draws other points for another KB, and the rest differ by their stopping rules.
TOLERANCE = {"sample": 0.08, "population": 0.02, "corners": 0.04, "exact": 1e-15}


@pytest.fixture(scope="module")
def kbs():
    return jaxsat.random_kbs(60, 5, (1, 10), (1, 3), seed=8, satisfiable=True)


def test_batch_equals_single_and_padding_changes_nothing(method, kbs):
    base = jaxsat.marginals(kbs, method).probabilities
    for row in (0, 17, 59):
        assert_array_equal(jaxsat.marginals(kbs[row], method).probabilities[0], base[row])
    larger = jaxsat.random_kbs(1, 10, 30).clauses(0)
    mixed = jaxsat.marginals(
        jaxsat.from_clauses([*all_clauses(kbs), larger], [5] * 60 + [12]), method
    )
    assert_array_equal(mixed.probabilities[:60, :5], base)
    assert np.isnan(mixed.probabilities[:60, 5:]).all()
    assert (mixed.probabilities[60, 10:] == 0.5).all()


def test_a_larger_bucket_changes_nothing(method, kbs, monkeypatch):
    base = jaxsat.marginals(kbs, method).probabilities
    monkeypatch.setattr("jaxsat.engine.buckets._ATOMS", np.array([10]))
    assert_allclose(
        jaxsat.marginals(kbs, method).probabilities, base, atol=TOLERANCE.get(method, 2e-3)
    )


@pytest.mark.parametrize("options", [{}, {"propagate": False}, {"xi": 1}], ids=str)
@shares_options
def test_renaming_and_negating_atoms(method, kbs, options):
    images = np.array([3, -5, 1, -2, -4])
    moved = [
        [[int(np.sign(x) * images[abs(x) - 1]) for x in c] for c in kb[::-1]]
        for kb in all_clauses(kbs)
    ]
    base = jaxsat.marginals(kbs, method, **options).probabilities
    result = jaxsat.marginals(jaxsat.from_clauses(moved, 5), method, **options).probabilities
    back = np.where(images > 0, result[:, np.abs(images) - 1], 1 - result[:, np.abs(images) - 1])
    assert np.isfinite(base).all()
    assert_allclose(back, base, atol=TOLERANCE.get(method, 2e-3))


def test_every_satisfiable_kb_is_answered_and_forced_atoms_are_certain(method):
    clauses, sizes = messy_kbs(200, 5, 10, seed=7)
    result = jaxsat.marginals(jaxsat.from_clauses(clauses, sizes), method)
    for row, n_atoms in enumerate(sizes):
        models, values = models_of(clauses[row], n_atoms), result.probabilities[row, :n_atoms]
        assert result.answered[row] or not len(models)
        assert ((values >= 0) & (values <= 1)).all() == result.answered[row]
        for (unit,) in (clause for clause in clauses[row] if len(clause) == 1 and len(models)):
            assert values[abs(unit) - 1] == (unit > 0)


def test_evidence_acts_as_unit_clauses(method, kbs):
    with_units = jaxsat.from_clauses([[*kb, [1], [-3]] for kb in all_clauses(kbs)], 5)
    given, expected = (
        jaxsat.marginals(kbs, method, given=[1, -3]),
        jaxsat.marginals(with_units, method),
    )
    assert given.status.tolist() == expected.status.tolist()
    assert "unsat" in given.status
    assert_array_equal(given.probabilities, expected.probabilities)


def test_priors_are_used_or_said_to_be_ignored(method):
    kb = jaxsat.from_clauses([[[1, 2]]], 3)
    if ESTIMATORS[method].takes_priors:
        rare, other, unused = jaxsat.marginals(kb, method, priors=[0.05, 0.5, 0.3]).probabilities[0]
        assert (rare < 0.4, other > 0.75, unused) == (True, True, 0.3)
        assert jaxsat.marginals(kb, method, priors={1: 0}, given=[1]).status[0] == "zero_weight"
    else:
        with pytest.warns(jaxsat.JaxsatWarning, match="weights are ignored"):
            jaxsat.marginals(kb, method, priors=[0.05, 0.5, 0.3])


def test_kbs_without_atoms_and_an_empty_batch(method):
    kbs = jaxsat.from_clauses([[], [[]]])
    assert jaxsat.marginals(kbs, method).answered.tolist() == [True, False]
    assert jaxsat.marginals(kbs[:0], method).probabilities.shape == (0, 0)
