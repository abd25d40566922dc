"""Labelled KBs in Parquet, and the family SR(n)."""

import math
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from scipy import stats

import jaxsat
from jaxsat.io import tables
from tests.oracles import all_clauses, is_satisfiable, models_of

FIXTURE = Path(__file__).parent / "stored/9dfedea/data-set.parquet"


def assert_labelled(path):
    rows = pq.read_table(path).to_pylist()
    assert all_clauses(jaxsat.read(path)) == [row["cnf"] for row in rows]
    for row in rows:
        models = models_of(row["cnf"], row["n_atoms"])
        assert (row["satisfiable"], row["models"]) == (len(models) > 0, len(models))
        assert row["exact"] == (pytest.approx(models.mean(axis=0)) if len(models) else None)
    return rows


def test_generate_stores_the_kbs_with_the_labels_of_brute_force(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(tables, "_LITERALS_AT_ONCE", 300)
    arguments = ("generate", "--count", 60, "--atoms", 7, "--out", path := tmp_path / "a.parquet")
    assert cli(*arguments) == (0, "", "wrote 60 KBs\n")
    rows = assert_labelled(path)
    assert [row["cnf"] for row in rows] == all_clauses(jaxsat.random_kbs(60, 7))
    assert [round(10 ** row["log10_models"]) for row in rows] == [row["models"] for row in rows]
    counts = [(x["name"], x["count"]) for x in cli("count", path, "--json").records]
    assert counts == [(f"{path}/{row['name']}", row["models"]) for row in rows]
    assert "ask to overwrite" in cli(*arguments).err
    assert cli(*arguments, "--overwrite", "--no-labels").code == 0
    assert pq.read_table(path)["models"].null_count == 60


def test_a_sweep_keeps_its_clauses_and_feeds_another(tmp_path):
    spec = {"task": "marginals", "count": 9, "keep_clauses": True, "kb": {"atoms": [5, 7]}}
    first = jaxsat.sweep(spec, tmp_path / "a")
    rows = assert_labelled(first.folder)
    second = jaxsat.sweep({"kb": {"files": str(first.folder)}}, tmp_path / "b").rows()
    assert second["satisfiable"].to_pylist() == [row["satisfiable"] for row in rows]


def test_odd_kbs_come_back_whole(tmp_path):
    sentences = jaxsat.KnowledgeBase(" | ".join(f"(A{i} & B{i})" for i in range(7))).to_batch()
    kbs = jaxsat.from_clauses([[], [[]], [[1, 2]], []], n_atoms=[0, 2, 100, 3]) + sentences
    jaxsat.write(kbs, path := tmp_path / "a.parquet")
    again, table = jaxsat.read(path), pq.read_table(path)
    assert (all_clauses(again), again.n_atoms.tolist()) == (all_clauses(kbs), [0, 2, 100, 3, 14])
    assert jaxsat.count(again).counts.tolist() == [1, 0, 3 * 2**98, 8, 4**7 - 3**7]
    assert table["models"].to_pylist() == [1, 0, None, 8, 4**7 - 3**7]
    assert table["log10_models"][2].as_py() == pytest.approx(math.log10(3 * 2**98))
    jaxsat.write(sentences, path, overwrite=True)
    assert jaxsat.read(path).atom_names(0) == sentences.atom_names(0)


def test_a_table_that_another_library_saved_is_read(tmp_path):
    import polars as pl

    kept = pl.read_parquet(FIXTURE).filter("satisfiable")
    kept.write_parquet(path := tmp_path / "polars.parquet")
    kept.select("cnf").to_pandas().to_parquet(bare := tmp_path / "pandas.parquet")
    assert all_clauses(jaxsat.read(path)) == all_clauses(jaxsat.read(bare)) == kept["cnf"].to_list()
    assert jaxsat.read(path).names[0] == f"{path}/kb-1"
    with pytest.raises(jaxsat.InputError, match="is not a data set"):
        jaxsat.write(jaxsat.read(path), path, overwrite=True)


@pytest.mark.parametrize(
    ("cnf", "n_atoms", "cause"),
    [
        ([[0]], 2, "a literal is 0"),
        ([[None]], 2, "a literal is 0 or null"),
        ([[3]], 2, "a literal is past n_atoms"),
        ([[-(2**63)]], 2, "a literal is past n_atoms"),
        ([None], 2, "it has a null"),
        (None, 2, "it has a null"),
        ([], 10**9, "n_atoms must be"),
        ([], -5, "n_atoms must be"),
    ],
)
def test_a_bad_row_is_named_and_spoils_no_other(cnf, n_atoms, cause, cli, tmp_path):
    table = pa.table({"cnf": [[[1]], cnf, [[-2]]], "n_atoms": [2, n_atoms, 2]})
    pq.write_table(table, path := tmp_path / "a.parquet")
    with pytest.raises(jaxsat.InputError, match=f"a.parquet: row 1: {cause}"):
        jaxsat.read(path)
    outcome = cli("solve", path, "--json")
    assert (outcome.code, len(outcome.records), cause in outcome.err) == (1, 2, True)


def test_damage_is_an_error_and_never_another_kb(cli, tmp_path):
    data, path = FIXTURE.read_bytes(), tmp_path / "a.parquet"
    expected = all_clauses(jaxsat.read(FIXTURE))
    for place in np.random.default_rng(0).integers(len(data), size=150):
        path.write_bytes(data[:place] + bytes([data[place] ^ 16]) + data[place + 1 :])
        try:
            assert all_clauses(jaxsat.read(path)) == expected
        except jaxsat.InputError as error:
            assert str(path) in str(error)
    pq.write_table(pa.table({"cnf": ["1 0"]}), path)
    assert "lists of lists" in cli("solve", path).err
    assert "jaxsat kbs" in cli("solve", FIXTURE.with_name("run.parquet")).err


@pytest.mark.parametrize("path", sorted(FIXTURE.parents[1].glob("*/data-set.parquet")))
def test_each_releases_data_set_opens_and_its_seed_gives_the_same_twins(path):
    rows = assert_labelled(path)
    assert [row["cnf"] for row in rows] == all_clauses(jaxsat.random_kbs(8, 6, family="sr"))


@pytest.mark.parametrize("n_atoms", [1, 2, 5, 40])
def test_twins_differ_in_one_literal_and_in_their_verdict(n_atoms):
    kbs = all_clauses(jaxsat.random_kbs(60, n_atoms, seed=3, family="sr"))
    for refuted, twin in zip(kbs[::2], kbs[1::2], strict=True):
        assert [is_satisfiable(x) for x in (refuted, refuted[:-1], twin)] == [False, True, True]
        changed = [(a, b) for a, b in zip(refuted[-1], twin[-1], strict=True) if a != b]
        assert (refuted[:-1], [a + b for a, b in changed]) == (twin[:-1], [0])
    for verdict in (False, True):
        kept = jaxsat.random_kbs(4, n_atoms, seed=3, family="sr", satisfiable=verdict)
        assert all_clauses(kept) == kbs[verdict:8:2]


def test_twins_are_the_same_without_the_native_library(portable):
    expected = pq.read_table(FIXTURE)["cnf"].to_pylist()
    assert all_clauses(jaxsat.random_kbs(3, 6, family="sr")) == expected[:3]


def test_the_widths_atoms_and_signs_of_sr_follow_the_paper():
    kbs = all_clauses(jaxsat.random_kbs(400, 40, family="sr", satisfiable=False))
    clauses = [clause for kb in kbs for clause in kb[:50]]  # the end of a KB favours short ones
    geometric = stats.geom(0.4).pmf
    chances = [0.3 * geometric(k - 1) + 0.7 * geometric(k - 2) for k in range(2, 12)]
    widths = np.bincount([min(len(clause), 12) for clause in clauses])
    expected = len(clauses) * np.array([*chances, 1 - sum(chances)])
    assert (widths[:2].sum(), stats.chisquare(widths[2:], expected).pvalue > 1e-3) == (0, True)
    literals, counts = np.unique(np.concatenate(clauses), return_counts=True)
    assert (len(literals), stats.chisquare(counts).pvalue > 1e-3) == (80, True)
