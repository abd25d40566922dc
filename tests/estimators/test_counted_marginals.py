import numpy as np
import pytest

import jaxsat
from tests.oracles import messy_kbs, models_of


@pytest.mark.parametrize("propagate", [True, False])
def test_counts_and_weighted_probabilities_match_brute_force(propagate, route):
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
