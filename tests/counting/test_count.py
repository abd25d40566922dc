import math
import os
import signal
import threading
from dataclasses import replace
from functools import reduce
from itertools import pairwise

import numpy as np
import pytest

import jaxsat
from jaxsat.core import native
from jaxsat.kb.batch import KBBatch
from jaxsat_kernels.native import library
from tests.counting.support import SHAPES, enumerated, shaped_kb, truth_table
from tests.native.support import needs_native
from tests.oracles import pigeons

N = 20  # past the counter's own truth tables


def shaped_batch(shape, seed, count, n=N):
    rng = np.random.default_rng([seed, SHAPES.index(shape)])
    formulas = [shaped_kb(shape, rng, n) for _ in range(count)]
    return formulas, jaxsat.from_clauses(formulas, n), rng


def annotated(kbs, **by_kb):
    changes = ({name: values[row] for name, values in by_kb.items()} for row in range(len(kbs)))
    sources = [replace(kbs.source(row), **own) for row, own in enumerate(changes)]
    return KBBatch(kbs.store, kbs.ids, sources)


def log_weights(weights):
    """Of each assignment, from [atom, (true, false)]."""
    with np.errstate(divide="ignore"):
        return reduce(np.add.outer, np.log(weights[:, ::-1]), np.zeros(()))


def affordable_count():
    return 8 if native.is_present() else 2


@pytest.mark.parametrize("shape", SHAPES)
def test_counts_weights_and_probabilities_match_the_truth_table(shape, route):
    formulas, kbs, rng = shaped_batch(shape, 0, affordable_count())
    spreads = np.resize([300, 1, 0, 20], len(kbs))[:, None, None]
    weights = 10.0 ** (spreads * rng.uniform(-1, 1, (len(kbs), N, 2)))
    weights[1::4, 3, 0] = 0
    kbs = annotated(kbs, weights=[dict(enumerate(map(tuple, own), 1)) for own in weights.tolist()])
    counts, result = jaxsat.count(kbs, given=[-5]), jaxsat.marginals(kbs, "count", given=[-5])
    for row, clauses in enumerate(formulas):
        table = truth_table([*clauses, [-5]], N)
        assert counts.counts[row] == result.diagnostics["models"][row] == table.sum()
        logs = np.where(table, log_weights(weights[row]), -np.inf)
        if (top := logs.max()) == -np.inf:
            assert result.status[row] == ("zero_weight" if table.any() else "unsat")
            assert (counts.weighted[row], counts.log10[row]) == (0, -np.inf)
            continue
        shares, expected = np.exp(logs - top), []
        total = shares.sum()
        for _ in range(N):
            expected.append(shares[1].sum() / total)
            shares = shares[0] + shares[1]
        assert counts.log10[row] == pytest.approx((top + np.log(total)) / np.log(10), abs=1e-10)
        np.testing.assert_allclose(result.probabilities[row], expected, rtol=1e-9, atol=1e-300)


