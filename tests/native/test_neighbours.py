"""Sharing a process with other libraries' signal handlers, and a machine with other jobs."""

import os
import subprocess
import sys
import textwrap

import pytest

import jaxsat
from jaxsat.core import native
from jaxsat_kernels.native import cores, library
from tests.native.support import needs_native

pytestmark = needs_native
PRELUDE = """
    import os, signal, sys, threading, time
    import jax, jaxsat, numpy as np
    from jaxsat import ops
    jax.config.update("jax_cpu_enable_async_dispatch", os.environ["IS_ASYNC"] == "1")
    hard = jaxsat.random_kbs(1, 200, 500).padded()[0][0]

    def counting(work):
        def count(priors):
            return ops.log_probability(hard, 200, priors, with_flag=True, max_work=work)
        compiled = jax.jit(count).lower(0.5).compile()
        return lambda: bool(compiled(0.5)[1])

    endless, brief = counting(10**15), counting(3 * 10**8)

    def ending_of(call):
        time.sleep(0.3)  # for an earlier call to end, since one that is queued sees no signal
        threading.Timer(0.3, os.kill, [os.getpid(), signal.SIGINT]).start()
        try:
            return repr(call())
        except BaseException as error:
            return type(error).__name__
"""


def printed(script, prelude=PRELUDE, **environment):
    command = [sys.executable, "-c", textwrap.dedent(prelude) + textwrap.dedent(script)]
    done = subprocess.run(
        command, capture_output=True, text=True, timeout=90, env=os.environ | environment
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


@pytest.mark.parametrize("is_async", [True, False])
@pytest.mark.slow
def test_ctrl_c_beside_other_handlers(is_async):
    script = """
        print(ending_of(endless))

        # PySAT saves the handler of a running call, and restores it after that has ended.
        from pysat.examples.genhard import PHP
        from pysat.solvers import Minisat22
        (call := threading.Thread(target=brief)).start()
        time.sleep(0.05)
        while call.is_alive():
            with Minisat22(bootstrap_with=PHP(8).clauses) as solver:
                solver.solve()
        print(ending_of(endless), ending_of(lambda: time.sleep(60)))

        # polars chains to the handler of a running call, and takes a signal's details.
        (call := threading.Thread(target=brief)).start()
        time.sleep(0.05)
        import polars
        call.join()
        print(ending_of(endless), ending_of(endless), ending_of(lambda: time.sleep(60)))

        seen = []
        signal.signal(signal.SIGINT, lambda *_: seen.append(1))
        print(ending_of(counting(2 * 10**9)), len(seen))
    """
    if not is_async:  # only then can the call run Python's handler, and learn that it raises
        script += """
        signal.signal(signal.SIGINT, lambda *_: sys.exit())
        assert (ending_of(endless), brief()) == ("SystemExit", False)
        """
    script += """
        signal.signal(signal.SIGINT, lambda *_: sys.exit())
        assert ending_of(endless) == "SystemExit"  # and the exit does not wait for the call
    """
    lines = printed(script, IS_ASYNC=str(int(is_async)))
    assert lines == ["KeyboardInterrupt"] * 6 + ["False", "1"]


def test_a_native_call_leaves_an_imported_jax_alone():
    script = """
        import jax, jaxsat
        jaxsat.marginals(jaxsat.random_kbs(2, 5), "analytic")
        from jax._src import xla_bridge
        print(xla_bridge.backends_are_initialized())
    """
    from jaxsat.engine.devices import _may_have_an_accelerator

    assert printed(script, "") == [str(_may_have_an_accelerator())]


@pytest.mark.parametrize(
    ("membership", "files", "quota"),
    [
        ("0::/", {"cpu.max": "200000 100000"}, 2),
        ("0::/elsewhere", {"cpu.max": "50000 100000"}, 1),
        ("0::/", {"cpu.max": "max 100000"}, None),
        ("0::/a/b", {"a/cpu.max": "250000 100000", "a/b/cpu.max": "800000 100000"}, 3),
        (
            "3:cpu,cpuacct:/a",
            {"cpu/a/cpu.cfs_quota_us": "4000", "cpu/a/cpu.cfs_period_us": "1000"},
            4,
        ),
        ("3:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, None),
        ("", {}, None),
    ],
)
def test_the_quota_of_a_control_group(membership, files, quota, cnf, tmp_path):
    for name, text in files.items():
        cnf(text + "\n", name)
    assert cores.quota_in(cnf(membership + "\n", "membership"), tmp_path) == quota


def test_the_threads_follow_the_quota_the_variable_and_the_option(monkeypatch, cli, cnf, tmp_path):
    def threads_of(call):
        used.clear()
        call()
        return max(used)

    def noting(*arguments):
        used.append(arguments[4])
        call(*arguments)

    used, call, kbs = [], library.call, jaxsat.random_kbs(4, 30, 100)
    monkeypatch.setattr(library, "call", noting)
    monkeypatch.setattr(cores, "schedulable", lambda: 64)
    monkeypatch.setattr(cores, "_quota", lambda: 6)
    for variable, expected in (("", 6), ("nonsense", 6), ("0", 6), ("99", 6), ("4,2", 4)):
        monkeypatch.setenv("OMP_NUM_THREADS", variable)
        assert threads_of(lambda: jaxsat.solve(kbs, "walksat")) == expected
    path = jaxsat.write(kbs[0], tmp_path / "a.cnf")[0]
    calls = [
        lambda: jaxsat.solve(kbs, threads=3),
        lambda: jaxsat.marginals(kbs, "population", threads=3),
        lambda: jaxsat.count(kbs, threads=3),
        lambda: jaxsat.models(kbs, limit=1, threads=3),
        lambda: jaxsat.random_kbs(4, 30, satisfiable=True, threads=3),
        lambda: jaxsat.run(kbs, estimators=["bp"], threads=3),
        lambda: jaxsat.sweep({"count": 2}, tmp_path / "a", threads=3),
        lambda: jaxsat.sweep({"count": 2, "method": {"threads": [1, 3]}}, tmp_path / "b"),
        lambda: cli("count", path, "--threads", 3),
        lambda: cli("generate", "--threads", 3),
    ]
    assert [*map(threads_of, calls)] == [3] * len(calls)
    assert jaxsat.read_sweep(tmp_path / "b").rows()["threads"].to_pylist() == [1, 1, 3, 3]
    assert jaxsat.sweep({"count": 2}, tmp_path / "a").done == 2
    assert (native.core_count(), cli("count", path, "--threads", 0).code) == (4, 2)
