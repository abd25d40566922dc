"""From rows back to their KBs."""

import shutil
from pathlib import Path

import pyarrow.parquet as pq
import pytest

import jaxsat
from tests.oracles import all_clauses, is_model, is_satisfiable

HERE, RUN = Path(__file__).parent, ("run", "--estimators", "analytic", "--out")


@pytest.fixture(scope="module")
def sweep(tmp_path_factory):
    spec = {"count": 20, "seed": 5, "kb": {"atoms": [8, 12], "only": "sat"}}
    spec["method"] = {"name": ["walksat", "poincare"], "delta": 0.6}
    return jaxsat.sweep(spec, tmp_path_factory.mktemp("sweep"))


def test_a_settings_kbs_repeat_its_rows(sweep):
    expected = jaxsat.random_kbs(20, 12, seed=5, satisfiable=True)
    assert (
        all_clauses(sweep.kbs(3)) == all_clauses(sweep.kbs({"atoms": 12})) == all_clauses(expected)
    )
    flips = jaxsat.solve(sweep.kbs(2, [17, 3]), "walksat").diagnostics["flips"]
    assert flips.tolist() == sweep.rows()["flips"].take([57, 43]).to_pylist()
    for arguments, message in [((), "also give atoms"), ((4,), "setting"), ((0, 20), "below 20")]:
        with pytest.raises(jaxsat.OptionError, match=message):
            sweep.kbs(*arguments)


def test_the_command_picks_rows(sweep, cli, cnf, tmp_path):
    worst = max(sweep.rows().to_pylist(), key=lambda row: row["flips"] or 0)
    outcome = cli("kbs", sweep.folder, "--largest", "flips")
    assert all_clauses(jaxsat.read(cnf(outcome.out))) == all_clauses(
        sweep.kbs(worst["setting"], worst["index"])
    )
    assert f"flips {worst['flips']}" in outcome.err
    assert cli("kbs", sweep.folder, "--where", "index=4", "--out", tmp_path / "out").code == 0
    assert all_clauses(jaxsat.read(tmp_path / "out")) == [
        sweep.kbs(x, 4).clauses(0) for x in (0, 2)
    ]
    assert cli("kbs", sweep.folder, "--where", "atoms=8", "--out", tmp_path / "a.parquet").code == 0
    assert all_clauses(jaxsat.read(tmp_path / "a.parquet")) == all_clauses(sweep.kbs(0))
    for code, message, *arguments in [
        (2, "40 KBs match", sweep.folder),
        (2, "no row", sweep.folder, "--where", "satisfiable=false"),
        (2, "did you mean 'steps'", sweep.folder, "--largest", "step"),
        (1, "spoil", sweep.folder, "--out", sweep.folder / "kbs"),
        (1, "results of jaxsat run", tmp_path / "a.parquet"),
    ]:
        outcome = cli("kbs", *arguments)
        assert (outcome.code, message in outcome.err) == (code, True), outcome.err


def test_a_rows_descent_is_drawn_with_its_own_options(sweep):
    row = sweep.rows().to_pylist()[67]
    axes = jaxsat.plot("descent", sweep, where={"setting": 3, "index": 7}).axes[0]
    lines = [line for group in axes.collections for line in group.get_segments()]
    solved = jaxsat.solve(sweep.kbs(3, 7), "poincare", delta=0.6, converge=True).diagnostics
    assert (len(lines), axes.lines[0].get_ydata()[0]) == (24, row["bound"])
    assert max(line[-1, 1] for line in lines) == pytest.approx(solved["norm"][0], abs=1e-6)
    with pytest.raises(jaxsat.OptionError, match="4 rows match"):
        jaxsat.plot("descent", sweep, where={"index": 7})


@pytest.mark.parametrize("keeps", ["true", "false"])
def test_a_sweeps_files_are_found_from_anywhere_and_checked(keeps, cnf, tmp_path):
    jaxsat.write(kbs := jaxsat.random_kbs(3, 6), tmp_path / "in" / "kbs")
    spec = cnf(f'keep_clauses = {keeps}\n[kb]\nfiles = "kbs"', "in/spec.toml")
    result = jaxsat.sweep(spec, tmp_path / "out")
    assert (result.kbs().names[2], all_clauses(result.kbs())) == ("kbs/kb-2.cnf", all_clauses(kbs))
    cnf("p cnf 1 0", "in/kbs/kb-1.cnf")
    if keeps == "true":
        assert all_clauses(result.kbs(0, [2, 1])) == all_clauses(kbs[[2, 1]])
    else:
        with pytest.raises(jaxsat.InputError, match="changed or moved"):
            result.kbs()


@pytest.mark.parametrize("family", ["random", "sr"])
def test_a_run_of_a_random_batch(family, tmp_path):
    kbs = jaxsat.random_kbs(9, 6, seed=2, satisfiable=True, family=family)[3:]
    jaxsat.run(kbs, estimators=[], out=(path := tmp_path / "run.parquet"))
    assert all_clauses(jaxsat.run_kbs(path, [8, 3])) == all_clauses(kbs[[5, 0]])
    with pytest.raises(jaxsat.OptionError, match="no row with the index 2"):
        jaxsat.run_kbs(path, 2)
    jaxsat.run(jaxsat.from_clauses([[[1]]]), estimators=[], out=path)
    with pytest.raises(jaxsat.InputError, match="index that batch"):
        jaxsat.run_kbs(path)


def test_a_run_of_files_archives_and_tables(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    jaxsat.write(kbs := jaxsat.random_kbs(3, 6, satisfiable=True), "kbs")
    jaxsat.write(kbs, "kbs.parquet"), shutil.make_archive("kbs", "zip", "kbs")
    assert cli(*RUN, "run.parquet", "kbs", "kbs.zip", "kbs.parquet").code == 0
    monkeypatch.chdir(HERE)
    assert all_clauses(jaxsat.run_kbs(tmp_path / "run.parquet")) == all_clauses(kbs) * 3
    shutil.copy(tmp_path / "kbs/kb-0.cnf", tmp_path / "kbs/kb-1.cnf")
    assert "has changed" in cli("kbs", tmp_path / "run.parquet", "--where", "index=1").err


def test_the_kbs_behind_format_version_1():
    run, sweep = (
        HERE / "stored/ed74459/first-run.parquet",
        jaxsat.read_sweep(HERE / "stored/ed74459/cdcl"),
    )
    for table, kbs in ((pq.read_table(run), jaxsat.run_kbs(run)), (sweep.rows(), sweep.kbs())):
        for row, clauses in zip(table.to_pylist(), all_clauses(kbs), strict=True):
            assert row["satisfiable"] == is_satisfiable(clauses)
            assert not row["found"] or is_model(row["model"], clauses)
