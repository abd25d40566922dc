"""Every result as a table and as a few lines, and the progress of a long call."""

import pickle
import sys
from dataclasses import fields

import numpy as np
import pytest

import jaxsat
from jaxsat.core.status import among
from tests.methods import ESTIMATORS, SOLVERS, known_to
from tests.native.support import needs_native
from tests.oracles import messy_kbs

pytestmark = needs_native  # JAX would compile every method, and show nothing more
KBS = jaxsat.from_clauses(*messy_kbs(40, 9, 14, seed=5))
MIXED = jaxsat.join([KBS[:6], jaxsat.random_kbs(3, 40, 80), KBS[6:30]])
PROBLEMS = [jaxsat.PsatProblem([[1], [-1, n]], [0.7, n / 9]) for n in range(2, 9)]
OWN = {"axes": True, "samples": 32}
CALLS = {
    **{x: lambda kbs, x=x, **own: jaxsat.solve(kbs, x, **own) for x in (*SOLVERS, "auto")},
    **{
        f"{x} marginals": lambda kbs, x=x, **own: jaxsat.marginals(
            kbs, x, **known_to("marginals", x, **OWN), **own
        )
        for x in ESTIMATORS
    },
    "paths": lambda kbs, **own: jaxsat.solve(kbs, "poincare", path=True, **own),
    "proofs": lambda kbs, **own: jaxsat.solve(kbs, proof=True, **own),
    "estimates": lambda kbs, **own: jaxsat.marginals(
        MIXED[: len(kbs)], exact_atoms=20, priors=0.4, given=[1], **own
    ),
    "count": lambda kbs, **own: jaxsat.count(kbs, priors=0.3, **own),
    "models": lambda kbs, **own: jaxsat.models(kbs, limit=3, **own),
    "samples": lambda kbs, **own: jaxsat.models(kbs, sample=2, **own),
    "psat": lambda kbs, **own: jaxsat.psat(PROBLEMS[: len(kbs)], query=iter([[1]]), **own),
}


@pytest.mark.parametrize("name", CALLS)
def test_a_result_has_a_length_a_table_and_a_short_repr_and_progress_changes_none(name):
    seen = []
    result, watched = CALLS[name](KBS), CALLS[name](KBS, progress=lambda *own: seen.append(own))
    table, count = result.to_arrow(), len(result.status)
    assert len(result) == table.num_rows == len(result.to_pandas()) == count
    assert table["status"].to_pylist() == result.status.tolist()
    assert set(table.column_names) == {"index", "name", *getattr(result, "diagnostics", ())} | {
        field.name for field in fields(result) if field.name != "diagnostics"
    }
    assert (len(repr(result)) < 500, repr(result).count("\n") < 7) == (True, True)
    assert watched.to_arrow().select(table.column_names).equals(table)
    assert (seen[-1], seen) == ((count, count), sorted(set(seen)))
    assert len(seen) > 1 or jaxsat.core.native.core_count() > 3
    assert pickle.loads(pickle.dumps(result)).to_arrow().equals(table)
    empty = CALLS[name](KBS[:0], progress=True)
    assert (len(empty), empty.to_arrow().num_rows, "0 KBs" in repr(empty)) == (0, 0, True)


def test_a_table_has_names_and_nulls_and_no_padding(cnf):
    kbs = jaxsat.from_clauses([[[1], [-1]], [[-1]], [[1], [2], [-3]]])[[2, 0, 1]]
    assert jaxsat.marginals(kbs).to_arrow().to_pydict() == {
        "index": [2, 0, 1],
        "name": ["kb-2", "kb-0", "kb-1"],
        "status": ["exact", "unsat", "exact"],
        "probabilities": [[1, 1, 0], None, [0]],
        "method": ["exact"] * 3,
        "models": [1, 0, 1],
        "backbone": [[1, 2, -3], None, [-1]],
    }
    assert jaxsat.solve(kbs).to_arrow()["model"].to_pylist() == [[1, 2, -3], None, [-1]]
    assert jaxsat.models(kbs).to_arrow()["models"].to_pylist() == [[[1, 2, -3]], [], [[-1]]]
    path = cnf("p cnf 1 0\n", "\udcff.cnf")
    assert jaxsat.count(jaxsat.read(path)).to_pandas()["name"][0].endswith(".cnf")
    assert repr(jaxsat.count(kbs)).splitlines()[:3] == [
        "Counts for 3 KBs",
        "  status: 2 exact, 1 unsat",
        "  counts: 1, 0, 1",
    ]


