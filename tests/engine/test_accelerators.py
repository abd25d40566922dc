"""The GPU path, as far as a CPU can show it."""

import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace

import jax
import numpy as np
import pytest

import jaxsat
import jaxsat_kernels
from bench.gpu import compiling
from bench.gpu.counting import Program
from jaxsat.engine import dealing, devices, jax_runner
from jaxsat.engine.devices import budget_of
from jaxsat.experiments.streams import by_descent_work
from jaxsat_kernels import linalg
from jaxsat_kernels.counting import wanderers
from jaxsat_kernels.lanes import Lanes
from tests.native.support import needs_native
from tests.ops.support import assert_fit_for_a_gpu


@dataclass(frozen=True)
class Gpu:
    id: int
    memory: int = 64 * 10**9
    platform = "gpu"

    def memory_stats(self):
        return {"bytes_limit": self.memory}


GPUS = [Gpu(number) for number in range(4)]


def dealt(count, lane_bytes=8000, kernel=None):
    return dealing.deal(np.arange(count), kernel or object(), lane_bytes, budget_of(GPUS), GPUS)


def test_a_gpus_chunks_follow_its_memory():
    sizes = ([4 * 10**9], [64 * 10**9], [64 * 10**9, 4 * 10**9])
    small, large, mixed = (budget_of([Gpu(0, memory) for memory in own]) for own in sizes)
    assert large.chunk == 16 * small.chunk == 16 * mixed.chunk <= 64 * 10**9 / 16


