"""The library's entry points: under jit and vmap, on any threads, and with bad arrays."""

import os
import signal
import subprocess
import sys
import textwrap
import threading
import time
from functools import cache

import jax
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import jaxsat
from jaxsat.core import native
from jaxsat_kernels.native import library, results, traced
from tests.native import abuse
from tests.native.support import CALLS, call_those_of_ops, needs_native, recorded_calls

pytestmark = needs_native
COUNT = 12
SIZES = ("atoms", "directions", "path_length", "n_objectives", "with_duals", "wanted", "groups")
SIZES += ("n_points", "n_slopes")
BY_CLAUSE = ("depth", "clause_weights")


@cache
def example_calls():
    """By kernel: the inputs and outputs of its largest call on KBs of one size."""
    kbs = jaxsat.random_kbs(COUNT, 7, 26, seed=1, satisfiable=True)
    with recorded_calls() as calls:
        for call in CALLS.values():
            call(kbs)
        call_those_of_ops(kbs)
    calls.sort(key=lambda call: np.size(call[1].get("n_atoms")))
    return {kernel: arrays for kernel, *arrays in calls}


@pytest.mark.parametrize("instruction_set", library.available())
@pytest.mark.parametrize("kernel", results.KERNELS)
def test_under_jit_and_vmap_the_batch_is_one_call_with_the_same_result(kernel, instruction_set):
    inputs = example_calls()[kernel][0]
    count, dtype = len(inputs["n_atoms"]), f"float{inputs['float_bits']}"
    sizes = {name: int(inputs[name]) for name in SIZES if name in inputs}
    layouts = results.layouts(kernel, sizes | {"clauses": 26}, dtype)
    expected = {name: np.zeros((count, *shape), kind) for name, (shape, kind) in layouts.items()}
    library.call(instruction_set, kernel, inputs | {"clauses": 26}, expected)

    others = inputs.keys() - {*SIZES, "clauses", "float_bits", "n_clauses", "only_width"}
    shapes = {"literals": (count, 26, 3)} | dict.fromkeys(BY_CLAUSE, (count, 26))
    arrays = {
        x: inputs[x].reshape(shapes[x]) if x in shapes and inputs[x].ndim else inputs[x]
        for x in others
    }
    mapped = {name: x for name, x in arrays.items() if x.ndim and len(x) == count}

    def one(own):
        return traced.call(instruction_set, kernel, sizes=sizes, dtype=dtype, **arrays | own)

    with jax.enable_x64(True):
        batched = jax.jit(jax.vmap(one))
        assert batched.lower(mapped).as_text().count("custom_call") == 1
        for name, values in batched(mapped)._asdict().items():
            assert_array_equal(values, expected[name], name)


def traced_centre(literals, xi):
    settings = {"tolerance": 3e-2, "largest_move": 5e-5, "max_steps": 25, "clause_weights": 1.0}
    region = {"depth": xi, "face_margin": 0.0, "thickness": 0.0}
    by_atom = {"start": np.zeros(4), "face_weights": np.ones(8)}
    arguments = (native.instruction_set(), "analytic_centre", literals, 3, {"atoms": 4}, "float32")
    return traced.call(*arguments, **settings, **region, **by_atom).offset[:3] + 0.5


def test_padding_and_a_vmap_over_a_setting_inside_one_over_kbs():
    formulas, depths = [[[1, -2], [2, 3, -1]], [[-3, 1]]], np.array([0.3, 0.6, 0.9], np.float32)
    literals = np.array([[[0, 0, 0], [1, 0, -2], [2, 3, -1]], [[0, -3, 1], [0, 0, 0], [0, 0, 0]]])
    grid = jax.jit(jax.vmap(jax.vmap(traced_centre, (None, 0)), (0, None)))(literals, depths)
    kbs = jaxsat.from_clauses(formulas, 3)
    for place, xi in enumerate(depths.tolist()):
        expected = jaxsat.marginals(kbs, "analytic", xi=xi, dtype="float64").probabilities
        np.testing.assert_allclose(grid[:, place], expected, atol=1e-4)


def test_a_bad_literal_under_jit_is_an_error():
    with pytest.raises((jax.errors.JaxRuntimeError, ValueError), match="literals holds an atom"):
        jax.jit(traced_centre)(np.array([[1, 9]]), 0.9).block_until_ready()


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"literals": np.full(COUNT * 78, 8, np.int32)}, "literals holds an atom"),
        ({"literals": np.full(COUNT * 78, -(2**31), np.int32)}, "literals holds an atom"),
        ({"literals": np.ones(COUNT * 78)}, "literals must be int32"),
        ({"literals": np.ones(5, np.int32)}, "n_clauses is out of range"),
        ({"n_atoms": np.full(COUNT, 11)}, "n_atoms is out of range"),
        ({"n_clauses": np.full(COUNT, -1)}, "n_clauses is out of range"),
        ({"log_odds": np.zeros((5, 10))}, "log_odds has the wrong shape"),
        ({"log_odds": np.zeros((COUNT, 10), np.float16)}, "log_odds has a type"),
        ({"max_steps": np.nan}, "max_steps is out of range"),
        ({"float_bits": 64}, "beliefs has the wrong type"),
        ({"atoms": 20}, "has the wrong shape"),
    ],
)
def test_a_bad_array_is_named(change, complaint):
    inputs, outputs = example_calls()["propagate_beliefs"]
    blank = {name: np.zeros_like(array) for name, array in outputs.items()}
    with pytest.raises(ValueError, match=complaint):
        native.call("propagate_beliefs", inputs | change, blank)


