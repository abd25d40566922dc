"""A sweep's grid, rows, summary and spec."""

import csv
import json
import sys
from itertools import product
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pyarrow.dataset as ds
import pyarrow.parquet as pq
import pytest
from scipy import stats

import jaxsat
from jaxsat.analysis.intervals import Quantiles
from jaxsat.engine import timing
from jaxsat.engine.usage import totals
from jaxsat.experiments.sweeps import rows as sweep_rows
from jaxsat.experiments.sweeps import sources
from tests.methods import shares_options
from tests.oracles import all_clauses, is_model, is_satisfiable, models_of

VERDICTS = {"": (True, False), "_sat": (True,), "_unsat": (False,)}
SPEC = {
    "count": 90,
    "seed": 4,
    "kb": {"atoms": 10, "ratio": [3.0, 4.3]},
    "method": {"name": ["poincare", "cdcl"], "delta": [0.5, 0.9], "t": 30},
}


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr(sources, "block_size", lambda *_: 40)


@shares_options
def test_every_setting_sees_the_same_kbs_and_only_its_own_options(tmp_path, small_blocks):
    result = jaxsat.sweep(SPEC, tmp_path)
    settings = [(row["ratio"], row["method"], row["delta"], row["t"]) for row in result.summary()]
    methods = [("poincare", 0.5, 30), ("poincare", 0.9, 30), ("cdcl", None, None)]
    assert settings == [(ratio, *method) for ratio in (3.0, 4.3) for method in methods]

    rows = ds.dataset(tmp_path).to_table().to_pylist()
    assert (rows, result.done, result.total) == (result.rows().to_pylist(), 540, 540)
    for number, (ratio, method, delta, _) in enumerate(settings):
        kbs, own = jaxsat.random_kbs(90, 10, round(10 * ratio), seed=4), rows[90 * number :][:90]
        direct = jaxsat.solve(kbs, method, delta=delta or 0.9, t=30)
        assert [row["status"] for row in own] == direct.status.tolist()
        assert [row["steps"] for row in own] == list(direct.diagnostics.get("steps", [None] * 90))
        for row, clauses in zip(own, all_clauses(kbs), strict=True):
            assert row["satisfiable"] == is_satisfiable(clauses)
            assert is_model(row["model"], clauses) if row["found"] else row["model"] is None


def test_numeric_axes_do_not_recompile(tmp_path):
    jaxsat.sweep(SPEC, tmp_path / "first")
    before, axes = totals.count, {"t": [20, 70], "mu": [2, 3], "epsilon": [1e-3], "delta": [0.3]}
    jaxsat.sweep(SPEC | {"method": {"name": "poincare", **axes}}, tmp_path / "second")
    assert totals.count == before


def test_intervals_match_scipys(tmp_path, small_blocks):
    result = jaxsat.sweep(SPEC, tmp_path)
    rows, summary = result.rows().to_pylist()[270:360], result.summary()[3]
    found = [row["found"] for row in rows if row["satisfiable"]]
    wilson = stats.binomtest(sum(found), len(found)).proportion_ci(method="wilson")
    student = stats.ttest_1samp([row["steps"] for row in rows], 0).confidence_interval()
    assert (summary["solved_low"], summary["solved_high"]) == pytest.approx(wilson)
    assert (summary["steps_low"], summary["steps_high"]) == pytest.approx(student)


def test_diagnostics_are_split_by_verdict_with_numpys_quantiles(tmp_path, small_blocks):
    result = jaxsat.sweep(SPEC, tmp_path)
    rows, summary = result.rows().to_pylist()[270:360], result.summary()[3]
    for name, (end, kept) in product(("norm", "steps"), VERDICTS.items()):
        values = sorted(row[name] for row in rows if row["satisfiable"] in kept)
        shown = [summary[name + end + x] for x in ("", "_median", "_p90", "_p99")]
        assert shown == pytest.approx([np.mean(values), *np.quantile(values, [0.5, 0.9, 0.99])])
        interval = stats.quantile_test(values).confidence_interval()
        assert [summary[f"{name}{end}_median_{x}"] for x in ("low", "high")] == list(interval)


def test_times_have_quantiles_over_enough_shards(tmp_path, small_blocks):
    assert "time_median" not in jaxsat.sweep({"count": 160}, tmp_path).summary()[0]
    (row,) = (result := jaxsat.sweep({"count": 200}, tmp_path)).summary()
    about = (pq.read_metadata(path).metadata[b"jaxsat"] for path in tmp_path.glob("part-*"))
    times = sorted(json.loads(text)["seconds"] / 40 * 1e6 for text in about)
    assert (row["time_median"], times[3] <= row["time_p90"]) == (pytest.approx(times[2]), True)
    assert jaxsat.plot("curves", result, value="time_p90").axes[0].get_ylabel().startswith("90th")


