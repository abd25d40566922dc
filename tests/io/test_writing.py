"""No write leaves half a file, or replaces one that is not its own."""

import csv
import os
import subprocess
import sys

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import jaxsat
from jaxsat.io.writing import Kind, new_file

SPEC = 'count = 4\n[method]\nname = "cdcl"\n'
RUN = ("run", "--count", 2, "--atoms", 5, "--estimators", "analytic", "--out")


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def with_little_disk(*arguments, cwd):
    """The system ends each file at 2,000 bytes."""
    script = (
        "import resource, sys, jaxsat.plots.style; from jaxsat.cli.app import invoke;"
        "resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000)); invoke(sys.argv[1:])"
    )
    command = [sys.executable, "-B", "-c", script, *map(str, arguments)]
    return subprocess.run(command, cwd=cwd, capture_output=True, text=True)


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (("generate", "--out", "a.cnf"), ("--atoms", 100, "--overwrite")),
        # The first files fit, and a later one does not.
        (("generate", "--out", "a", "--count", 20), ("--clauses", "1-300", "--overwrite")),
        ((*RUN, "a.parquet"), ("--seed", 1)),
        (("plot", "square", "--out", "a.png"), ("--xi", 0.5)),
    ],
)
def test_a_failed_write_changes_nothing(first, second, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert cli(*first).code == 0
    before, done = contents(tmp_path), with_little_disk(*first, *second, cwd=tmp_path)
    assert (done.returncode, "Traceback" in done.stderr) == (1, False)
    assert "cannot write: File too large" in done.stderr
    assert contents(tmp_path) == before
    assert cli(*first, *second).code == 0
    assert contents(tmp_path) != before


def test_other_files_are_refused_before_the_work(cli, cnf, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cnf(SPEC, "spec.toml"), cnf("a,b\n1,2\n", "data.csv"), cnf("%PDF-1.5\n", "paper.pdf")
    cnf(b"\x89PNG\r\n", "phase-transition.png"), cnf(b"PAR1\0", "odd.cnf"), cnf("", "empty.cnf")
    (tmp_path / "link.csv").symlink_to("spec.toml")
    pq.write_table(pa.table({"mine": [1]}), "mine.parquet")
    assert cli("sweep", "spec.toml", "--out", "grid").code == cli(*RUN, "run.parquet").code == 0
    table = pq.read_table("run.parquet")
    pq.write_table(table.append_column("note", pa.array(["a", "b"])), "noted.parquet")

    before, sweep = contents(tmp_path), ("sweep", "spec.toml", "--out", "new", "--csv")
    for arguments in [
        *((*sweep, name) for name in ("spec.toml", "link.csv", "data.csv", "run.parquet", "grid")),
        ("sweep", "spec.toml", "--out", "grid", "--csv", "grid/_manifest.json"),
        *((*RUN, name) for name in ("mine.parquet", "noted.parquet", "grid/new.parquet")),
        (*RUN, next(tmp_path.glob("grid/part*"))),
        ("run", "empty.cnf", "--out", "empty.cnf"),
        ("plot", "square", "--out", "paper.pdf"),
        ("reproduce", "all", "--out", "."),
        ("generate", "--out", "odd.cnf", "--overwrite"),
    ]:
        outcome = cli(*arguments)
        assert (outcome.code, outcome.out) == (1, ""), arguments
        assert contents(tmp_path) == before, arguments


@pytest.mark.parametrize("suffix", ["png", "svg", "pdf"])
def test_a_plot_replaces_a_plot(suffix, tmp_path):
    jaxsat.plot("square", out=(path := tmp_path / f"a.{suffix}"))
    before = path.read_bytes()
    jaxsat.plot("square", out=path, xi=0.5)
    assert path.read_bytes() != before


def test_a_replaced_file_keeps_its_links_and_mode(cnf, tmp_path):
    (target := cnf("old")).chmod(0o640)
    (link := tmp_path / "link.cnf").symlink_to(target)
    jaxsat.write(jaxsat.from_clauses([[]]), link, overwrite=True)
    assert (link.is_symlink(), target.read_text()) == (True, "p cnf 0 0\n")
    assert target.stat().st_mode & 0o777 == 0o640


def test_what_a_killed_writer_left_goes_but_not_a_live_one_s(tmp_path):
    script = (
        "import os, pathlib; from jaxsat.io.writing import Kind, new_file\n"
        "with new_file(pathlib.Path('a'), Kind('')): print(os.getpid(), flush=True); os._exit(9)"
    )
    dead = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True).stdout
    assert len(list(tmp_path.iterdir())) == 1
    (tmp_path / f".run.parquet.{int(dead)}.partial").touch()
    kept = {f".run.parquet.{os.getpid()}.partial", ".notes.partial", ".jaxsat-0123abcd-1-x.partial"}
    for name in kept:
        (tmp_path / name).touch()
    with new_file(tmp_path / "b", Kind("")) as outer:
        with new_file(tmp_path / "c", Kind("")):
            pass
        outer.write(b"whole")
    assert {path.name for path in tmp_path.iterdir()} == kept | {"b", "c"}


def test_csv_cells_hold_no_control_characters(cnf, tmp_path):
    names = ["\x1b[2Ja\nb\u202e.cnf", "\t=1.cnf", "=1.cnf"]
    for name in names:
        cnf("p cnf 0 0\n", name)
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path)
        result = jaxsat.sweep({"kb": {"files": names}}, "out")
        for _ in range(2):
            result.write_csv("a.csv")
    with (tmp_path / "a.csv").open(newline="") as file:
        cells = [row["files"] for row in csv.DictReader(file)]
    assert cells == ["\\x1b[2Ja\\nb\\u202e.cnf", "'\\t=1.cnf", "'=1.cnf"]
