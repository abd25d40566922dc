"""tell, ask and probability."""

import copy
from pathlib import Path

import numpy as np
import pytest

import jaxsat
from jaxsat import KnowledgeBase
from jaxsat.logic import cnf as conversion
from jaxsat.logic import resolution
from tests.logic.sentence_oracle import ALL_ATOMS, NAMES, ROWS, random_sentence, row_of
from tests.oracles import pigeons

EXAMPLES = Path(__file__).parents[2] / "examples"
UNICORN = EXAMPLES / "unicorn.kb"


def check(answer, known, query):
    expected = "not_entailed" if (known & ~query).any() else "entailed"
    assert answer.status == (expected if known.any() else "inconsistent")
    assert answer.entailed == bool(answer) == (expected == "entailed")
    if not answer:
        assert list(answer.counter_model) == NAMES
        assert (known & ~query)[row_of(answer.counter_model)]


@pytest.mark.parametrize("method", ["auto", "truth-table", "dpll", "resolution"])
def test_the_unicorn_is_horned_and_magical_but_may_not_be_mythical(method):
    kb = KnowledgeBase.read(UNICORN)
    queries = ["Mythical", "¬Mythical", "Magical", "Horned"]
    assert [bool(kb.ask(query, method)) for query in queries] == [False, False, True, True]


@pytest.mark.parametrize("most_clauses", [2, 256])
@pytest.mark.parametrize("method", ["cdcl", "resolution"])
def test_answers_match_the_truth_table(method, most_clauses, monkeypatch):
    monkeypatch.setattr(conversion, "_MOST_CLAUSES", most_clauses)
    rng, seen = np.random.default_rng(5), set()
    for _ in range(40):
        kb, known = KnowledgeBase(ALL_ATOMS), np.ones(len(ROWS), bool)
        for _ in range(6):
            text, table = random_sentence(rng, 3)
            kb.tell(text)
            known &= table
            query, query_table = random_sentence(rng, rng.integers(4))
            check(answer := kb.ask(query, method), known, query_table)
            seen.add(answer.status)
        assert kb.atoms == NAMES
    assert len(seen) == 3


def test_every_line_of_a_refutation_follows_from_its_parents(cnf):
    kb = KnowledgeBase.read(
        jaxsat.write(jaxsat.from_clauses([pigeons(3)]), cnf(""), overwrite=True)[0]
    )
    answer, clauses = kb.ask("1", "resolution"), [None]
    for line in answer.proof:
        clause, why = line.split(". ", 1)[1].split("   ")
        clauses.append({int(x.replace("¬", "-")) for x in clause.split(" ∨ ") if x != "⊥"})
        if why.startswith("(from"):
            first, second = (clauses[int(number)] for number in why[6:-1].split(" and "))
            (pivot,) = (x for x in first if -x in second)
            assert clauses[-1] == (first | second) - {pivot, -pivot}
        else:
            assert clauses[-1] in [{-1}, *map(set, pigeons(3))]
    assert (answer.status, clauses[-1]) == ("inconsistent", set())


def test_a_method_that_gives_up_says_unknown(cnf, monkeypatch):
    (path,) = jaxsat.write(jaxsat.from_clauses([pigeons(13)]), cnf(""), overwrite=True)
    monkeypatch.setattr(resolution, "MAX_RESOLVENTS", 100)
    kb = KnowledgeBase.read(path)
    for answer in (kb.ask("1", "resolution"), kb.ask("1", timeout=0.1)):
        assert (answer.status, answer.entailed, bool(answer)) == ("unknown", None, False)


def test_a_long_search_keeps_its_solver(cnf):
    (path,) = jaxsat.write(jaxsat.from_clauses([pigeons(7)[1:]]), cnf(""), overwrite=True)
    kb = KnowledgeBase.read(path)
    assert [kb.ask(query).status for query in ("~1", "8")] == ["entailed", "not_entailed"]


@pytest.mark.parametrize("method", ["forward", "backward"])
def test_chaining_matches_the_truth_table(method):
    rng = np.random.default_rng(2)
    for _ in range(150):
        kb, known = KnowledgeBase(ALL_ATOMS), np.ones(len(ROWS), bool)
        for _ in range(rng.integers(12)):
            head, *body = rng.choice(7, rng.choice([1, 2, 2, 2, 3, 3]), replace=False)
            kb.tell(" & ".join(["true", *(NAMES[atom] for atom in body)]) + f" => {NAMES[head]}")
            known &= ROWS[:, head] | ~ROWS[:, body].all(axis=1)
        query, table = random_sentence(rng, rng.integers(3))
        check(kb.ask(query, method), known, table)


