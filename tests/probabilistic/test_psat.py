import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import linprog

import jaxsat
from jaxsat import PsatProblem
from tests.oracles import all_clauses, models_of

METHODS = ["exact", "geometric", "independent"]
NILSSON = PsatProblem([[1], [-1, 2]], [0.7, 0.7])


def truth_of(clauses, n_atoms):
    literals = np.where(models_of([], n_atoms), 1, -1) * np.arange(1, n_atoms + 1)
    return np.array([np.isin(literals, clause).any(axis=1) for clause in clauses], float)


def problems(count, distribution, seed, n_atoms=5, n_clauses=(2, 8)):
    """Clause probabilities from a distribution over assignments, which `rng` draws."""
    rng = np.random.default_rng(seed)
    kbs = all_clauses(jaxsat.random_kbs(count, n_atoms, n_clauses, (1, 3), seed))
    targets = (np.minimum(truth_of(kb, n_atoms) @ distribution(rng), 1) for kb in kbs)
    return [PsatProblem(kb, q, n_atoms) for kb, q in zip(kbs, targets, strict=True)]


def test_nilssons_example():
    exact = jaxsat.psat(NILSSON, query=[[2]])
    assert (exact.method, exact.status[0]) == ("exact", "consistent")
    assert_allclose(
        [exact.diagnostics[f"query_{end}"][0] for end in ("lowest", "highest")], [0.4, 0.7]
    )
    atoms = jaxsat.psat(NILSSON).diagnostics
    assert_allclose([atoms["lowest"][0], atoms["highest"][0]], [[0.7, 0.4], [0.7, 0.7]])

    independent = jaxsat.psat(NILSSON, "independent", query=[[1], [2]])
    assert independent.status[0] == "consistent"
    assert_allclose(
        [*independent.probabilities[0], *independent.query], [0.7, 4 / 7, 0.4], atol=1e-6
    )

    geometric = jaxsat.psat(NILSSON, "geometric")
    b = geometric.probabilities[0, 1]
    assert (geometric.status[0], geometric.probabilities[0, 0]) == (
        "unknown",
        pytest.approx(0.7, abs=1e-5),
    )
    assert 1 / (b - 0.4) - 1 / (0.7 - b) + 1 / b - 1 / (1 - b) == pytest.approx(0, abs=1e-2)


def test_verdicts_and_bounds_match_the_full_programme():
    rng, query = np.random.default_rng(0), [[1, -2], [3, 4]]
    batch = problems(60, lambda rng: rng.dirichlet(np.full(32, 0.1)), seed=41)
    batch[::2] = [
        PsatProblem(p.clauses, rng.uniform(0.4, 1, len(p.clauses)), 5) for p in batch[::2]
    ]
    results = {method: jaxsat.psat(batch, method, query=query) for method in METHODS}
    holds = truth_of(query, 5).prod(axis=0)
    for row, problem in enumerate(batch):
        matrix, targets = (
            np.vstack([truth_of(problem.clauses, 5), np.ones(32)]),
            [*problem.probabilities, 1],
        )
        low, high = (linprog(sign * holds, A_eq=matrix, b_eq=targets) for sign in (1, -1))
        verdict = "consistent" if low.success else "inconsistent"
        assert results["exact"].status[row] == verdict
        assert all(result.status[row] in (verdict, "unknown") for result in results.values())
        if low.success:
            bounds = [
                results["exact"].diagnostics[f"query_{end}"][row] for end in ("lowest", "highest")
            ]
            assert_allclose(bounds, [low.fun, -high.fun], atol=1e-6)
            assert np.isfinite(results["geometric"].probabilities[row]).all()
    assert all("inconsistent" in result.status for result in results.values())


