"""Weights far from 1, against exact fractions."""

from fractions import Fraction
from math import prod

import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxsat
from tests.oracles import models_of

pytestmark = pytest.mark.usefixtures("route")


@pytest.fixture
def weighted(cnf):
    def read(clauses, weights):
        lines = [
            f"p cnf {len(weights)} {len(clauses)}",
            *(" ".join(map(str, [*c, 0])) for c in clauses),
        ]
        lines.append("c weights " + " ".join(repr(float(x)) for pair in weights for x in pair))
        return jaxsat.read(cnf("\n".join(lines)))

    return read


def exact_probabilities(clauses, weights):
    models = models_of(clauses, len(weights)).tolist()
    shares = [
        prod(Fraction(pair[not x]) for pair, x in zip(weights, m, strict=True)) for m in models
    ]
    by_atom = zip(*models, strict=True)
    true = (sum(w for w, x in zip(shares, values, strict=True) if x) for values in by_atom)
    return [float(part / sum(shares)) for part in true]


@pytest.mark.parametrize("method", ["exact", "count"])
@pytest.mark.parametrize("power", [17, 150, 300])
def test_exact_methods_lose_nothing(method, power, weighted):
    rng = np.random.default_rng(power)
    for kb in jaxsat.random_kbs(6, 10, 30, seed=power, satisfiable=True):
        weights = rng.uniform(1, 9, (10, 2)) * 10.0 ** rng.choice([-power, 0, power], (10, 2))
        result = jaxsat.marginals(weighted(kb.clauses(0), weights), method)
        expected = exact_probabilities(kb.clauses(0), weights.tolist())
        assert result.status[0] == "exact"
        assert_allclose(result.probabilities[0], expected, rtol=1e-13, atol=1e-306)


@pytest.mark.parametrize("method", ["exact", "count", "bp"])
@pytest.mark.parametrize("rare", [1e-2, 1e-5, 1e-30, 1e-300])
def test_products_of_rare_atoms_on_a_tree(method, rare, weighted):
    """Atom 1 needs four rare atoms, and so does its negation. Each is the other's mirror, but for
    one that is three times as likely."""
    clauses = [[-1 if atom % 2 else 1, atom] for atom in range(2, 10)]
    weights = [(1, 1), (rare, 1), (3 * rare, 1), *[(rare, 1)] * 6]
    result = jaxsat.marginals(weighted(clauses, weights), method)
    assert result.status[0] in ("exact", "converged")
    assert result.probabilities[0, 0] == pytest.approx(0.75, abs=rare + 1e-3)
    assert_allclose(result.probabilities[0], exact_probabilities(clauses, weights), atol=1e-3)


def test_bp_weighs_mild_priors_whose_product_is_tiny(weighted):
    clauses = [[1, 2], *([-1 - atom % 2, atom] for atom in range(3, 15))]
    weights = [(3, 1), (1, 1), *[(1, 50)] * 12]
    result = jaxsat.marginals(weighted(clauses, weights), "bp")
    assert_allclose(result.probabilities[0], exact_probabilities(clauses, weights), atol=1e-3)


@pytest.mark.parametrize("method", ["exact", "count", "bp", "analytic", "calibrated"])
def test_a_forced_literal_has_weight_unless_it_has_none(method, weighted):
    def outcome(false):
        return jaxsat.marginals(weighted([[-1], [2, 3]], [(1, false), (1, 1), (1, 1)]), method)

    assert outcome(1e-300).answered[0]
    assert outcome(0).status[0] == "zero_weight"


@pytest.mark.parametrize("power", [7, 17, 300])
def test_the_centre_keeps_the_ratio_of_two_heavy_faces(power, weighted):
    """They hold it to the wall x + y = 0.9, where a·log(1 − x) + b·log(1 − y) is largest."""
    rare = 10.0**-power
    result = jaxsat.marginals(weighted([[1, 2]], [(rare, 1), (3 * rare, 1)]), "analytic")
    assert_allclose(result.probabilities[0], [1 - 1.1 * 0.75, 1 - 1.1 * 0.25], atol=1e-3)


def test_priors_near_one_keep_their_rest(cnf, cli):
    path = cnf("p cnf 2 2\n1 2 0\n-1 -2 0\n")
    result = jaxsat.marginals(jaxsat.read(path), priors={-1: 1e-40, -2: 3e-40})
    assert result.probabilities[0, 0] == pytest.approx(0.75)
    nines = "0." + "9" * 39
    outcome = cli("marginals", path, "--prior", f"1={nines}9", "--prior", f"2={nines}7", "--json")
    assert outcome.records[0]["probabilities"][0] == pytest.approx(0.75)
    path = cnf("p cnf 2 2\nc weights 1 1e-40 1 3e-40\n1 2 0\n-1 -2 0\n")
    assert jaxsat.KnowledgeBase.read(path).probability("1 | ~2") == pytest.approx(0.75)
