from itertools import product

import numpy as np
import pytest

import jaxsat
from jaxsat import csp
from jaxsat.core.registry import FAMILIES

STRATEGIES = [
    dict(zip(("variable_order", "value_order", "inference", "backjumping"), values, strict=True))
    for values in product(
        ["first", "mrv-degree"], ["first", "lcv"], ["none", "forward", "mac"], [False, True]
    )
]
# The textbook's Figure 6.4.
SUDOKU = "..3.2.6.. 9..3.5..1 ..18.64.. ..81.29.. 7.......8 ..67.82.. ..26.95.. 8..2.3..9 ..5.1.3.."


def random_problem(seed):
    """A problem, and its solutions by brute force."""
    rng = np.random.default_rng(seed)
    domains = {
        f"v{i}": [*"abcd"][: rng.choice([1, 2, 2, 3, 3, 4])] for i in range(rng.integers(1, 7))
    }
    problem, tests = csp.Problem(domains), []
    for _ in range(rng.integers(8)):
        scope = rng.permutation([*domains])[: rng.choice([1, 2, 2, 2, 3, 4])].tolist()
        rows = list(product(*map(domains.get, scope)))
        if rng.random() < 0.15:
            problem.all_different(scope)
            allowed = [row for row in rows if len(set(row)) == len(row)]
        else:
            problem.require(scope, allowed := [row for row in rows if rng.random() < 0.75])
        tests.append((scope, allowed))
    every = (dict(zip(domains, row, strict=True)) for row in product(*domains.values()))
    return problem, [x for x in every if all(tuple(map(x.get, s)) in ok for s, ok in tests)]


def as_set(solutions):
    return sorted(tuple(solution.values()) for solution in solutions)


@pytest.mark.parametrize(
    ("problem", "count"), [(csp.australia, 18), (csp.queens, 92), (csp.zebra, 1)]
)
def test_known_counts_through_cnf_and_by_search(problem, count):
    assert jaxsat.marginals(problem().to_batch(), "count").diagnostics["models"][0] == count
    through_cnf, searched = (csp.solve(problem(), x, limit=None) for x in ("cdcl", "backtracking"))
    assert (len(searched.solutions), searched.complete) == (count, True)
    assert as_set(through_cnf.solutions) == as_set(searched.solutions)


def test_the_japanese_keeps_the_zebra_and_the_norwegian_drinks_water():
    (houses,) = csp.solve(csp.zebra()).solutions
    assert (houses["zebra"], houses["water"]) == (houses["Japanese"], houses["Norwegian"]) == (5, 1)


def test_every_method_finds_what_brute_force_finds():
    for seed in range(30):
        problem, expected = random_problem(seed)
        for options in [{"method": "cdcl"}, {"method": "cutset"}, *STRATEGIES]:
            result = csp.solve(problem, **{"method": "backtracking"} | options, limit=None)
            assert as_set(result.solutions) == as_set(expected), (seed, options)
            assert result.status == ("sat" if expected else "unsat")
        local = csp.solve(problem, "min-conflicts", max_steps=3000 if expected else 10)
        assert (local.status == "sat") == bool(expected)
        if expected:
            exact = jaxsat.marginals(problem.to_batch(), "count").probabilities[0]
            for name, chances in problem.decode_probabilities(exact).items():
                assert chances == pytest.approx(
                    {v: np.mean([x[name] == v for x in expected]) for v in chances}
                )
                assert {x[name] for x in expected} <= set(csp.ac3(problem)[name])


def test_ac3_alone_solves_the_textbooks_sudoku():
    left = csp.ac3(csp.sudoku(SUDOKU))
    assert {len(values) for values in left.values()} == {1}
    assert (left["E6"], left["I6"], left["A6"]) == ((4,), (7,), (1,))
    assert csp.solve(csp.sudoku(SUDOKU)).solutions == [{name: x for name, (x,) in left.items()}]


def test_ac3_on_the_textbooks_squares():
    problem = csp.Problem({"X": range(10), "Y": range(10)})
    problem.require(["Y", "X"], lambda y, x: y == x * x)
    assert csp.ac3(problem) == {"X": (0, 1, 2, 3), "Y": (0, 1, 4, 9)}
    problem.require(["Y"], [(5,)])
    assert csp.ac3(problem) is None