def test_random_kbs_and_damaged_calls_never_crash():
    refused, survived = abuse.exercise(seed=0, rounds=3)
    assert min(refused, survived) > 100


@pytest.mark.parametrize("name", CALLS)
def test_a_result_depends_on_neither_the_batch_nor_the_threads(name, monkeypatch):
    def numbers(kbs, threads):
        monkeypatch.setattr(native, "core_count", lambda: threads)
        result = CALLS[name](kbs)
        own = result.model if hasattr(result, "model") else result.probabilities
        by_kb = (
            x for x in result.diagnostics.values() if isinstance(x, np.ndarray) and x.ndim == 1
        )
        return [own[:, :11], *by_kb]

    families = [(40, 11, 40), (40, 14, (5, 60), (2, 5)), (40, 12, (1, 30), (1, 3))]
    parts = [jaxsat.random_kbs(*family) for family in families]
    kbs = jaxsat.from_clauses([x.clauses(row) for x in parts for row in range(40)], 14)
    whole = numbers(kbs, 1)
    for rows, threads in ((np.random.default_rng(0).permutation(120)[:77], 7), ([50], 2)):
        for ours, expected in zip(numbers(kbs[rows], threads), whole, strict=True):
            assert_array_equal(ours, expected[rows])


def python(script):
    return [sys.executable, "-c", "import jaxsat\n" + textwrap.dedent(script)]


ENDLESS = {
    "sample": "jaxsat.marginals(kbs, 'sample', samples=10**9)",
    "population": "jaxsat.marginals(jaxsat.random_kbs(2, 900, 2000), 'population', samples=10**5)",
    "walksat": "jaxsat.solve(kbs, 'walksat', max_flips=10**9)",
    "reweighted": "jaxsat.solve(kbs, 'reweighted', max_steps=10**9)",
    "focused": "jaxsat.solve(jaxsat.random_kbs(1, 30000, 150000), 'reweighted', timeout=999)",
    "survey": "jaxsat.solve(large, 'survey', tolerance=1e-30, max_sweeps=10**6)",
    "descent": "jaxsat.solve(kbs, 'poincare', max_steps=10**9, mu=1.000001)",
    "dpll": "jaxsat.solve(large, 'dpll')",
    "mve": "jaxsat.marginals(large, 'mve')",
    "lp": "jaxsat.marginals(large, 'chop-mean')",
    "under jit": "endless_walk().block_until_ready()",
}


@pytest.mark.slow
def test_ctrl_c_ends_every_long_kernel():
    """Each of these would run for minutes, and the process lives on to run the next."""
    script = f"""
        import time, jax, numpy as np
        from jaxsat_kernels.native import library, traced
        kbs = jaxsat.random_kbs(4, 20, 200, satisfiable=False)
        large = jaxsat.random_kbs(40, 500, 2130)
        own = dict(key=np.zeros(2, "u4"), budget=2**31 - 1, timeout=0)
        own |= dict(rule=0, noise=1, power=0, base=1)
        arguments = (library.available()[-1], "walk", kbs.padded()[0][0], 20, dict(atoms=20), "f4")
        endless_walk = jax.jit(lambda: traced.call(*arguments, **own).found).lower().compile()
        for name, call in {ENDLESS}.items():
            try:
                print("begun", flush=True)
                eval(compile(call, name, "eval"))
                time.sleep(60)
            except KeyboardInterrupt:
                time.sleep(0.3)
                before = time.process_time()
                time.sleep(0.3)
                print(name, time.process_time() - before < 0.1, flush=True)
    """
    with subprocess.Popen(python(script), stdout=subprocess.PIPE, text=True) as process:
        (watchdog := threading.Timer(120, process.kill)).start()
        try:
            for name in ENDLESS:
                assert process.stdout.readline() == "begun\n"
                time.sleep(0.4)
                process.send_signal(signal.SIGINT)
                assert process.stdout.readline() == f"{name} True\n"
            assert process.wait(60) == 0
        finally:
            watchdog.cancel()
            process.kill()


@pytest.mark.skipif(sys.platform != "linux", reason="it reads and limits the address space")
def test_a_failed_allocation_is_an_error_and_the_next_call_works():
    script = """
        import resource
        large, small = jaxsat.random_kbs(2, 500, 5000), jaxsat.random_kbs(2, 10)
        jaxsat.marginals(small, "mve")
        used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (used + (100 << 20), -1))
        try:
            jaxsat.marginals(large, "mve", dtype="float64")
        except jaxsat.DeviceError as error:
            print(error)
        print(jaxsat.marginals(small, "mve").status[0])
    """
    lines = subprocess.check_output(python(script), text=True).splitlines()
    assert ("no memory left for one KB of 500 atoms" in lines[0], lines[1]) == (True, "converged")


@pytest.mark.skipif(not hasattr(os, "fork"), reason="this system cannot fork")
def test_a_forked_child_can_run_kernels():
    script = """
        import os
        kbs = jaxsat.random_kbs(500, 10)
        before = jaxsat.marginals(kbs, "mve").probabilities
        if child := os.fork():
            raise SystemExit(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))
        os._exit(7 * bool((jaxsat.marginals(kbs, "mve").probabilities == before).all()))
    """
    assert subprocess.run(python(script), timeout=120, capture_output=True).returncode == 7