@pytest.mark.parametrize("lane_bytes", [240, 8000, 112_000, 10**7, 10**10])
def test_chunks_fit_the_batch_and_come_in_a_few_sizes(lane_bytes):
    shapes = set()
    for count in np.geomspace(1, 10**6 if lane_bytes < 10**7 else 2000, 60).astype(int).tolist():
        shares = dealt(count, lane_bytes)
        assert np.array_equal(np.concatenate([x.rows for x in shares]), np.arange(count))
        for rows, tile, lanes, _ in shares:
            assert len(rows) <= lanes <= max(16, 4 * len(rows) + 4)
            assert lanes % tile == 0
            assert lanes == 1 or lanes * lane_bytes <= budget_of(GPUS).chunk
            assert count < 1000 or 2 * len(rows) >= -(-len(rows) // tile) * tile
            assert tile == lanes or 2 * tile * lane_bytes > budget_of(GPUS).tile or tile == 1 << 14
            shapes.add((tile, lanes))
        assert count < 1000 or len({x.device for x in shares}) == 4
    assert len(shapes) <= 11


@pytest.mark.parametrize("count", [1, 100, 300, 1000])
def test_calls_of_any_size_even_out_and_a_few_small_ones_keep_to_one_device(count):
    kernel, totals = object(), Counter()
    for call in range(20_000 // count):
        totals.update({x.device: len(x.rows) for x in dealt(count, kernel=kernel)})
        assert len(totals) == 1 or (call + 1) * count > 128
    assert max(abs(totals[gpu] / totals.total() * 4 - 1) for gpu in GPUS) < 0.1


def test_a_runs_blocks_give_every_gpu_thousands_of_small_kbs():
    on_cpu, on_one, on_four = (by_descent_work(count)(20, 91) for count in (0, 1, 4))
    assert on_four == 4 * on_one >= 4 * max(on_cpu, 16_384)


@needs_native
def test_the_device_cpu_holds_everywhere(cli, cnf, tmp_path, monkeypatch):
    """On a machine with a GPU, nothing may ask for the default device."""

    def only_cpu(kind):
        assert kind == "cpu"
        return True

    monkeypatch.setattr(devices, "is_cpu", only_cpu)
    monkeypatch.chdir(tmp_path)
    kb, spec = cnf("p cnf 2 1\n1 2 0"), 'count = 9\n[kb]\natoms = 5\nonly = "sat"\n[method]\n'
    assert len(jaxsat.random_kbs(9, 5, satisfiable=True, device="cpu")) == 9
    own = cnf(spec + 'name = "cdcl"\ndevice = "cpu"', "own.toml")
    with pytest.warns(jaxsat.JaxsatWarning, match="no method of this sweep has device"):
        assert len(jaxsat.sweep(own, "own")) == 9
    for command in (
        "generate --only sat --atoms 5",
        "run --only sat --atoms 5 --count 9",
        f"sweep {cnf(spec, 'spec.toml')} --out grid",
        f"ask {cnf('a => b', 'one.kb')} b --method truth-table",
        "reproduce mve-probe --quick",
        "plot errors",
        "wumpus --boards 2 --agent exact",
        *(f"{name} {kb} --json" for name in ("solve", "marginals", "count", "models")),
    ):
        assert cli(*command.split(), "--device", "cpu").code == 0, command


def test_wandering_in_fixed_rounds_changes_no_bit():
    literals = jaxsat.random_kbs(1, 6, 30, (2, 3)).padded()[0][0]
    words = np.random.default_rng(0).integers(2**32, size=(8, 2, 3), dtype=np.uint32)
    keys, none = words[6, :, :1], np.zeros((2, 1), np.uint32)
    start = wanderers.Wanderers(words[:6], words[7], words[6] & words[5], none, keys, np.uint32(0))

    def wander(fixed_rounds):
        own = jax.tree.map(jax.numpy.asarray, (start, literals, np.ones((30, 2), bool)))
        occurrences, priors = wanderers.Occurrences.of(own[1], 6), jax.numpy.full(6, 1 << 26)
        corners, _ = wanderers.renew(own[0], np.ones(2, bool), fixed_rounds)
        return wanderers.wander(corners, own[1], occurrences, own[2], priors, 6, fixed_rounds)

    plain, fixed = jax.jit(lambda: (wander(False), wander(True)))()
    assert (plain.values != start.values).any()
    assert all(jax.tree.leaves(jax.tree.map(np.array_equal, plain, fixed)))


@needs_native
@pytest.mark.slow
def test_every_kernel_exports_for_cuda_and_waits_for_the_host_only_between_rounds(monkeypatch):
    """`make gpu` compiles the same list for real."""
    exported = set()

    def export(function, constants, arguments, tiling, device, wide):
        def kernel(problem, settings, used):
            return function(problem, settings, Lanes(used, *tiling), **dict(constants))

        with jax.enable_x64(wide):
            if (
                key := (function.__name__, constants, jax.tree.structure(arguments))
            ) not in exported:
                assert_fit_for_a_gpu(kernel, *arguments)
            exported.add(key)
            is_start = function.__name__.startswith("start")  # the next kernel needs its shapes
            return SimpleNamespace(
                out_info=jax.eval_shape(kernel, *arguments) if is_start else None
            )

    monkeypatch.setattr(jax_runner, "compiled", export)
    for form, store, rows, dtype in compiling.sightings(compiling.every_call("float32")):
        job = jax_runner.Job(form, store, dtype, fixed_rounds=True)
        job.executables(job.tasks(rows, budget_of(GPUS), GPUS)[0])

    sources = (path.read_text() for path in Path(jaxsat_kernels.__file__).parent.rglob("*.py"))
    written = set(re.findall(r"def ([a-z]\w+)\([^)]*lanes: Lanes", "".join(sources)))
    written -= {"iterate", "map_tiles", "run_steps", "run_newton", "straggler_tile"}
    assert {name for name, *_ in exported} == written - {"any_centre", "any_ellipsoid"}  # in ops


PROGRAM = """
%body (x: (f32[8,4], s8[8])) -> (f32[8,4], s8[8]) {
  %x = (f32[8,4]{1,0}, s8[8]{0}) parameter(0)
  %a = f32[8,4]{1,0} get-tuple-element(%x), index=0
  %b = (bf16[8]{0}, s8[4096]{0}) custom-call(%a, %a), custom_call_target="library"
}

%test (y: (f32[8,4], s8[8])) -> pred[] {
  %y = f32[]{} parameter(0)
  ROOT %c = pred[] fusion(%y), kind=kLoop, calls=%unused
}

%round (z: (f32[8,4], s8[8])) -> (f32[8,4], s8[8]) {
  %z = (f32[8,4]{1,0}, /*index=1*/s8[8]{0}) parameter(0)
  ROOT %w = (f32[8,4]{1,0}, s8[8]{0}) while(%z), condition=%test, body=%body, backend_config={"known_trip_count":{"n":"6"}}
}

ENTRY %main (p: f64[3]) -> f64[3] {
  %p = f64[3]{0} parameter(0)
  %q = f64[3]{0} copy(%p)
  ROOT %v = f64[3]{0} while(%q), condition=%test, body=%round, metadata={op_name="f/loop0/while"}
}
"""  # noqa: E501


def test_a_programs_counts_are_those_worked_by_hand():
    counts = Program(PROGRAM).counts(Counter(loop0=5), calls=2)
    assert counts == {"launches": 2 + 5 + 30, "bytes": 2 * 48 + 5 * 5 + 30 * 144, "waits": 5 + 2}
    assert not Program(PROGRAM).has_conditional_in_a_loop()
    assert Program(PROGRAM.replace("custom-call", "conditional")).has_conditional_in_a_loop()


@needs_native
@pytest.mark.slow
def test_the_descent_of_a_gpu_finds_what_the_native_one_does(monkeypatch):
    """It has gathers, narrow search directions, and a second loop for the stragglers."""
    kbs = jaxsat.random_kbs(256, 15, 66, seed=5)
    expected = jaxsat.solve(kbs, "poincare", converge=True)
    monkeypatch.setattr(devices, "is_accelerator", lambda _: True)
    result = jaxsat.solve(kbs, "poincare", converge=True, backend="jax")
    assert (result.status != expected.status).sum() <= 1
    ours, theirs = result.diagnostics, expected.diagnostics
    assert np.percentile(np.abs(ours["norm"] - theirs["norm"]), 97) < 2e-3
    assert ours["steps"].mean() == pytest.approx(theirs["steps"].mean(), rel=0.03)


def test_the_solver_of_a_gpu_agrees_with_that_of_a_cpu():
    rows = np.random.default_rng(0).normal(size=(5, 9, 30)).astype(np.float32)
    system, diagonal = rows @ rows[:, :7].swapaxes(1, 2), np.ones((5, 7), np.float32)
    expected = np.linalg.solve(system[:, :7] + np.eye(7), system[:, 7:].swapaxes(1, 2))
    for solve in (linalg.solve_positive, linalg._solve_by_library):
        np.testing.assert_allclose(solve(system, diagonal).swapaxes(1, 2), expected, atol=1e-5)
