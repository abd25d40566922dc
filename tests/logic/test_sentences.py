"""The syntax, and the conversion to CNF."""

import gzip
import io
import sys

import numpy as np
import pytest
from pysat.solvers import Cadical153

import jaxsat
from jaxsat import KnowledgeBase
from jaxsat.logic import cnf as conversion
from tests.logic.sentence_oracle import ALL_ATOMS, ROWS, random_sentence

PAIRS = " | ".join(f"(a{i} & b{i})" for i in range(40))


def named_clauses(text):
    kb = KnowledgeBase(text)
    clauses = kb.to_batch().clauses(0)
    return {frozenset("-" * (x < 0) + kb.atoms[abs(x) - 1] for x in clause) for clause in clauses}


def test_the_lectures_conversion():
    expected = ["-B1,1 P1,2 P2,1", "-P1,2 B1,1", "-P2,1 B1,1"]
    assert named_clauses("B1,1 ⇔ P1,2 ∨ P2,1") == {frozenset(c.split()) for c in expected}


@pytest.mark.parametrize("most_clauses", [1, 4, 256])
def test_each_model_extends_to_exactly_one_model_of_the_clauses(most_clauses, monkeypatch):
    monkeypatch.setattr(conversion, "_MOST_CLAUSES", most_clauses)
    rng, helpers = np.random.default_rng(most_clauses), 0
    for _ in range(120):
        text, table = random_sentence(rng, 5)
        batch = KnowledgeBase(ALL_ATOMS, text).to_batch()
        helpers += batch.source(0).n_helpers
        mentions = [[atom, -atom] for atom in range(1, batch.store.n_atoms[0] + 1)]
        clauses = [clause or [1] for clause in batch.clauses(0)] + [[-1]] * ([] in batch.clauses(0))
        with Cadical153(bootstrap_with=clauses + mentions) as solver:
            models = sorted([x > 0 for x in model[:7]] for model in solver.enum_models())
        assert models == ROWS[table].tolist(), text
    assert helpers > 0


@pytest.mark.parametrize(
    ("text", "same"),
    [
        ("~A & B | C => D <=> E", "((((~A) & B) | C) => D) <=> E"),
        ("A => B => C", "A => (B => C)"),
        ("A <= B <= C", "(A <= B) <= C"),
        ("A xor B xor C xor D", "((A xor B) xor C) xor D"),
        ("A | B xor C & D", "A | (B xor (C & D))"),
        ("A<=>B<->C", "(A <=> B) <=> C"),
        ("A->-B", "A => (~B)"),
        ('[A | # why\n  "x[1] y"] & C // more\n% so', '(A | "x[1] y") & C'),
        ("e\u0301 \u00a0& A’", "é & A'"),
    ],
)
def test_grouping_and_spelling(text, same):
    assert KnowledgeBase(text).ask(same) and KnowledgeBase(same).ask(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("A\nB &\nC", "2:4: expected an atom, a negation or '\\(', not the end of the line"),
        ("A B", "1:3: expected a connective, not 'B'"),
        ("A\n  (B | C\nD => E\n", "2:3: this '\\(' is never closed"),
        ("(A", "1:1: this '\\(' is never closed"),
        ("A)", "1:2: this '\\)' closes nothing"),
        ("(A]", "1:3: this '\\]' closes the '\\(' at 1:1"),
        ("A ^ B", "1:3: unexpected '\\^'; write &"),
        ("A,B", "1:2: unexpected ','"),
        ("A => B <= C", "1:8: arrows that point both ways"),
        ("1 -2 0", "1:1: a name starts with a letter"),
        ("A & 2x", "1:5: unexpected '2'; a name starts"),
        ("# nothing", "1: the file has no sentences"),
        ("", "1: the file is empty"),
        ("(" * 100_000 + "A", "1:1001: brackets are nested deeper than the limit of 1,000"),
        ("(A & (B | " * 60 + "C" + "))" * 60, "1:\\d+: connectives are nested deeper"),
    ],
    ids=lambda value: value[:20],
)
def test_errors_give_line_and_column(cnf, text, message):
    with pytest.raises(jaxsat.InputError, match=f"bad.kb:{message}"):
        jaxsat.read(cnf(text, "bad.kb"))


