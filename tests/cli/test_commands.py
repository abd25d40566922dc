import io
import json
import sys
from pathlib import Path

import pyarrow.parquet as pq
import pytest

import jaxsat
from tests.oracles import all_clauses

EXAMPLES = Path(__file__).parents[2] / "examples"
PONENS, LAWN, PIGEONS = (
    EXAMPLES / f"{n}.cnf" for n in ("modus-ponens", "wet-lawn", "three-pigeons")
)


@pytest.mark.parametrize("method", ["auto", "poincare", "exact", "cdcl"])
def test_one_file_gets_competition_lines(cli, method):
    code, out, err = cli("solve", PONENS, "--method", method)
    assert (code, err) == (10, "")
    assert [line for line in out.splitlines() if line[0] != "c"] == ["s SATISFIABLE", "v 1 2 0"]
    assert "c wet = true" in out


def test_exit_codes(cli):
    unsat, unknown = cli("solve", PIGEONS), cli("solve", PIGEONS, "--method", "poincare")
    assert (unsat.code, unsat.out.splitlines()[-1]) == (20, "s UNSATISFIABLE")
    assert (unknown.code, unknown.out.splitlines()[-1]) == (0, "s UNKNOWN")
    assert cli("solve", PONENS, PIGEONS).code == cli("solve", PIGEONS, "--json").code == 0


def test_json_verdicts(cli):
    records = cli("solve", PONENS, PIGEONS, "--json", "--method", "poincare").records
    assert [(r["name"], r["status"], r["model"], r["method"]) for r in records] == [
        (str(PONENS), "sat", [1, 2], "poincare"),
        (str(PIGEONS), "unknown", None, "poincare"),
    ]
    assert (len(records[0]["point"]), records[1]["corner_distance"]) == (2, None)


def test_standard_input(cli, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(b"p cnf 1 1\n-1 0\n")))
    assert cli("solve", "-").out.endswith("v -1 0\n")


@pytest.mark.parametrize("command", ["solve", "marginals", "run"])
def test_a_bad_file_is_reported_and_the_rest_answered(cli, cnf, command):
    bad = cnf("p cnf 1 1\noops\n")
    outcome = cli(command, bad, PONENS, "--json")
    assert (outcome.code, len(outcome.records)) == (1, 1)
    assert f"error: {bad}:2: expected DIMACS literals" in outcome.err
    assert cli(command, bad)[:2] == (1, "")


def test_warnings_go_to_stderr_and_strict_refuses(cli, cnf):
    path = cnf("1 0\n")
    outcome = cli("solve", path)
    assert (outcome.code, outcome.err[:9]) == (10, "warning: ")
    assert cli("solve", path, "--strict")[:2] == (1, "")


def test_a_kb_past_a_limit_is_an_error_that_names_the_alternative(cli, cnf):
    outcome = cli("solve", cnf("p cnf 100001 0\n"), "--method", "poincare")
    assert outcome.code == 1
    assert "at most 100,000 atoms" in outcome.err
    assert "cdcl" in outcome.err


@pytest.mark.parametrize(
    "arguments",
    [
        ["solve"],
        ["solve", PONENS, "--method", "guess"],
        ["solve", PONENS, "--path"],
        ["marginals", PONENS, "--xi", "1.5"],
        ["run", PONENS, "--atoms", "5"],
        ["run", "--count", "0"],
        ["run", "--estimators", "guess"],
        ["marginals", PONENS, "--given", "snow"],
        ["marginals", PONENS, "--prior", "rain=2"],
        ["marginals", PONENS, "--query", "1 & & 2"],
        ["psat", EXAMPLES / "nilsson.pcnf", "--query", "C"],
        ["run", "--atoms", "100001"],
        ["run", "--clauses", "many"],
        ["run", "--only", "both"],
        ["run", "--count", "1", "--placement", "push"],
        ["generate", "--count", "2"],
    ],
)
def test_bad_usage_exits_2(cli, arguments):
    code, out, err = cli(*arguments)
    assert (code, out, "rror" in err) == (2, "", True)


def test_marginals_use_names_and_priors(cli):
    rain, sprinkler = 0.2 / (1 - 0.8 * 0.9), 0.1 / (1 - 0.8 * 0.9)
    lawn, pigeons = cli("marginals", LAWN, PIGEONS, "--json").records
    assert lawn["probabilities"] == pytest.approx([rain, sprinkler, 1])
    assert lawn["atom_names"] == ["rain", "sprinkler", "wet"]
    assert (pigeons["status"], pigeons["probabilities"]) == ("unsat", None)
    assert f"  rain        {rain:.4f}\n" in cli("marginals", LAWN).out


