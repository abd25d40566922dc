"""Nothing is lost: interruptions, other writers, several devices, and a cluster."""

import errno
import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pyarrow.dataset as ds
import pytest

import jaxsat
from jaxsat.experiments.sweeps import cluster, folder, sources

MANY_SHARDS = f'count = 100\nseed = {[*range(40)]}\n[method]\nname = "cdcl"\n'
SPEC = {"count": 50, "seed": [0, 1, 2], "method": {"name": "cdcl"}}
SHARED = """
task = "run"
count = 300
seed = [0, 1, 2, 3, 4, 5, 6, 7]
[kb]
atoms = 5
clauses = "1-10"
width = "1-3"
[method]
name = "exact"
estimators = "analytic"
"""


def command(*arguments):
    return [sys.executable, "-m", *map(str, arguments)]


def rows_of(place):
    return ds.dataset(place).to_table().replace_schema_metadata()


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def test_ctrl_c_and_kill_lose_and_repeat_nothing(cli, cnf, tmp_path):
    spec, out = cnf(MANY_SHARDS, "spec.toml"), tmp_path / "out"
    for stop, shards, code in ((signal.SIGINT, 3, 130), (signal.SIGKILL, 12, -9)):
        arguments = [sys.executable, "-m", "jaxsat", "sweep", spec, "--out", out]
        with subprocess.Popen(arguments, stderr=subprocess.PIPE, text=True) as process:
            wait_until(lambda shards=shards: len(list(out.glob("part-*"))) >= shards)
            process.send_signal(stop)
            assert "Traceback" not in process.communicate()[1]
        assert (process.returncode, 0 < len(rows_of(out)) < 4000) == (code, True)
    kept = {path: path.stat().st_mtime_ns for path in out.glob("part-*")}
    assert (
        cli("sweep", spec, "--out", out).code
        == cli("sweep", spec, "--out", tmp_path / "whole").code
        == 0
    )
    assert rows_of(out) == rows_of(tmp_path / "whole")
    assert kept == {path: path.stat().st_mtime_ns for path in kept}