def test_long_chains_are_not_deep():
    names = [f"x{i}" for i in range(3000)]
    assert KnowledgeBase("~" * 5000 + "A").ask("A")
    assert KnowledgeBase("(" * 900 + "A" + " & B)" * 900).ask("A & B")
    assert KnowledgeBase(" => ".join(names), " & ".join(names[:-1])).ask(names[-1])
    assert KnowledgeBase(" xor ".join(names[:301]), " & ".join(names[:300])).ask(names[300])


def test_the_deepest_sentence_allowed_converts():
    kb = KnowledgeBase("".join(f"(x{i} <=> " for i in range(100)) + "y" + ")" * 100)
    assert kb.to_batch().n_clauses[0] < 20_000
    assert kb.ask(" & ".join(f"x{i}" for i in range(100)) + " => y")


def test_helpers_keep_counts_and_stay_out_of_results(cnf, cli):
    path = cnf(PAIRS, "pairs.kb")
    kbs = jaxsat.read(path, cnf("p cnf 1 1\n1 0\n"))
    assert (kbs.n_atoms.tolist(), kbs.n_clauses[0] < 1000) == ([80, 1], True)
    assert jaxsat.solve(kbs).model.shape == (2, 80)
    result = jaxsat.marginals(kbs, "count", priors=np.full(80, 0.5))
    assert result.diagnostics["models"][0] == 4**40 - 3**40
    np.testing.assert_allclose(result.probabilities[0], (4**40 / 2 - 3**39) / (4**40 - 3**40))
    (record,) = cli("solve", path, "--json").records
    assert len(record["model"]) == len(record["atom_names"]) == 80
    assert cli("solve", path).out.count(" = ") == 80
    assert cli("marginals", path, "--method", "count", "--given", "81").code == 2


def test_helpers_in_every_command(cnf, cli, tmp_path, monkeypatch):
    import pyarrow.parquet as pq

    monkeypatch.setattr(conversion, "_MOST_CLAUSES", 2)
    path = cnf("a & b | c & d", "pairs.kb")
    (exact,) = cli("marginals", path, "--json").records
    assert (exact["models"], exact["probabilities"]) == (7, [5 / 7] * 4)
    (few,) = cli("marginals", path, "--json", "--exact-atoms", "4").records
    assert (few["method"], few["probabilities"]) == ("count", [5 / 7] * 4)
    (ranges,) = cli("marginals", path, "--json", "--method", "chop-mean").records
    assert len(ranges["lowest"]) == len(ranges["probabilities"]) == 4
    assert cli("solve", path, "--json", "--method", "lp").records[0]["forced"] == []
    assert cli("run", path, "--estimators", "bp", "--out", tmp_path / "r.parquet").code == 0
    (row,) = pq.read_table(tmp_path / "r.parquet").to_pylist()
    assert (row["n_atoms"], row["exact"], len(row["model"])) == (4, [5 / 7] * 4, 4)


def test_sentences_are_read_wherever_dimacs_is(cnf, tmp_path, monkeypatch):
    text = "rain => wet\r\nrain\r\n"
    cnf(text.encode("utf-16"), "all/a.KB"), cnf(gzip.compress(text.encode()), "all/b.kb.gz")
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text.encode())))
    kbs = jaxsat.read(tmp_path / "all", "-")
    assert jaxsat.solve(kbs).model.tolist() == [[1, 2]] * 3
    (written,) = jaxsat.write(kbs[0], tmp_path / "out.cnf")
    assert jaxsat.read(written).atom_names(0) == ["rain", "wet"]