def test_each_refinement_saves_steps():
    plain = {
        "variable_order": "first",
        "value_order": "first",
        "inference": "none",
        "backjumping": False,
    }

    def steps(**changes):
        problems = (csp.random_problem("colouring", number, size=12) for number in range(10))
        return sum(csp.solve(x, "backtracking", **plain | changes).steps for x in problems)

    assert steps() > steps(inference="forward") > steps(inference="mac")
    assert steps() > max(steps(backjumping=True), steps(variable_order="degree"))
    assert steps(inference="forward") > steps(inference="forward", variable_order="mrv")
    problem = csp.Problem({"x": [1, 2, 3], "y": [1, 2, 3]})
    problem.require(["x", "y"], lambda x, y: x >= y)
    assert csp.solve(problem, "backtracking").solutions[0]["x"] == 3


def test_a_tree_takes_one_step_a_variable():
    tree = csp.colouring([(node, node // 3) for node in range(1, 3000)], 2)
    assert csp.solve(tree, "cutset").steps == 3000
    assert csp.solve(csp.australia(), "cutset").steps == 7


def test_budgets_give_unknown():
    for method, options in (
        ("backtracking", {"max_steps": 5}),
        ("min-conflicts", {"timeout": 0.05}),
    ):
        assert (
            csp.solve(
                csp.colouring([(a, b) for a in range(7) for b in range(a)], 6), method, **options
            ).status
            == "unknown"
        )
    some = csp.solve(csp.queens(12), limit=None, timeout=0.1)
    assert (some.status, some.complete) == ("sat", False)
    assert csp.solve(csp.queens(40), "min-conflicts").steps < 2000


def test_minesweeper_gives_each_cells_chance():
    problem = csp.minesweeper("1 2 1\n? ? ?")
    (mines,) = csp.solve(problem, limit=None).solutions
    assert [mines[f"M2,{column}"] for column in (1, 2, 3)] == [1, 0, 1]
    corner = csp.minesweeper(["1?", "??"])
    chances = corner.decode_probabilities(
        jaxsat.marginals(corner.to_batch(), "count").probabilities[0]
    )
    assert chances["M2,2"] == pytest.approx({0: 2 / 3, 1: 1 / 3})
    assert csp.solve(csp.minesweeper("2*")).status == "unsat"


@pytest.mark.parametrize("family", [x.name for x in FAMILIES.classes() if not x.takes_atoms])
def test_generated_files_decode(cli, tmp_path, family):
    assert (
        cli("generate", "--family", family, "--count", 3, "--seed", 5, "--out", tmp_path).code == 0
    )
    kbs = jaxsat.read(tmp_path)
    result = jaxsat.solve(kbs)
    for number in range(3):
        problem = csp.random_problem(family, number, seed=5)
        assert kbs.atom_names(number) == problem.to_batch().atom_names(0)
        assert result.status[number] == csp.solve(problem, "backtracking").status
        if result.status[number] == "sat":
            assert problem.is_solution(problem.decode(result.model[number]))
    assert set(result.status) == {"sat"} or family == "colouring"


def test_families_in_a_sweep_take_only_their_own_settings(tmp_path):
    kb = {"family": ["queens", "map"], "size": [3, 6], "colours": [2, 4]}
    rows = jaxsat.sweep({"count": 4, "kb": kb}, tmp_path).summary()
    assert [(r["family"], r["size"], r["colours"], r["satisfiable"]) for r in rows] == [
        ("queens", 3, None, 0),
        ("queens", 6, None, 1),
        *(("map", size, colours, colours == 4) for size in (3, 6) for colours in (2, 4)),
    ]


def test_edge_cases():
    for method in ("auto", "backtracking", "cutset", "min-conflicts"):
        assert csp.solve(csp.Problem({}), method).solutions == [{}]
        assert csp.solve(csp.Problem({"x": [], "y": [1]}), method).status == "unsat"


@pytest.mark.parametrize(
    ("act", "message"),
    [
        (lambda p: p.require(["WA", "NWS"], []), "did you mean 'NSW'"),
        (lambda p: p.require(["WA"], ["red"]), "tuples of length 1"),
        (lambda p: p.all_different(["WA", "WA"]), "each once"),
        (lambda p: p.decode([0] * 21), "no model"),
        (lambda p: p.decode([1]), "one row of 21"),
        (lambda p: csp.solve(p, "walksat", limit=2), "finds one solution"),
        (lambda p: csp.solve(p, inferance="mac"), "did you mean 'inference'"),
        (
            lambda p: csp.Problem(dict.fromkeys(range(9), range(9))).require(range(9), max),
            "at most",
        ),
        (lambda p: csp.sudoku("1234\n12x4\n1234\n1234"), "line 2: 'X'"),
        (lambda p: csp.minesweeper("??\n?"), "line 2"),
        (lambda p: csp.random_problem("queens", colours=3), "has no colours"),
    ],
)
def test_bad_input(act, message):
    with pytest.raises(jaxsat.JaxsatError, match=message):
        act(csp.australia())