@pytest.mark.parametrize("writes", [0, 2, 4])
def test_a_full_disk_is_an_error_that_can_be_resumed(tmp_path, monkeypatch, writes):
    room = iter(range(writes))

    def sync(_):
        if next(room, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")

    with (
        monkeypatch.context() as patch,
        pytest.raises(jaxsat.InputError, match=r"No space.*resumes"),
    ):
        patch.setattr(os, "fsync", sync)
        jaxsat.sweep(SPEC, tmp_path / "out")
    assert len(list((tmp_path / "out").glob("part-*"))) == max(writes - 1, 0)
    assert jaxsat.sweep(SPEC, tmp_path / "out").rows() == jaxsat.sweep(SPEC, tmp_path / "b").rows()


def test_a_damaged_shard_is_made_again_with_the_blocks_it_began_with(tmp_path, monkeypatch):
    expected = jaxsat.sweep(SPEC, tmp_path).rows()
    shard = sorted(tmp_path.glob("part-*"))[1]
    shard.write_bytes(shard.read_bytes()[:100])
    monkeypatch.setattr(sources, "block_size", lambda *_: 7)
    with pytest.warns(jaxsat.JaxsatWarning, match="damaged"):
        jaxsat.sweep(SPEC, tmp_path)
    assert rows_of(tmp_path) == expected


def test_other_specs_writers_and_folders_are_refused(tmp_path, cnf):
    out = tmp_path / "out"

    def intrude(*_):
        with pytest.raises(jaxsat.InputError, match="another sweep is writing"):
            jaxsat.sweep(SPEC, out)

    jaxsat.sweep(SPEC, out, progress=intrude)
    assert jaxsat.sweep({"method": {"name": ["cdcl"]}, "task": "solve"} | SPEC, out).done == 150
    with pytest.raises(jaxsat.InputError, match="count was 50, and is now 40"):
        jaxsat.sweep(SPEC | {"count": 40}, out)
    with pytest.raises(jaxsat.InputError, match="holds other files"):
        jaxsat.sweep(SPEC, tmp_path)
    for text, message in (('{"format_version": 99}', "newer jaxsat"), ("\n{", ":2: .* damaged")):
        cnf(text, "out/_manifest.json")
        with pytest.raises(jaxsat.InputError, match=message):
            jaxsat.sweep(SPEC, out)


@pytest.mark.parametrize("key", ["spec", "settings", "counts", "starts", "digests"])
def test_a_manifest_that_does_not_fit_together_is_refused(key, tmp_path):
    stored = json.loads(
        (path := jaxsat.sweep(SPEC, tmp_path).folder / "_manifest.json").read_text()
    )
    for damage in ([], 5, None, [[], ["x"]]):
        path.write_text(json.dumps(stored | {key: damage}))
        with pytest.raises(jaxsat.InputError, match="the manifest is damaged"):
            jaxsat.sweep(SPEC, tmp_path)


def test_a_finished_sweep_is_shown_from_a_read_only_disk(cli, cnf, tmp_path, monkeypatch):
    spec, out = cnf("count = 20", "spec.toml"), tmp_path / "out"
    shown = cli("sweep", spec, "--out", out).out

    def refuse(*_, **__):
        raise OSError(errno.EROFS, "Read-only file system")

    monkeypatch.setattr(folder.FileLock, "acquire", refuse)
    monkeypatch.setattr(os, "fsync", refuse)
    assert cli("sweep", spec, "--out", out)[:2] == (0, shown)
    assert "Read-only" in cli("sweep", cnf("count = 30", "spec.toml"), "--out", out).err


def test_a_paused_worker_is_reported(tmp_path, monkeypatch):
    import distributed
    from distributed.core import Status

    monkeypatch.setattr(cluster, "_POLL_SECONDS", 0.2)
    local = {"processes": False, "dashboard_address": None, "memory_limit": 0, "n_workers": 1}
    with distributed.Client(**local, threads_per_worker=1, set_as_default=False) as client:
        (worker,), said = client.cluster.workers.values(), []

        def set_status(status):
            worker.loop.add_callback(setattr, worker, "status", status)

        def hear(message):
            said.append(message)
            set_status(Status.running)

        monkeypatch.setattr(cluster, "warn", hear)
        set_status(Status.paused)
        wait_until(lambda: cluster._stall(client.scheduler_info()["workers"]))
        assert jaxsat.sweep({"count": 5, "repeats": 2}, tmp_path, scheduler=client).done == 10
    assert "1 of 1 workers are paused" in said[0]
    assert "--memory-limit 0" in said[0]


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    """A spec, and its rows from one device and the default back end."""
    spec = tmp_path_factory.mktemp("shared") / "spec.toml"
    spec.write_text(SHARED)
    return spec, jaxsat.sweep(spec, spec.parent / "one").rows()


def assert_agree(rows, expected):
    exact = ["setting", "index", "status", "model", "models", "analytic_status"]
    assert rows.select(exact) == expected.select(exact)
    ours, theirs = (table["analytic"].combine_chunks().flatten() for table in (rows, expected))
    np.testing.assert_allclose(ours, theirs, atol=1e-5)


FOUR_GPUS = """
import json, sys, jaxsat
from bench import simulation
simulation.pretend_to_have_gpus(4)
with simulation.recorded_chunks() as sent:
    jaxsat.sweep(*sys.argv[1:], backend="jax")
print(json.dumps([simulation.shares_by_device(sent), simulation.tile_fill(sent)]))
"""


@pytest.mark.slow
def test_four_gpus_share_a_sweep_evenly_in_full_tiles_and_it_resumes_on_a_cpu(cnf, tmp_path):
    text = (
        'count = 8000\ntruth = false\n[kb]\natoms = 5\nclauses = [8, 12]\n[method]\nname = "exact"'
    )
    spec, root = cnf(text, "spec.toml"), Path(__file__).parents[2]
    arguments = [sys.executable, "-c", FOUR_GPUS, spec, tmp_path / "gpus"]
    shares, fill = json.loads(subprocess.check_output(arguments, cwd=root))
    assert (len(shares), max(shares) < 1.1, min(shares) > 0.9, fill > 0.5) == (4, True, True, True)
    jaxsat.sweep(spec, tmp_path / "cpu")
    first, _ = (tmp_path / "gpus").glob("part-*")
    first.unlink()
    jaxsat.sweep(spec, tmp_path / "gpus")
    assert rows_of(tmp_path / "gpus") == rows_of(tmp_path / "cpu")


def test_a_cluster_survives_a_killed_worker(shared, tmp_path):
    import distributed

    spec, expected = shared
    (elsewhere := tmp_path / "elsewhere").mkdir()
    quiet = {"cwd": elsewhere, "stderr": subprocess.DEVNULL}
    local = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    local += ("--scheduler-file", tmp_path / "scheduler.json")
    worker = command("distributed.cli.dask_worker", *local, "--nthreads", 1, "--no-nanny")
    scheduler = command("distributed.cli.dask_scheduler", *local, "--port", 0)
    processes = [subprocess.Popen(arguments, **quiet) for arguments in (worker, worker, scheduler)]
    try:
        with distributed.Client(scheduler_file=tmp_path / "scheduler.json") as client:
            client.wait_for_workers(2, timeout=120)

            def kill_one(done, total):
                if 0 < done < total:
                    processes[0].kill()

            address = client.scheduler.address
            result = jaxsat.sweep(spec, tmp_path / "a", scheduler=address, progress=kill_one)
            assert (processes[0].poll(), len(client.nthreads())) == (-9, 1)
            assert_agree(result.rows(), expected)

            # The worker cannot find this relative path from its own folder.
            jaxsat.write(jaxsat.from_clauses([[[1]], [[1], [-1]]]), tmp_path / "kbs")
            with pytest.MonkeyPatch.context() as patch:
                patch.chdir(tmp_path)
                rows = jaxsat.sweep({"kb": {"files": "kbs"}}, "b", scheduler=client).rows()
            assert rows["status"].to_pylist() == ["sat", "unsat"]
    finally:
        for process in processes:
            process.kill()
            process.wait()