@pytest.mark.filterwarnings("ignore::jaxsat.JaxsatWarning")
@pytest.mark.parametrize("n_atoms", [62, 20_000])
def test_no_count_is_rounded(n_atoms):
    easy = jaxsat.from_clauses([[list(range(1, 61))]], n_atoms)
    result = jaxsat.count(easy + jaxsat.random_kbs(1, 200, 500), max_work=10**6)
    expected = [(2**60 - 1) << n_atoms - 60, None]
    assert result.to_pandas()["counts"].tolist() == expected
    stored = result.to_arrow()["counts"].to_pylist()
    assert (int(str(stored[0])[-18:]), stored[1]) == (expected[0] % 10**18, None)
    assert len(repr(result)) < 300


def test_assignments_and_sweeps_are_tables_too(tmp_path):
    one, two = jaxsat.most_probable([0.9, 0.2], 2), jaxsat.most_probable([[0.9], [np.nan]], 1)
    assert one.to_arrow()["values"].to_pylist() == [[[True, False], [True, True]]]
    assert (len(one), two.to_arrow()["weights"].to_pylist()) == (1, [[1], None])
    assert "for 1 KB\n" in repr(one)
    sweep = jaxsat.sweep({"count": 5, "seed": [0, 1]}, tmp_path)
    assert len(sweep) == len(sweep.to_pandas()) == sweep.to_arrow().num_rows == 10


def test_without_pandas_the_error_says_what_to_install(monkeypatch):
    result = jaxsat.solve(KBS)
    result.to_arrow()
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(jaxsat.JaxsatError, match="pip install pandas"):
        result.to_pandas()


def test_true_shows_progress_on_stderr(capsys, tmp_path):
    kbs = jaxsat.random_kbs(3000, 5, satisfiable=True, progress=True)
    assert (kbs.padded()[0] == jaxsat.random_kbs(3000, 5, satisfiable=True).padded()[0]).all()
    jaxsat.run(kbs[:7], estimators=["bp"], progress=True)
    jaxsat.sweep({"count": 5}, tmp_path, progress=True)
    jaxsat.wumpus.play("exact", jaxsat.wumpus.random_boards(2), progress=True)
    out, err = capsys.readouterr()
    assert not out
    for line in ("3,000 of 3,000 KBs", "7 of 7 KBs", "5 of 5 rows", "2 of 2 games"):
        assert line in err
    with pytest.raises(jaxsat.OptionError, match="progress must be True, or a function"):
        jaxsat.solve(kbs, progress="yes")


@pytest.mark.parametrize("n_objects", [0, 1, 3, 16, 17, 100])
def test_words_are_found_by_their_text_whichever_objects_hold_it(n_objects):
    objects = np.array(["".join(["s", "at" * (i % 3)]) for i in range(n_objects)], object)
    words = np.random.default_rng(0).permutation(np.tile(objects, 5))[::2]
    assert among(words, "sat", "s").tolist() == [word in ("sat", "s") for word in words]


def test_a_summary_reads_as_a_few_short_lines():
    kbs = jaxsat.from_clauses([[[1, 2]], [[1], [-1]]])
    heading, *lines = repr(jaxsat.run(kbs, estimators=["corners"])).splitlines()
    assert (heading, lines[:2]) == ("Summary for 2 KBs", ["  satisfiable: 1", "  found: 1"])
    assert {"  errors: corners=0", f"  baseline_error: {2**0.5 / 6:.3f}"} <= set(lines)
    assert "  baseline_error: none" in repr(jaxsat.run(kbs[1])).splitlines()
    assert max(map(len, repr(jaxsat.run(kbs)).splitlines())) <= 80
