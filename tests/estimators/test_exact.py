import numpy as np
import pytest
from numpy.testing import assert_allclose
from pysat.solvers import Cadical153

import jaxsat
from tests.oracles import all_clauses, messy_kbs, models_of

pytestmark = pytest.mark.usefixtures("route")


def test_a_or_b():
    result = jaxsat.marginals(jaxsat.from_clauses([[[1, 2]]]), "exact")
    assert result.probabilities.tolist() == [[2 / 3, 2 / 3]]


@pytest.mark.parametrize("propagate", [True, False])
def test_counts_and_probabilities_match_brute_force(propagate):
    clauses, sizes = messy_kbs(300, 12, 12, seed=4)
    result = jaxsat.marginals(jaxsat.from_clauses(clauses, sizes), "exact", propagate=propagate)
    for row, n_atoms in enumerate(sizes):
        models, expected = models_of(clauses[row], n_atoms), np.full(12, np.nan)
        if len(models):
            expected[:n_atoms] = models.mean(axis=0)
        assert result.diagnostics["models"][row] == len(models)
        assert result.status[row] == ("exact" if len(models) else "unsat")
        assert_allclose(result.probabilities[row], expected, atol=1e-15)


@pytest.mark.parametrize("n_atoms", [16, 20, 26])
def test_larger_tables_match_pysat_enumeration(n_atoms):
    kbs = jaxsat.random_kbs(3, n_atoms, 4 * n_atoms, satisfiable=True)
    result = jaxsat.marginals(kbs, "exact")
    for row in range(3):
        with Cadical153(bootstrap_with=[*kbs.clauses(row), [n_atoms, -n_atoms]]) as solver:
            models = np.array(list(solver.enum_models())) > 0
        assert result.diagnostics["models"][row] == len(models)
        assert_allclose(result.probabilities[row], models.mean(axis=0))


@pytest.mark.one_route
def test_the_largest_table_does_not_overflow():
    wide = list(range(1, 31))
    result = jaxsat.marginals(jaxsat.from_clauses([[wide]], n_atoms=100), "exact")
    assert result.diagnostics["models"][0] == (2**30 - 1) * 2**70
    assert result.probabilities[0].tolist() == [2**29 / (2**30 - 1)] * 30 + [0.5] * 70


def test_a_kb_past_the_limit_is_refused_alone():
    kbs = jaxsat.from_clauses([[list(range(1, 32))], [[1, 2]]])
    with pytest.warns(jaxsat.JaxsatWarning, match="kb-0: too large.* 30 atoms.* bp"):
        result = jaxsat.marginals(kbs, "exact")
    assert result.status.tolist() == ["too_large", "exact"]


@pytest.mark.one_route
def test_auto_says_which_estimator_ran():
    result = jaxsat.marginals(jaxsat.from_clauses([[[1, 2, 3]], [[1, 2]]]), exact_atoms=2)
    assert result.method.tolist() == ["population", "exact"]
    assert result.diagnostics["models"].tolist() == [None, 3]
    assert_allclose(result.probabilities[1], [2 / 3, 2 / 3, np.nan])


def test_priors_match_brute_force(cnf):
    rng = np.random.default_rng(5)
    clauses, sizes = messy_kbs(80, 10, 10, seed=5, empty_clauses=False)
    priors = [rng.choice([0, 0.1, 0.5, 0.75, 1], n, p=[0.05, 0.3, 0.3, 0.3, 0.05]) for n in sizes]
    paths = []
    for row, (kb, n_atoms) in enumerate(zip(clauses, sizes, strict=True)):
        lines = [f"c p weight {atom} {prior} 0" for atom, prior in enumerate(priors[row], 1)]
        lines += [f"p cnf {n_atoms} {len(kb)}", *(" ".join(map(str, [*c, 0])) for c in kb)]
        paths.append(cnf("\n".join(lines), f"{row}.cnf"))
    result = jaxsat.marginals(jaxsat.read(*paths), "exact")
    assert set(result.status) == {"exact", "unsat", "zero_weight"}
    for row, n_atoms in enumerate(sizes):
        models = models_of(clauses[row], n_atoms)
        weights = np.where(models, priors[row], 1 - priors[row]).prod(axis=1)
        assert result.answered[row] == (weights.sum() > 0)
        if weights.sum():
            assert_allclose(result.probabilities[row, :n_atoms], weights @ models / weights.sum())


def test_what_is_ignored_is_said_only_where_it_matters(cnf):
    weighted = jaxsat.read(cnf("p cnf 2 1\nc p weight 1 0.1 0\n1 2 0\n"))
    with pytest.warns(jaxsat.JaxsatWarning, match="weights are ignored"):
        jaxsat.marginals(weighted, "mve")
    projected = jaxsat.read(cnf("p cnf 2 1\nc ind 1 0\n1 2 0\n"))
    with pytest.warns(jaxsat.JaxsatWarning, match="projection is ignored"):
        jaxsat.marginals(projected)
    # Any warning from here on fails the test.
    assert jaxsat.solve(projected).status[0] == "sat"
    assert jaxsat.marginals(jaxsat.read(cnf("p cnf 2 1\nc ind 1 0\nc ind 2 0\n1 2 0\n"))).answered[
        0
    ]


def test_backtracking_counts_as_enumeration_does_and_hands_on_what_it_cannot_finish():
    few = all_clauses(jaxsat.random_kbs(40, 18, (60, 90), (2, 4), seed=1))
    few += all_clauses(jaxsat.random_kbs(20, 20, 85, seed=1))
    # Repeats make a KB with 3⁹ models look like one with few.
    many = [[atom, atom + 1] for atom in range(1, 18, 2)] * 6
    result = jaxsat.marginals(jaxsat.from_clauses([*few, many], 20), "exact")
    reference = jaxsat.marginals(jaxsat.from_clauses([*few, many], 20), "count")
    assert result.diagnostics["models"].tolist() == reference.diagnostics["models"].tolist()
    assert result.diagnostics["models"][-1] == 4 * 3**9
    np.testing.assert_allclose(result.probabilities, reference.probabilities, atol=1e-12)
