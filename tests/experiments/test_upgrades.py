"""What each release stored opens, resumes and grows. The releases themselves wrote `stored`."""

import csv
import json
import shutil
import warnings
from pathlib import Path

import pyarrow.dataset as ds
import pyarrow.parquet as pq
import pytest

import jaxsat
from tests.oracles import all_clauses, is_model, is_satisfiable

STORED = Path(__file__).parent / "stored"
SWEEPS = sorted(path.parent for path in STORED.glob("*/*/_summary.csv"))
by_path = {"ids": lambda path: str(path.relative_to(STORED))}
pytestmark = pytest.mark.filterwarnings(
    "ignore:.*(other library versions|may not be comparable):jaxsat.JaxsatWarning"
)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.glob("*") if path.name != "_lock"}


@pytest.mark.parametrize("folder", SWEEPS, **by_path)
def test_a_sweep_opens_whole_and_unchanged(folder):
    before, result = contents(folder), jaxsat.read_sweep(folder)
    assert result.rows().to_pylist() == ds.dataset(folder).to_table().to_pylist()
    assert result.rows(["index", "no such column"]).column_names == ["index"]
    with (folder / "_summary.csv").open() as file:
        for then, now in zip(csv.DictReader(file), result.summary(), strict=True):
            for key, text in ((key, text) for key, text in then.items() if text):
                assert now[key] == (
                    text if isinstance(now[key], str) else pytest.approx(float(text))
                )
    truth = list(map(is_satisfiable, all_clauses(result.kbs(0))))
    first = [row for row in result.rows().to_pylist() if row["setting"] == 0]
    assert {row["index"]: row["satisfiable"] for row in first} == dict(enumerate(truth))
    assert contents(folder) == before


@pytest.mark.parametrize("folder", SWEEPS, **by_path)
def test_a_sweep_resumes_and_grows_under_the_rules_that_it_began_with(folder, tmp_path):
    stored = jaxsat.read_sweep(copy := shutil.copytree(folder, tmp_path / "copy"))
    old, labels = stored.rows(), [*stored._settings[0], "index", "answered_by", "satisfiable"]
    assert jaxsat.sweep(stored.spec, copy).rows() == old  # a finished one is left as it is

    max(copy.glob("part-*")).unlink()
    resumed = jaxsat.sweep(stored.spec, copy).rows()
    runs = stored.spec.get("repeats", 1)
    kept = len(old) - stored.spec["count"] * runs
    assert resumed.select(old.column_names)[:kept].to_pylist() == old[:kept].to_pylist()
    assert resumed.select(labels) == old.select(labels)
    assert ("corners" in resumed.column_names) == ("corners" in old.column_names)
    assert json.loads((copy / "_manifest.json").read_text())["format_version"] == 4

    grown = jaxsat.sweep(stored.spec | {"count": 9, "seed": [1, 0]}, copy)
    assert grown.done == 18 * runs * len(stored._settings)
    assert ds.dataset(copy).to_table().to_pylist() == grown.rows().to_pylist()
    assert all(
        row in grown.rows(old.column_names[1:]).to_pylist()
        for row in old[:kept].drop_columns("setting").to_pylist()
    )


@pytest.mark.parametrize(("release", "is_older"), [("ed74459", True), ("9dfedea", False)])
def test_an_older_revision_is_named_and_can_be_redone(release, is_older, tmp_path):
    copy = shutil.copytree(STORED / release / "solve", tmp_path / "copy")
    spec = jaxsat.read_sweep(copy).spec | {"count": 7}
    with warnings.catch_warnings(record=True, action="always") as caught:
        code = jaxsat.sweep(spec, copy).summary()[-1]["code"]
    assert any("reweighted has changed" in str(x.message) for x in caught) == is_older
    assert ("reweighted: revision 1 + revision 3" in code) == is_older
    assert "reweighted: revision 3" in jaxsat.sweep(spec, copy, redo=True).summary()[-1]["code"]


def test_a_revision_for_large_kbs_warns_only_where_there_are_some(tmp_path, monkeypatch):
    spec = {"count": 1, "truth": False, "method": {"name": "walksat", "max_flips": 1}}
    for atoms in (400, 500):
        sized = spec | {"kb": {"atoms": atoms}}
        with monkeypatch.context() as patch:
            patch.setattr(jaxsat.methods.Walksat, "revision", 1)
            jaxsat.sweep(sized, tmp_path / str(atoms))
        with warnings.catch_warnings(record=True, action="always") as caught:
            jaxsat.sweep(sized | {"count": 2}, tmp_path / str(atoms))
        assert len(caught) == (atoms == 500)


@pytest.mark.parametrize("file", sorted(STORED.glob("*/*run.parquet")), **by_path)
def test_a_runs_kbs_come_back(file):
    rows = pq.read_table(file).to_pylist()
    for row, clauses in zip(rows, all_clauses(jaxsat.run_kbs(file)), strict=True):
        assert (row["n_clauses"], row["satisfiable"]) == (len(clauses), is_satisfiable(clauses))
        assert not row["found"] or is_model(row["model"], clauses)


@pytest.mark.parametrize("folder", sorted(STORED.glob("*/search")), **by_path)
def test_a_search_keeps_its_trials_and_goes_on(folder, tmp_path):
    copy = shutil.copytree(folder, tmp_path / "copy")
    method = {"name": "walksat", "noise": {"low": 0, "high": 1}}
    spec = {"count": 4, "kb": {"atoms": 8, "only": "sat"}, "method": method}
    trials = jaxsat.tune(spec, copy, value="steps", trials=4).trials.to_pylist()
    assert (trials[:3], len(trials)) == (pq.read_table(folder / "trials.parquet").to_pylist(), 4)
