import numpy as np
import pytest

import jaxsat
from jaxsat.estimators import count
from tests.oracles import messy_kbs, models_of


@pytest.mark.parametrize("propagate", [True, False])
def test_counts_and_weighted_probabilities_match_brute_force(propagate):
    clauses, sizes = messy_kbs(300, 9, 14, seed=3)
    priors = np.random.default_rng(0).choice([0, 0.1, 0.5, 0.5, 0.77, 1], (300, 9))
    kbs = jaxsat.from_clauses(clauses, sizes)
    result = jaxsat.marginals(kbs, "count", priors=priors, propagate=propagate)
    for row, n in enumerate(sizes):
        models = models_of(clauses[row], n)
        weights = np.where(models, priors[row, :n], 1 - priors[row, :n]).prod(axis=1)
        assert result.diagnostics["models"][row] == len(models)
        if weights.any():
            expected = weights @ models / weights.sum()
            np.testing.assert_allclose(result.probabilities[row, :n], expected, atol=1e-12)
        else:
            assert result.status[row] == ("zero_weight" if len(models) else "unsat")


def test_a_long_chain_counts_as_fibonacci_says():
    previous, models = 1, 2
    for _ in range(999):
        previous, models = models, previous + models
    result = jaxsat.marginals(jaxsat.from_clauses([[[i, i + 1] for i in range(1, 1000)]]), "count")
    assert result.diagnostics["models"][0] == models


def test_a_hard_kb_is_refused_alone(monkeypatch):
    monkeypatch.setattr(count, "MAX_COUNTING_WORK", 10_000)
    kbs = jaxsat.from_clauses([jaxsat.random_kbs(1, 60, 120).clauses(0), [[1, 2]]])
    with pytest.warns(jaxsat.JaxsatWarning, match="kb-0: too large.*bp"):
        assert jaxsat.marginals(kbs, "count").status.tolist() == ["too_large", "exact"]