def test_marginals_without_propagation_give_the_papers_polytope(cli):
    arguments = ("marginals", PONENS, "--method", "mve", "--json", "--axes")
    assert cli(*arguments).records[0]["probabilities"] == [1, 1]
    record = cli(*arguments, "--no-propagate", "--xi", "0.5").records[0]
    assert 0.5 < record["probabilities"][0] < 0.9
    assert (len(record["axes"]), len(record["radii"])) == (2, 2)


def test_users_text_stays_text(cli, cnf):
    path = cnf("p cnf 1 1\nc 1 [red]\x1b[2J\n1 0\n", "[bold]a\nb.cnf")
    out = cli("marginals", path).out
    assert "[bold]a\\nb.cnf" in out
    assert "[red]\\x1b[2J" in out


def test_generate_writes_the_kbs_of_random_kbs(cli, tmp_path):
    family = ("--atoms", 5, "--clauses", "1-10", "--width", "1-3", "--seed", 3, "--only", "sat")
    assert cli("generate", *family, "--count", 12, "--out", tmp_path).code == 0
    expected = jaxsat.random_kbs(12, 5, (1, 10), (1, 3), seed=3, satisfiable=True)
    assert all_clauses(jaxsat.read(tmp_path)) == all_clauses(expected)
    assert cli("generate", *family).out == (tmp_path / "kb-0.cnf").read_text()
    assert cli("generate", "--out", tmp_path).code == 1


def test_run_reports_and_stores(cli, tmp_path):
    out = tmp_path / "deep" / "run.parquet"
    outcome = cli("run", "--count", 60, "--seed", 4, "--json", "--out", out)
    (record,) = outcome.records
    expected = jaxsat.run(jaxsat.random_kbs(60, 10, 43, seed=4), seed=4)
    assert (record["count"], record["satisfiable"]) == (60, expected.satisfiable)
    assert (record["found"], record["errors"]) == (expected.found, expected.errors)
    assert "60 of 60 KBs" in outcome.err
    metadata = json.loads(pq.read_schema(out).metadata[b"jaxsat"])
    assert (metadata["seed"], metadata["kbs"]["n_clauses"]) == (4, [43, 43])

    text = cli("run", "--count", 60, "--seed", 4).out
    assert f"{expected.found} of {expected.satisfiable} satisfiable" in text
    for part in ("Proven bound", f"{expected.errors['mve']:.4f}", "KBs per second", "compiling"):
        assert part in text


def test_run_refuses_a_kb_past_the_limit_and_scores_the_rest(cli, cnf):
    large = cnf("p cnf 100001 0\n")
    outcome = cli("run", large, PONENS, "--json")
    assert (outcome.code, outcome.records[0]["count"]) == (1, 1)
    assert f"error: {large}: too large" in outcome.err
    with pytest.raises(jaxsat.InputError, match="too large"):
        jaxsat.run(jaxsat.read(PONENS, large))


def test_evidence_priors_and_sentences(cli):
    (record,) = cli("marginals", LAWN, "--given", "-rain,3", "--json").records
    assert record["probabilities"] == [0, 1, 1]
    arguments = ("--prior", "rain=1/2", "--prior", "2=0.5", "--top", 2, "--query", "rain & -2")
    (record,) = cli("marginals", LAWN, *arguments, "--json").records
    assert record["probabilities"] == pytest.approx([2 / 3, 2 / 3, 1])
    assert (record["assignments"][0], record["weights"]) == (
        [1, 2, 3],
        pytest.approx([2 / 3, 1 / 3]),
    )
    whole = cli("marginals", LAWN, *arguments[:4], *arguments[6:], "--json").records[0]
    assert whole["query"] == pytest.approx(2 / 9)


def test_psat(cli, cnf):
    (record,) = cli("psat", EXAMPLES / "nilsson.pcnf", "--query", "B", "--json").records
    assert record["status"] == "consistent"
    assert [record["query_lowest"], record["query_highest"]] == pytest.approx([0.4, 0.7])
    outcome = cli("psat", cnf("p pcnf 1 2\n0.7 1 0\n0.4 -1 0\n"))
    assert (outcome.code, "inconsistent" in outcome.out) == (0, True)
    outcome = cli("psat", cnf("p pcnf 1 1\n1.5 1 0\n"))
    assert (outcome.code, "kb.cnf:2: '1.5' is not a probability" in outcome.err) == (1, True)
    assert "jaxsat psat" in cli("solve", EXAMPLES / "nilsson.pcnf").err
