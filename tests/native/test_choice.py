"""The option backend, what results say about it, and life without the library."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pyarrow.parquet as pq
import pytest

import jaxsat
from jaxsat import Context
from jaxsat.core import native
from jaxsat.engine import backends, devices
from jaxsat.engine.usage import totals, watching_backends
from jaxsat_kernels.native import library
from tests.native.support import needs_native, recorded_calls

EXAMPLES = Path(__file__).parents[2] / "examples"
SMALL_RUN = ["run", "--count", 30, "--atoms", 5, "--clauses", 10, "--estimators", "analytic"]


@pytest.mark.skipif(not shutil.which(os.environ.get("CXX", "c++")), reason="there is no compiler")
def test_with_a_compiler_every_instruction_set_was_built():
    """A failed build falls back in silence, and the native tests would then all be skipped."""
    assert library.available(), "see why with: pip install --verbose --editable ."
    runnable = library.load("baseline").jaxsat_instruction_sets()
    assert library.available() == library.INSTRUCTION_SETS[:runnable]


@needs_native
@pytest.mark.parametrize(
    ("flags", "backend"),
    [
        (["--backend", "native"], "native"),
        (["--backend", "jax"], "jax"),
        (["--backend", "native", "--stepper", "force-field"], "native+jax"),
    ],
)
def test_a_run_says_what_ran(flags, backend, cli, tmp_path):
    expected = (backend, native.instruction_set() if "native" in backend else None)
    (summary,) = cli(*SMALL_RUN, *flags, "--json", "--out", tmp_path / "run.parquet").records
    stored = json.loads(pq.read_table(tmp_path / "run.parquet").schema.metadata[b"jaxsat"])
    for about in (summary, stored):
        assert (about["backend"], about["instruction_set"]) == expected
    assert stored["settings"]["backend"] == flags[1]
    assert f"Kernels: {backend}" in cli(*SMALL_RUN, *flags).out


@needs_native
def test_a_sweep_takes_it_as_an_axis_or_from_outside(tmp_path, cli, cnf):
    spec = {"task": "marginals", "count": 20, "kb": {"atoms": 5, "clauses": 10}}
    both = spec | {"method": {"name": "analytic", "backend": ["native", "jax"]}}
    rows = jaxsat.sweep(both, tmp_path / "axis").summary()
    said = [(row["backend"], row["backend_used"], row["instruction_set"]) for row in rows]
    assert said == [("native", "native", native.instruction_set()), ("jax", "jax", None)]
    with pytest.raises(jaxsat.OptionError, match="not both"):
        jaxsat.sweep(both, tmp_path / "other", backend="jax")

    # It is no part of the spec, so a lost shard can be made again on the other back end.
    text = 'task = "marginals"\ncount = 20\nseed = [0, 1]\n[kb]\natoms = 5\nclauses = 10\n'
    command = ["sweep", cnf(text, "spec.toml"), "--out", tmp_path / "out"]
    assert "Kernels: jax\n" in cli(*command, "--backend", "jax").out
    next((tmp_path / "out").glob("part-000001-*")).unlink()
    rows = cli(*command, "--backend", "native", "--json").records
    assert [row["backend_used"] for row in rows] == ["jax", "native"]


@needs_native
@pytest.mark.parametrize("backend", ["native", "jax"])
@pytest.mark.parametrize(
    "command",
    [
        ["solve", EXAMPLES / "wet-lawn.cnf", "--method", "dpll"],
        ["marginals", EXAMPLES / "wet-lawn.cnf"],
        ["psat", EXAMPLES / "nilsson.pcnf", "--method", "geometric"],
        ["ask", EXAMPLES / "unicorn.kb", "Magical", "--method", "truth-table"],
        [
            "generate",
            "--atoms",
            5,
            "--clauses",
            10,
            "--only",
            "sat",
            "--count",
            600,
            "--out",
            "kbs",
        ],
        ["wumpus", "--boards", 5, "--size", "3x2", "--agent", "analytic"],
    ],
    ids=lambda command: command[0],
)
def test_the_commands_obey_it(command, backend, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with watching_backends() as used:
        assert cli(*command, "--backend", backend).code in (0, 10)
    assert used == {backend}


@pytest.mark.parametrize("command", ["plot", "reproduce"])
def test_the_other_commands_check_it(command, cli):
    outcome = cli(command, "cube" if command == "plot" else "centres", "--backend", "nativ")
    assert (outcome.code, "did you mean 'native'" in outcome.err) == (2, True)


def test_only_naming_the_gpu_sends_a_small_job_to_jax(monkeypatch):
    monkeypatch.setattr(devices, "find_devices", lambda kind: [SimpleNamespace(platform="gpu")])
    monkeypatch.setattr(devices, "_may_have_an_accelerator", lambda: True)
    chosen = [backends.runs_natively(Context(device=kind)) for kind in ("auto", "gpu", "cpu")]
    assert chosen == [native.is_present(), False, native.is_present()]
    with pytest.raises(jaxsat.OptionError, match="runs on the CPU"):
        jaxsat.solve(jaxsat.from_clauses([[]]), backend="native", device="gpu")


@needs_native
def test_the_main_job_on_the_cpu_never_imports_jax():
    command = [sys.executable, "-X", "importtime", "-m", "jaxsat", "run", "--count", "9"]
    done = subprocess.run([*command, "--device", "cpu"], capture_output=True, text=True, check=True)
    assert ("Kernels: native" in done.stdout, " jax\n" in done.stderr) == (True, False)


@needs_native
def test_a_block_is_simplified_and_centred_once():
    kbs, compiled = jaxsat.random_kbs(50, 5, (6, 10), (1, 3)), totals.count
    with recorded_calls() as calls:
        jaxsat.run(kbs, backend="native")
    with recorded_calls() as screening:  # which corners and population share
        jaxsat.marginals(kbs, "population")
    names = [kernel for kernel, *_ in calls]
    # The descent's spheres and `calibrated` chop at other depths than the five centres that share.
    counts = [names.count(name) for name in ("simplify", "find_used_atoms", "analytic_centre")]
    own = [kernel for kernel, *_ in screening]
    expected = [own.count("simplify"), 1 + own.count("find_used_atoms"), 3]
    assert (counts, totals.count) == (expected, compiled)


@pytest.mark.usefixtures("no_library")
def test_without_the_library_run_works_and_says_so_once(cli, monkeypatch):
    monkeypatch.setattr("jaxsat.experiments.job.by_descent_work", lambda _: lambda *sizes: 10)
    outcome = cli(*SMALL_RUN, "--device", "cpu")
    assert (outcome.code, "Kernels: jax\n" in outcome.out) == (0, True)
    assert outcome.err.count("without a working C++17 compiler") == 1
    assert "compiler" not in cli(*SMALL_RUN, "--backend", "jax").err
    outcome = cli(*SMALL_RUN, "--backend", "native")
    assert (outcome.code, "native kernels are missing" in outcome.err) == (1, True)


def test_an_instruction_set_that_cannot_run_is_refused(monkeypatch, cli):
    monkeypatch.setattr(library, "available", lambda: ("baseline",))
    for value, code, cause in (("avx512", 1, "only baseline"), ("avx", 2, "did you mean 'avx2'")):
        monkeypatch.setenv(native.SETTING, value)
        outcome = cli(*SMALL_RUN)
        assert (outcome.code, cause in outcome.err) == (code, True)