@pytest.mark.parametrize("shape", SHAPES)
def test_projected_counts_match_the_truth_table(shape, route):
    formulas, kbs, rng = shaped_batch(shape, 1, affordable_count())
    shown = [
        np.flatnonzero(rng.random(N) < share) for share in np.resize([0.5, 0.9, 0.2, 0], len(kbs))
    ]
    weights = rng.uniform(0.1, 3, (N, 2))
    kbs = annotated(
        kbs,
        projection=[tuple((atoms + 1).tolist()) for atoms in shown],
        weights=[dict(enumerate(map(tuple, weights.tolist()), 1)), {}] * (len(kbs) // 2),
    )
    result = jaxsat.count(kbs)
    for row, (clauses, atoms) in enumerate(zip(formulas, shown, strict=True)):
        table = truth_table(clauses, N).any(axis=tuple(set(range(N)) - set(atoms)))
        assert result.counts[row] == table.sum()
        own = np.ones((len(atoms), 2)) if row % 2 else weights[atoms]
        assert result.weighted[row] == pytest.approx((np.exp(log_weights(own)) * table).sum())


@needs_native
@pytest.mark.parametrize(("n", "n_clauses", "width"), [(50, 215, 3), (75, 335, 3), (36, 340, 4)])
def test_tight_kbs_match_enumeration(n, n_clauses, width):
    kbs = jaxsat.random_kbs(8, n, n_clauses, width, seed=4)
    result = jaxsat.marginals(kbs)
    for row in range(len(kbs)):
        models = np.array(enumerated(kbs.clauses(row), n)) > 0
        assert result.diagnostics["models"][row] == len(models)
        assert result.status[row] == ("exact" if len(models) else "unsat")
        if len(models):
            np.testing.assert_allclose(result.probabilities[row], models.mean(axis=0), atol=1e-14)


@needs_native
@pytest.mark.parametrize("shape", ["loose", "tree", "equal", "wide"])
def test_the_two_counters_agree_on_larger_kbs(shape):
    _, kbs, rng = shaped_batch(shape, 2, 3, n=36)
    priors = rng.uniform(size=(3, 36))
    ours, plain = (
        jaxsat.marginals(kbs, "count", priors=priors, backend=x) for x in ("native", "jax")
    )
    assert ours.diagnostics["models"].tolist() == plain.diagnostics["models"].tolist()
    np.testing.assert_allclose(ours.probabilities, plain.probabilities, rtol=1e-11)


@needs_native
def test_a_count_is_the_same_in_any_batch_and_on_any_instruction_set(monkeypatch):
    kbs = jaxsat.random_kbs(12, 45, (60, 200), (3, 4), seed=1)

    def outcome(rows):
        result = jaxsat.marginals(kbs[rows], "count", max_work=3_000_000)
        return result.status.tolist(), np.nan_to_num(result.probabilities).tolist()

    with pytest.warns(jaxsat.JaxsatWarning, match="too large"):
        statuses, values = expected = outcome(slice(None))
        assert {"exact", "too_large"} <= set(statuses)
        assert outcome(slice(None, None, -1)) == (statuses[::-1], values[::-1])
        for name in library.available():
            monkeypatch.setenv(native.SETTING, name)
            assert outcome(slice(None)) == expected


@needs_native
class TestClosedForms:
    def test_a_long_shuffled_chain(self):
        n = 30_000
        atoms = (np.random.default_rng(0).permutation(n) + 1).tolist()
        result = jaxsat.marginals(jaxsat.from_clauses([[[-a, b] for a, b in pairwise(atoms)]]))
        assert result.diagnostics["models"][0] == n + 1
        expected = np.arange(1, n + 1) / (n + 1)
        np.testing.assert_allclose(
            result.probabilities[0, np.array(atoms) - 1], expected, rtol=1e-12
        )

    def test_wide_clauses_that_overlap(self):
        n, atoms = 20_000, list(range(1, 30_001))
        kbs = jaxsat.from_clauses(
            [[atoms[:n]], [atoms[:n], atoms[-n:]], [atoms, [-a for a in atoms]]]
        )
        expected = [2**n - 1, 2**30_000 - 2 * 2**10_000 + 1, 2**30_000 - 2]
        assert jaxsat.count(kbs).counts.tolist() == expected

    def test_a_wide_clause_of_rare_atoms(self):
        kbs = jaxsat.from_clauses([[list(range(1, 101))]])
        np.testing.assert_allclose(jaxsat.marginals(kbs, priors=1e-200).probabilities, 0.01)
        assert jaxsat.count(kbs, priors=1e-200).log10[0] == pytest.approx(-198)

    def test_many_pieces(self):
        kbs = jaxsat.from_clauses([[[a, a + 1] for a in range(1, 100_000, 2)]], 100_007)
        result = jaxsat.count(kbs)
        assert result.counts[0] == 3**50_000 * 2**7
        assert result.weighted[0] == np.inf
        assert result.log10[0] == pytest.approx(50_000 * math.log10(3) + 7 * math.log10(2))

    def test_independent_sets_of_a_grid(self):
        cells = np.arange(1, 101).reshape(10, 10)
        pairs = [np.stack([x[1:].ravel(), x[:-1].ravel()], 1) for x in (cells, cells.T)]
        kbs = jaxsat.from_clauses([(-np.concatenate(pairs)).tolist()])
        assert jaxsat.count(kbs).counts[0] == 2_030_049_051_145_980_050  # OEIS A006506

    def test_permutations_and_pigeons(self):
        result = jaxsat.count(jaxsat.from_clauses([pigeons(8, spare=0), pigeons(8)]))
        assert result.counts.tolist() == [math.factorial(8), 0]
        assert result.status.tolist() == ["exact", "unsat"]


def test_a_chain_counts_as_fibonacci_says(route):
    previous, models = 1, 2
    for _ in range(999):
        previous, models = models, previous + models
    kbs = jaxsat.from_clauses([[[i, i + 1] for i in range(1, 1000)]])
    assert jaxsat.count(kbs).counts[0] == models


def test_kbs_without_atoms_or_clauses(route):
    result = jaxsat.count(jaxsat.from_clauses([[], [[]], [], [[1], [-1]]], [0, 0, 3, 3]))
    assert (result.counts.tolist(), result.weighted.tolist()) == ([1, 0, 8, 0], [1, 0, 8, 0])
    assert len(jaxsat.count(jaxsat.from_clauses([]))) == 0


HARD = jaxsat.random_kbs(1, 200, 500).clauses(0)


def test_a_hard_kb_gives_up_alone(route):
    kbs = jaxsat.from_clauses([HARD, [[1, 2]]])
    with pytest.warns(jaxsat.JaxsatWarning, match="kb-0: too large.*max_work"):
        result = jaxsat.count(kbs, max_work=10**6)
    assert (result.status.tolist(), result.counts.tolist()) == (["too_large", "exact"], [None, 3])
    assert jaxsat.count(kbs, timeout=0.1).status.tolist() == ["timeout", "exact"]


def test_auto_estimates_only_past_its_budget_and_then_warns():
    refuted = (
        HARD
        + [[x + 200 * (1 if x > 0 else -1) for x in c] + [1] for c in pigeons(5)]
        + [[-1, 2], [-1, -2]]
    )
    kbs = jaxsat.from_clauses([HARD, [[a, a + 1] for a in range(1, 40)], refuted])
    with pytest.warns(jaxsat.JaxsatWarning, match="^kb-0: too hard to count.*estimates by pop"):
        result = jaxsat.marginals(kbs, max_work=10**7)
    assert result.method.tolist() == ["population", "count", "count"]
    assert result.status.tolist() == ["converged", "exact", "unsat"]
    expected = jaxsat.marginals(kbs[0], "bp").probabilities[0]
    assert np.abs(result.probabilities[0, :200] - expected).mean() < 0.06


@needs_native
def test_ctrl_c_ends_a_count():
    threading.Timer(0.2, os.kill, [os.getpid(), signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        jaxsat.count(jaxsat.from_clauses([HARD]), max_work=10**15)


@pytest.mark.parametrize(
    ("text", "lines"),
    [
        ("p cnf 3 2\n1 2 0\n1 3 0", ["SATISFIABLE", "mc", math.log10(5), "arb int 5"]),
        ("p cnf 1 2\n1 0\n-1 0", ["UNSATISFIABLE", "mc", -math.inf, "arb int 0"]),
        (
            "p cnf 3 2\nc p show 1 0\n1 2 0\n1 3 0",
            ["SATISFIABLE", "pmc", math.log10(2), "arb int 2"],
        ),
        (
            "p cnf 3 1\nc p weight 1 1/3 0\nc p weight 2 0.25 0\n1 2 0",
            ["SATISFIABLE", "wmc", 0, "double prec-sci 1.00000000000000e+00"],
        ),
        (
            "p cnf 3 2\nc p show 1 2 0\nc p weight 1 3e-300 0\nc p weight 2 1e-300 0\n1 0 2 0",
            ["SATISFIABLE", "pwmc", math.log10(3) - 600, "double prec-sci 3.00000000000000e-600"],
        ),
    ],
)
def test_one_file_gives_the_competitions_lines(text, lines, cli, cnf):
    outcome = cli("count", cnf(text))
    verdict, kind, estimate, exact = outcome.out.splitlines()
    assert (outcome.code, verdict, kind) == (0, f"s {lines[0]}", f"c s type {lines[1]}")
    assert float(estimate.removeprefix("c s log10-estimate ")) == pytest.approx(lines[2], abs=1e-12)
    assert exact == f"c s exact {lines[3]}"


def test_the_command_answers_each_file_that_it_can(cli, cnf, tmp_path):
    cnf("p cnf 1 1\nc p weight 1 -2 0\n1 0", "b.cnf")
    jaxsat.write(jaxsat.from_clauses([HARD]), tmp_path / "c.cnf")
    cnf("A => (B & C) | (D <=> A)", "d.kb")
    outcome = cli(
        "count",
        tmp_path / "c.cnf",
        tmp_path / "b.cnf",
        tmp_path / "d.kb",
        "--json",
        "--max-work",
        10**6,
    )
    assert [(x["status"], x["count"]) for x in outcome.records] == [
        ("too_large", None),
        ("exact", 13),
    ]
    assert (outcome.code, "b.cnf:2:" in outcome.err, "c.cnf: too large" in outcome.err) == (
        1,
        True,
        True,
    )
    listed = cli("count", tmp_path / "d.kb", tmp_path / "d.kb", "--given", "A", "--prior", "D=0.25")
    assert listed.out.split()[::4] == ["5", "5"]
    assert "(weight 1.75000000000000e+00)" in listed.out