def test_independent_atoms_are_recovered():
    def independent(rng):
        p = rng.uniform(0.1, 0.9, 5)
        return np.where(models_of([], 5), p, 1 - p).prod(axis=1)

    batch = problems(50, independent, seed=42)
    result = jaxsat.psat(batch, "independent")
    assert (result.status == "consistent").mean() >= 0.9
    for problem, p, residual in zip(
        batch, result.probabilities, result.diagnostics["residual"], strict=True
    ):
        reached = truth_of(problem.clauses, 5) @ np.where(models_of([], 5), p, 1 - p).prod(axis=1)
        assert np.abs(reached - problem.probabilities).max() == pytest.approx(residual, abs=1e-12)


def test_dependent_atoms_leave_a_residual():
    equal_coins = PsatProblem([[1], [1, -2], [-1, 2]], [0.5, 1, 1])
    result = jaxsat.psat(equal_coins, "independent")
    assert (result.status[0], result.diagnostics["residual"][0] > 0.1) == ("unknown", True)
    assert_allclose(jaxsat.psat(equal_coins).probabilities, [[0.5, 0.5]])


def test_sixteen_atoms_exactly_and_seventeen_not():
    chain = [[1]] + [[-atom, atom + 1] for atom in range(1, 16)]
    result = jaxsat.psat(PsatProblem(chain, [0.98] * 16), query=[[16]])
    assert result.diagnostics["query_lowest"][0] == pytest.approx(1 - 16 * 0.02)
    larger = PsatProblem([[17]], [0.5])
    with pytest.warns(jaxsat.JaxsatWarning, match="at most 16 atoms"):
        assert jaxsat.psat([larger, NILSSON], "exact").status.tolist() == [
            "too_large",
            "consistent",
        ]


@pytest.mark.parametrize("method", METHODS)
def test_tautologies_empty_clauses_and_contradictions(method):
    cases = [
        ([[1, -1]], [0.9]),
        ([[]], [0.1]),
        ([[1], [-1]], [0.7, 0.4]),
        ([[1, -1], [], [1, 1]], [1, 0, 0.25]),
    ]
    result = jaxsat.psat([PsatProblem(*case, n_atoms=2) for case in cases], method)
    assert (result.status == "inconsistent").tolist() == [True, True, True, False]
    assert_allclose(result.probabilities, [[np.nan] * 2] * 3 + [[0.25, 0.5]], atol=1e-5)


def test_the_file_form(cnf):
    problem = jaxsat.read_psat(
        cnf("c 2 B\r\nP PCNF 3 2\n7/10 1 0 c note\n\n7e-1 -1 +2 0".encode("utf-16"))
    )
    assert (problem.clauses, problem.probabilities) == ([[1], [-1, 2]], [0.7, 0.7])
    assert (problem.n_atoms, problem.atom_names) == (3, {2: "B"})
    with pytest.warns(jaxsat.JaxsatWarning, match=":1: the header disagrees"):
        assert jaxsat.read_psat(cnf("p pcnf 1 1\n1 2 0\n")).n_atoms == 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("p pcnf 1 1\n\n1.2 1 0\n", ":3: '1.2' is not a probability"),
        ("p pcnf 1 1\n-0.1 1 0\n", ":2: '-0.1' is not a probability"),
        ("p pcnf 1 1\n0,7 1 0\n", ":2: '0,7' is not a probability"),
        ("p pcnf 1 2\n0.5 1 0 1 -1 0\n", ":2: expected one clause"),
        ("p pcnf 1 1\n0.5 1\n", ":2: the clause does not end in 0"),
        ("c plain\np cnf 2 1\n1 2 0\n", ":2: a PSAT file starts with"),
        ("", ":1: a PSAT file starts with"),
    ],
)
def test_file_errors_name_the_line(text, message, cnf):
    with pytest.raises(jaxsat.InputError, match=message):
        jaxsat.read_psat(cnf(text), strict=True)


def test_bad_problems():
    for probabilities in ([1.1], [np.nan], ["0.5"], [0.5, 0.5]):
        with pytest.raises(jaxsat.InputError):
            PsatProblem([[1]], probabilities)


def test_a_query_given_as_an_iterator_serves_every_problem():
    result = jaxsat.psat([NILSSON, NILSSON], query=(iter(clause) for clause in [[2]]))
    assert_allclose(result.query, [0.55, 0.55])