@pytest.mark.parametrize("method", ["forward", "backward"])
def test_chaining_shows_only_the_steps_it_needs(method):
    kb = KnowledgeBase("P => Q", "L & M => P", "B & L => M", "A & P => L", "A & B => L", "A; B; Z")
    proof = kb.ask("Q", method).proof
    assert [line.split()[1] for line in proof] == ["A", "B", "L", "M", "P", "Q"]
    assert proof[2] == "3. L   (from A ∧ B, sentence 5)"
    assert KnowledgeBase("x0", "\n".join(f"x{i} => x{i + 1}" for i in range(5000))).ask(
        "x5000", method
    )
    with pytest.raises(jaxsat.InputError, match=r"unicorn.kb:\d: chaining needs definite clauses"):
        KnowledgeBase.read(UNICORN).ask("Horned", method)


@pytest.mark.parametrize("most_clauses", [2, 256])
def test_probabilities_match_the_truth_table(most_clauses, monkeypatch):
    monkeypatch.setattr(conversion, "_MOST_CLAUSES", most_clauses)
    rng = np.random.default_rng(1)
    for _ in range(100):
        (text, known), (given, evidence), (query, table) = (random_sentence(rng, 3) for _ in "kgq")
        priors = rng.random(7)
        weights = np.where(ROWS, priors, 1 - priors).prod(axis=1) * known * evidence
        kb, by_name = KnowledgeBase(ALL_ATOMS, text), dict(zip(NAMES, priors, strict=True))
        if weights.any():
            expected = weights[table].sum() / weights.sum()
            assert kb.probability(query, given, priors=by_name) == pytest.approx(expected)
        else:
            with pytest.raises(jaxsat.InputError, match="inconsistent together with"):
                kb.probability(query, given)


def test_a_dimacs_file_answers_by_name_and_number(cnf):
    kb = KnowledgeBase.read(cnf("p cnf 3 2\nc 1 rain\nc p weight 3 0.2 0\n1 0\n-1 2 0\n"))
    assert kb.ask("rain & 1 & 2").status == "entailed"
    assert kb.ask("3").counter_model == {"rain": True, "2": True, "3": False}
    assert (kb.probability("1"), kb.probability("3 & 2")) == (1, pytest.approx(0.2))
    with pytest.raises(jaxsat.InputError, match="has no atom 4"):
        kb.ask("4")


def test_queries_errors_and_copies_leave_no_trace():
    kb = KnowledgeBase("A")
    assert kb.ask("New").counter_model == {"A": True, "New": False}
    with pytest.raises(jaxsat.InputError, match="the sentence:2:3"):
        kb.tell("B\nC D")
    copy.deepcopy(kb).tell("~A")
    kb.tell("Other")
    assert (kb.atoms, kb.ask("A & Other").status) == (["A", "Other"], "entailed")


def test_the_command(cli, cnf):
    yes, no = cli("ask", UNICORN, "Magical", "--json"), cli("ask", UNICORN, "-Mythical", "--json")
    assert (yes.code, yes.records[0]["entailed"], yes.records[0]["status"]) == (0, True, "entailed")
    assert (no.code, no.records[0]["entailed"]) == (0, False)
    assert no.records[0]["counter_model"]["Mythical"] is True
    assert "did you mean Horned?" in cli("ask", UNICORN, "horned").err
    assert "is inconsistent" in cli("ask", cnf("A; ~A", "x.kb"), "A", "--probability").out
    bad = cli("ask", UNICORN, "Horned &")
    assert (bad.code, bad.err[:21]) == (1, "error: the query:1:9:")
    assert cli("ask", UNICORN, "Horned", "--method", "guess").code == 2


@pytest.mark.parametrize(
    ("query", "expected"),
    [("A | B & C", 5 / 8), ("A -2 & 3", 3 / 8), ("A => A", 1), ("false", 0), ("1 2 0", 3 / 4)],
)
def test_a_query_flag_reads_as_ask_does(cli, cnf, query, expected):
    names = "c 1 A\nc 2 B\nc 3 C\n"
    free = cnf(f"p cnf 3 0\n{names}")
    assert cli("marginals", free, "--json", "--query", query).records[0]["query"] == expected
    outcome = cli("psat", cnf(f"p pcnf 3 1\n{names}1/2 1 0\n"), "--json", "--query", query)
    assert (
        outcome.records[0]["query_lowest"] - 1e-9
        <= expected
        <= outcome.records[0]["query_highest"] + 1e-9
    )
