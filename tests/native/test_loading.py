"""The libraries need no newer system than jaxlib does, and one that fails to load says why."""

import re
import shutil
import subprocess
import warnings
from pathlib import Path

import pytest

import jaxsat
from jaxsat.core import native
from jaxsat_kernels.native import library
from tests.native.support import needs_native

BUILT = {x.name: x for folder in library.FOLDERS for x in Path(folder).glob("libjaxsat_*.so")}
BASELINE = "libjaxsat_baseline.so"
# What jaxlib 0.10 needs. Later ones carry their own C++ library, but are for the same systems.
ALLOWED = {"GLIBC": (2, 27), "GLIBCXX": (3, 4, 22), "CXXABI": (1, 3, 11)}
needs_elf = pytest.mark.skipif(
    not (BUILT and shutil.which("objdump") and BUILT[BASELINE].read_bytes()[:4] == b"\x7fELF"),
    reason="it needs objdump and a library for Linux",
)


def newest_needs(path):
    listing = subprocess.check_output(["objdump", "--private-headers", path], text=True)
    newest = {}
    for runtime, version in re.findall(r" (GLIBC|GLIBCXX|CXXABI)_([\d.]+)$", listing, re.M):
        newest[runtime] = max(newest.get(runtime, ()), tuple(map(int, version.split("."))))
    return newest


@needs_elf
@pytest.mark.parametrize("name", sorted(BUILT))
def test_it_needs_nothing_newer_than_jaxlib_does(name):
    ours = newest_needs(BUILT[name])
    too_new = {runtime: version for runtime, version in ours.items() if version > ALLOWED[runtime]}
    assert ("GLIBC" in ours, too_new) == (True, {}), "see kernels/native/runtime/old_systems.h"


def answer_and_warnings(call):
    with warnings.catch_warnings(record=True, action="always") as caught:
        answers = [call(jaxsat.from_clauses([[[1, 2], [-1, 3]]])) for _ in range(2)]
    return answers[0], [str(x.message) for x in caught if x.category is jaxsat.JaxsatWarning]


@needs_elf
@pytest.mark.parametrize(
    ("call", "expected"),
    [
        (lambda kbs: jaxsat.solve(kbs).status[0], "sat"),
        (lambda kbs: jaxsat.count(kbs).counts[0], 4),
        (lambda kbs: jaxsat.marginals(kbs).probabilities[0, 1], 0.75),
    ],
    ids=["solve", "count", "marginals"],
)
def test_one_that_needs_a_newer_system_warns_once_with_the_cause(call, expected, no_library):
    demanding = BUILT[BASELINE].read_bytes().replace(b"GLIBCXX_3.4.21", b"GLIBCXX_9.9.99")
    (no_library / BASELINE).write_bytes(demanding)
    answer, (message,) = answer_and_warnings(call)
    assert answer == expected
    assert re.search("GLIBCXX_9.9.99' not found.*slower JAX", message)
    assert "compiler" not in message


def test_a_damaged_one_gives_a_command_one_warning_or_an_error(no_library, cli, cnf):
    (no_library / BASELINE).write_text("not a library")
    path = cnf("p cnf 1 1\n1 0\n")
    outcome = cli("run", path, "--estimators", "bp", "--device", "cpu")
    assert (outcome.code, outcome.err.count("does not load")) == (0, 1)
    outcome = cli("solve", path, "--backend", "native")
    assert (outcome.code, BASELINE in outcome.err) == (1, True)


@needs_native
@pytest.mark.skipif("avx2" not in library.available(), reason="the processor has no AVX2")
def test_the_next_best_set_stands_in_for_a_damaged_one(no_library, monkeypatch):
    (no_library / BASELINE).symlink_to(BUILT[BASELINE])
    (no_library / "libjaxsat_avx2.so").write_text("not a library")
    result, (message,) = answer_and_warnings(lambda kbs: jaxsat.solve(kbs, "dpll"))
    assert (result.status[0], result.backend) == ("sat", "native")
    assert re.search("libjaxsat_avx2.so.*slower baseline", message)
    monkeypatch.setenv(native.SETTING, "avx2")
    with pytest.raises(jaxsat.DeviceError, match="does not load"):
        native.instruction_set()


def test_turning_them_off_loads_nothing_and_is_silent(no_library, monkeypatch):
    (no_library / BASELINE).write_text("not a library")
    monkeypatch.setenv(native.SETTING, "none")
    assert answer_and_warnings(lambda kbs: jaxsat.solve(kbs).status[0]) == ("sat", [])
