"""What a killed process leaves behind: no worker, and no lasting damage to the cache."""

import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

HARD_BATCH = """
import jaxsat
from jaxsat.solvers.cdcl import method as cdcl
from tests.oracles import pigeons
cdcl.core_count, cdcl._worth_processes = lambda: 2, lambda _: True
jaxsat.solve(jaxsat.from_clauses([[[1]]] * 64), "cdcl")
print("started", flush=True)
jaxsat.solve(jaxsat.from_clauses([pigeons(15)] * 8), "cdcl")
"""


def living_in_group(leader):
    members = []
    for path in Path("/proc").glob("[0-9]*/stat"):
        try:
            state, _, group = path.read_text().rpartition(")")[2].split()[:3]
        except OSError:
            continue
        members += [path.parent.name] * (int(group) == leader and state != "Z")
    return members


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
@pytest.mark.parametrize("cause", [signal.SIGTERM, signal.SIGKILL])
def test_no_worker_outlives_its_parent(cause):
    command, root = [sys.executable, "-c", HARD_BATCH], Path(__file__).parents[1]
    with subprocess.Popen(command, cwd=root, stdout=subprocess.PIPE, process_group=0) as parent:
        try:
            assert parent.stdout.readline() == b"started\n"
            time.sleep(1)  # so that the searches have begun
            assert len(living_in_group(parent.pid)) >= 3
            parent.send_signal(cause)
            deadline = time.monotonic() + 30
            while living_in_group(parent.pid) and time.monotonic() < deadline:
                time.sleep(0.1)
            assert living_in_group(parent.pid) == []
        finally:
            os.killpg(parent.pid, signal.SIGKILL)


@pytest.mark.slow
def test_a_damaged_cache_heals_and_a_later_run_compiles_nothing(tmp_path):
    script = (
        "import atexit, json; from jaxsat.engine.usage import totals; from jaxsat.cli import app;"
        "atexit.register(lambda: print(json.dumps(vars(totals)))); app.main()"
    )
    arguments = "marginals - --method exact --backend jax --json"
    environment = os.environ | {"XDG_CACHE_HOME": str(tmp_path)}
    del environment["JAX_COMPILATION_CACHE_DIR"]

    def compiles():
        command = [sys.executable, "-c", script, *arguments.split()]
        done = subprocess.run(
            command, input=b"p cnf 2 1\n1 2 0", env=environment, capture_output=True
        )
        result, totals = map(json.loads, done.stdout.splitlines())
        assert (result["models"], b"warning" in done.stderr.lower()) == (3, False)
        return totals["seconds"] > totals["load_seconds"]

    assert compiles()
    entries = list(tmp_path.glob("jaxsat/*-cache"))
    assert len(entries) >= 2
    for number, path in enumerate(entries):
        path.write_bytes(path.read_bytes()[: 100 * number])
    assert (compiles(), compiles()) == (True, False)
