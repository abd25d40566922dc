"""Runs and sweeps score against counted probabilities, and say where there are none."""

import json
from dataclasses import asdict

import numpy as np
import pyarrow.parquet as pq
import pytest

import jaxsat
from jaxsat.experiments.sweeps import api, plan
from tests.counting.support import enumerated
from tests.native.support import needs_native

pytestmark = needs_native


def test_a_run_is_scored_past_the_truth_table(tmp_path):
    easy = jaxsat.random_kbs(4, 60, 270, seed=1)
    formulas = [easy.clauses(row) for row in range(4)] + [jaxsat.random_kbs(1, 90, 200).clauses(0)]
    out = tmp_path / "run.parquet"
    summary = jaxsat.run(
        jaxsat.from_clauses(formulas), estimators=["bp"], out=out, max_steps=1, max_work=10**7
    )
    *rows, hard = pq.read_table(out).to_pylist()
    assert (hard["satisfiable"], hard["models"], hard["bp_error"]) == (True, None, None)
    errors = []
    for row, clauses in zip(rows, formulas, strict=False):
        models = np.array(enumerated(clauses, 60)) > 0
        assert (row["models"], row["satisfiable"]) == (len(models), len(models) > 0)
        errors += [np.linalg.norm(row["bp"] - models.mean(axis=0))] if len(models) else []
    assert (summary.uncounted, summary.scored["bp"]) == (1, len(errors))
    np.testing.assert_allclose(summary.errors["bp"], np.mean(errors))


def test_the_commands_say_how_many_were_too_hard(cli, cnf, tmp_path):
    family = ["--count", 2, "--atoms", 90, "--clauses", 200, "--estimators", "bp", "--max-steps", 1]
    assert "2 satisfiable KBs: too hard to count" in cli("run", *family, "--max-work", 10**6).out
    spec = 'task = "marginals"\ncount = 3\n[kb]\natoms = 90\nratio = [2, 4.3]\n'
    spec = cnf(spec + '[method]\nname = "bp"\nmax_work = 20_000_000', "spec.toml")
    assert "by setting: 3, 0" in cli("sweep", spec, "--out", tmp_path / "out").out
    rows = jaxsat.read_sweep(tmp_path / "out").summary()
    assert [(row["uncounted"], row["error"] is None) for row in rows] == [(3, True), (0, False)]


def test_a_sweep_resumes_with_the_cap_and_the_options_that_it_began_with(tmp_path, monkeypatch):
    spec = {"task": "marginals", "count": 4, "kb": {"atoms": 40, "ratio": [3, 4]}}
    spec["method"] = {"timeout": [50, 60]}
    fresh = jaxsat.sweep(spec, tmp_path / "fresh").rows()
    assert (len(fresh), set(fresh["answered_by"].to_pylist())) == (16, {"count"})

    with monkeypatch.context() as patch, pytest.warns(jaxsat.JaxsatWarning, match="has timeout"):
        patch.setattr(plan, "_options_of", lambda *_: {"backend"})
        patch.setattr(api, "asdict", lambda options: asdict(options) | {"exact_atoms": 26})
        begun = jaxsat.sweep(spec, tmp_path / "begun").rows()
    assert (len(begun), set(begun["answered_by"].to_pylist())) == (8, {"population"})
    max((tmp_path / "begun").glob("part-*")).unlink()
    assert jaxsat.sweep(spec, tmp_path / "begun").rows().equals(begun)


@pytest.mark.parametrize("task", ["marginals", "run"])
def test_a_sweep_resumes_with_the_estimators_that_it_began_with(task, tmp_path):
    spec = {"task": task, "count": 4, "kb": {"atoms": 8}, "method": {"exact_atoms": 3}}
    fresh, manifest = jaxsat.sweep(spec, tmp_path).rows(), tmp_path / "_manifest.json"
    stored = json.loads(manifest.read_text())
    del stored["estimators"]
    manifest.write_text(json.dumps(stored))
    for shard in tmp_path.glob("part-*"):
        shard.unlink()
    resumed = jaxsat.sweep(spec, tmp_path).rows()
    if task == "run":
        assert ["corners" in x.column_names for x in (fresh, resumed)] == [True, False]
    else:
        assert ["bp" in x["answered_by"].to_pylist() for x in (fresh, resumed)] == [False, True]