def test_quantiles_of_very_many_values_are_close_in_bounded_memory():
    values, quantiles = np.random.default_rng(0).lognormal(0, 1, 10**6), Quantiles()
    for part in np.split(values, 20):
        quantiles.add(part)
    for share in (0, 0.5, 0.99, 1):
        assert quantiles.at(share) == pytest.approx(np.quantile(values, share), rel=1e-4)
    assert len(quantiles._values) < 2e5


def test_incomplete_solvers_can_skip_the_unsatisfiable_kbs(tmp_path):
    spec = {"count": 30, "kb": {"ratio": [1, 4.5, 20]}, "method": {"name": ["walksat", "dpll"]}}
    whole = jaxsat.sweep(spec, tmp_path / "whole")
    skipping = jaxsat.sweep(spec | {"skip_unsat": True}, tmp_path / "skipping")
    for row, full in zip(skipping.rows().to_pylist(), whole.rows().to_pylist(), strict=True):
        is_skipped = full["method"] == "walksat" and not full["satisfiable"]
        skipped = {"status": "unknown", "reason": "skipped", "flips": None, "broken": None}
        assert row == (full | skipped if is_skipped else full)
    row, full = skipping.summary()[2], whole.summary()[2]
    assert (row["flips_sat"], row["refuted"]) == (full["flips_sat"], None)
    assert row["answered"] == pytest.approx(1 - row["status_unknown"] / 30) == row["satisfiable"]
    pairs = skipping.compare("answered", {"ratio": 4.5}).to_pylist()
    assert [(x["a_value"], x["b_value"]) for x in pairs] == [(pytest.approx(row["answered"]), 1)]


def test_no_import_counts_as_a_settings_time(tmp_path, monkeypatch):
    clock, solve = [0.0], sweep_rows.solve_with

    def importing(kbs, method, options):
        clock[0] += 1
        if method.name == "cdcl" and "imported 0" not in sys.modules:
            clock[0] += 5
            for number in range(300):
                monkeypatch.setitem(sys.modules, f"imported {number}", sys)
        return solve(kbs, method, options)

    monkeypatch.setattr(timing, "time", SimpleNamespace(perf_counter=lambda: clock[0]))
    monkeypatch.setattr(sweep_rows, "solve_with", importing)
    result = jaxsat.sweep({"count": 5, "seed": [0, 1], "method": {"name": "cdcl"}}, tmp_path)
    assert [row["seconds"] for row in result.summary()] == [1, 1]


def test_pandas_polars_and_duckdb_open_the_folder(tmp_path, small_blocks):
    import duckdb
    import pandas as pd
    import polars as pl

    rows, shards = jaxsat.sweep(SPEC, tmp_path).rows(), f"{tmp_path}/*.parquet"
    assert pl.read_parquet(shards).to_dicts() == rows.to_pylist()
    query = duckdb.sql(f"select * from '{shards}' order by setting, index")
    assert query.fetchall() == [tuple(row.values()) for row in rows.to_pylist()]
    pd.testing.assert_frame_equal(pd.read_parquet(tmp_path), rows.to_pandas())


@pytest.mark.parametrize(
    ("task", "method", "column"),
    [
        ("marginals", {"name": "analytic"}, "probabilities"),
        ("run", {"estimators": "analytic"}, "analytic"),
    ],
)
def test_estimates_are_scored_against_the_truth(tmp_path, task, method, column):
    kb = {"atoms": 5, "clauses": "1-10", "width": "1-3"}
    spec = {"task": task, "count": 30, "kb": kb, "method": method | {"xi": [0.5, 0.9]}}
    rows = jaxsat.sweep(spec, tmp_path).rows().to_pylist()
    kbs = jaxsat.random_kbs(30, 5, (1, 10), (1, 3))
    direct = np.vstack([jaxsat.marginals(kbs, "analytic", xi=x).probabilities for x in (0.5, 0.9)])
    for row, clauses, estimate in zip(rows, all_clauses(kbs) * 2, direct, strict=True):
        error = row["error" if task == "marginals" else "analytic_error"]
        if len(models := models_of(clauses, 5)):
            assert row[column] == estimate.tolist()
            assert error == pytest.approx(np.linalg.norm(estimate - models.mean(axis=0)))
        else:
            assert (row["satisfiable"], error) == (False, None)


