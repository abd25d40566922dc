"""Runs and sweeps score against counted probabilities, and say where there are none."""

import numpy as np
import pyarrow.parquet as pq

import jaxsat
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
