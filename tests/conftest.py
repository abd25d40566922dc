import gc
import json
import os
import signal
import tempfile
from typing import NamedTuple

import pytest

from jaxsat.cli.app import invoke
from jaxsat.core import native
from jaxsat_kernels.native import library

# These go first, so that no worker is left alone with one at the end.
SLOW_FILES = [
    "conformance",
    "centres",
    "other_estimators",
    "poincare",
    "searches",
    "runner",
    "resume",
    "recovery",
    "differential",
    "writing",
    "calls",
    "wumpus",
    "plots",
    "project",
    "dynamics",
    "own_code",
    "docs",
    "tuning",
    "rivals",
    "focused",
    "large",
    "csp",
]


def pytest_addoption(parser):
    parser.addoption("--optimised", action="store_true", help="compile the kernels as users do")
    parser.addoption("--both-routes", action="store_true", help="also for tests marked one_route")
    parser.addoption("--as-gpu", action="store_true", help="JAX gets four devices, sized as GPUs")
    parser.addoption("--refresh-docs", action="store_true", help="keep the pages' new output")


def pytest_configure(config):
    """Compiling is most of the tests' time, so their processes share one fresh cache, and XLA
    does not optimise. Tests that start a process of their own still get the users' code."""
    config.addinivalue_line("markers", "one_route: on JAX only if asked, or without the library")
    config.addinivalue_line("markers", "slow: `make test` leaves it to CI")
    gc.set_threshold(100_000)  # tracing makes many objects, and few of them are garbage
    # A shell's background job, as CI may be, ignores Ctrl-C, and so would every process in it.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    if "JAX_COMPILATION_CACHE_DIR" not in os.environ:
        folder = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        config.add_cleanup(folder.cleanup)
        os.environ["JAX_COMPILATION_CACHE_DIR"] = folder.name
    os.environ.setdefault("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0")
    if config.getoption("--as-gpu"):
        from bench.simulation import pretend_to_have_gpus

        pretend_to_have_gpus(4)
    if not config.getoption("--optimised"):
        import jax

        from jaxsat.engine.compiler import CPU_OPTIONS

        jax.config.update("jax_disable_most_optimizations", True)  # for what tests trace themselves
        CPU_OPTIONS.update(xla_backend_optimization_level=0, xla_cpu_use_fusion_emitters=False)
        CPU_OPTIONS.update(
            xla_llvm_disable_expensive_passes=True, xla_cpu_parallel_codegen_split_count=1
        )


def pytest_collection_modifyitems(config, items):
    items.sort(key=lambda item: item.path.stem.removeprefix("test_") not in SLOW_FILES)
    # Each size costs a compilation, and the conformance tests already tie the routes together.
    if native.is_present() and not config.getoption("--both-routes"):
        items[:] = [
            item
            for item in items
            if not (
                item.get_closest_marker("one_route") and item.callspec.params["route"] == "portable"
            )
        ]


@pytest.fixture(params=["native", "portable"])
def route(request, monkeypatch):
    """Runs a test with the native library, and then on JAX and NumPy alone."""
    if request.param == "portable":
        monkeypatch.setenv(native.SETTING, "none")
    elif not native.is_present():
        pytest.skip("no native library was built")


@pytest.fixture
def portable(monkeypatch):
    monkeypatch.setenv(native.SETTING, "none")


@pytest.fixture
def no_library(monkeypatch, tmp_path):
    """The folder in which the native libraries are looked for, which starts empty."""
    monkeypatch.setattr(library, "FOLDERS", [tmp_path])
    monkeypatch.delenv(native.SETTING, raising=False)
    caches = (library.load, library.builds)
    for function in caches:
        function.cache_clear()
    yield tmp_path
    for function in caches:
        function.cache_clear()


class Outcome(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def records(self):
        return [json.loads(line) for line in self.out.splitlines()]


@pytest.fixture
def cli(capsys, monkeypatch):
    """Run a command line in this process, which shares its compiled kernels."""
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.setenv("LINES", "24")

    def run(*arguments):
        with pytest.raises(SystemExit) as ended:
            invoke([str(argument) for argument in arguments])
        return Outcome(ended.value.code, *capsys.readouterr())

    return run


@pytest.fixture
def cnf(tmp_path):
    def write(content, name="kb.cnf"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write