def test_without_the_truth_no_share_is_made_up(tmp_path):
    spec = SPEC | {"truth": False, "method": {"name": "poincare"}}
    result = jaxsat.sweep(spec, tmp_path)
    assert set(result.rows()["satisfiable"].to_pylist()) == {True, None}
    assert not {"solved", "norm_sat", "norm_unsat"} & result.summary()[1].keys()


def test_files_are_named_from_the_spec_and_stay_text_in_csv(cli, cnf, tmp_path):
    cnf("p cnf 1 1\n1 0\n", "=set/1.cnf"), cnf("A; ~A", "=set/2.kb"), cnf("1 0", "other.cnf")
    spec = cnf('[kb]\nfiles = ["=set", "*.cnf"]\n', "spec.toml")
    arguments = ("sweep", spec, "--out", tmp_path / "out", "--csv", tmp_path / "s.csv")
    assert cli(*arguments).err.count("no 'p cnf' header") == 1
    rows = jaxsat.read_sweep(tmp_path / "out").rows(["name", "status"]).to_pydict()
    assert rows == {
        "name": ["=set/1.cnf", "=set/2.kb", "other.cnf"],
        "status": ["sat", "unsat", "sat"],
    }
    with (tmp_path / "s.csv").open() as file:
        assert [(r["files"], r["count"]) for r in csv.DictReader(file)] == [
            ("'=set", "2"),
            ("*.cnf", "1"),
        ]
    assert "spoil" in cli(*arguments[:-1], tmp_path / "out" / "s.csv").err
    cnf("A", "=set/2.kb")
    assert "files have changed" in cli(*arguments).err


def test_a_dry_run_writes_nothing(cli, tmp_path):
    spec = Path(__file__).parents[2] / "examples" / "sweep.toml"
    (size,) = cli("sweep", spec, "--out", tmp_path / "out", "--dry-run", "--json").records
    assert (size["settings"], size["rows"], size["done"]) == (12, 12_000, 0)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("cout = 5", ":1: unknown key 'cout'; did you mean 'count'"),
        ("[kb]\natoms = 5\nration = [3]", ":3: unknown key 'ration'; did you mean 'ratio'"),
        ("[methods]\nname = 'lp'", ":1: unknown key 'methods'; did you mean 'method'"),
        ("[method]\nname = ['lp', 'walkset']", ":2: unknown method 'walkset'; did you mean"),
        ("[method]\noptimiser = 'adan2'", ":2: unknown optimiser"),
        ("[kb]\nxi = 0.5", ":2: xi belongs under [method]"),
        ("[method]\n\nxi = [0.5, 2]", ":3: xi must be above 0"),
        ("[method]\nxi = []", ":2: xi has no value"),
        ("[method]\npath = true", ":2: a sweep does not store path"),
        ("truth = false\nskip_unsat = true", ":2: skip_unsat needs"),
        ("count = [1, 2]", ":1: count cannot be an axis"),
        ("[kb]\nwidth = [[1, 3]]", ':2: a span of width is a string, such as "1-3"'),
        ("[kb]\nratio = 3\nclauses = 4", ":2: give either ratio or clauses"),
        ("[kb]\nfiles = 'none/*.cnf'", ": no file matches"),
        ("[kb]\natoms = [3, 10]\nclauses = 40", ": at atoms = 3, clauses = 40, seed = 0: 40 cl"),
        ("[method]\nname = 'poincare'\nplacement = 'push'", ": the push placement would cut"),
        ("task = solve", ":1:8: not valid TOML"),
        ("# nothing", ":1: the spec is empty"),
        (f"seed = {[*range(400)]}\n[kb]\natoms = {[*range(3, 400)]}", ": 158,800 settings are"),
    ],
    ids=lambda value: value[:24],
)
def test_a_bad_spec_is_refused_before_anything_is_written(cli, cnf, tmp_path, text, message):
    outcome = cli("sweep", cnf(text, "spec.toml"), "--out", tmp_path / "out")
    assert (outcome.code, (tmp_path / "out").exists()) == (1, False)
    assert f"spec.toml{message}" in outcome.err


def test_an_option_that_no_method_has_gets_a_warning(tmp_path):
    with pytest.warns(jaxsat.JaxsatWarning, match="no method of this sweep has xi"):
        result = jaxsat.sweep({"count": 2, "method": {"name": "cdcl", "xi": [0.5, 1]}}, tmp_path)
    assert result.total == 2
