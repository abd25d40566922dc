"""A rule for one KB, against the same rule worked by hand."""

import json
import signal
import subprocess
import sys
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import optax
import pytest

import jaxsat
from jaxsat.engine import jax_runner, slices
from jaxsat.engine.devices import find_devices, only
from jaxsat.engine.usage import totals
from jaxsat_kernels.lanes import Lanes
from tests.ops.support import assert_fit_for_a_gpu
from tests.oracles import all_clauses, is_model, is_satisfiable, messy_kbs
from tests.plugins.support import Drift

ROOT = Path(__file__).parents[2]
KBS = jaxsat.random_kbs(60, 12, 48, seed=1)
HOPELESS = jaxsat.from_clauses([[[1, 2], [1, -2], [-1, 2], [-1, -2]]])


class Odometer(jaxsat.Dynamics):
    """Counts through the assignments of the first ten atoms. The others are false."""

    def start(self, kb, key):
        return 0, jnp.arange(kb.n_atoms)

    def step(self, kb, state, key):
        return state[0] + 1, state[1]

    def values(self, state):
        return (state[0] >> jnp.minimum(state[1], 20) & 1) == 1

    def measure(self, state):
        return {"reading": state[0]}


@pytest.mark.parametrize("n_atoms", [6, 70, 400])  # one word of bits, several, and none
def test_steps_best_and_broken_are_those_of_a_plain_loop(n_atoms):
    formulas, _ = messy_kbs(150, 6, 9, seed=n_atoms)
    padding = [[1, n_atoms, 2, 3], [-(n_atoms - 1), 1]]
    kbs = jaxsat.from_clauses([(kb + padding * 10)[:10] + padding for kb in formulas], n_atoms)
    kbs = kbs[kbs.store.n_clauses == 12]  # one size, to compile once
    result = jaxsat.solve(kbs, Odometer(), max_steps=20)
    found = result.diagnostics
    for row, clauses in enumerate(all_clauses(kbs)):
        if [] in clauses:
            assert (result.status[row], result.reason[row]) == ("unsat", "propagation")
            continue
        tried = [[x if n >> x - 1 & 1 else -x for x in range(1, n_atoms + 1)] for n in range(21)]
        broken = [sum({*values}.isdisjoint(clause) for clause in clauses) for values in tried]
        best = int(np.argmin(broken))
        assert (found["best"][row].tolist(), found["broken"][row]) == (tried[best], broken[best])
        assert found["steps"][row] == found["reading"][row] == (20 if broken[best] else best)
        assert result.reason[row] == ("step_limit" if broken[best] else "model")
    assert {"sat", "unknown"} <= set(result.status)


def test_a_kb_runs_alike_in_any_batch_and_any_slices(monkeypatch):
    whole = jaxsat.solve(KBS, Drift())
    assert (whole.status == "sat").tolist() == list(map(is_satisfiable, all_clauses(KBS)))
    monkeypatch.setattr(slices, "_SLICE_SECONDS", 0)
    mixed = jaxsat.join([KBS[::-7], jaxsat.random_kbs(70, 5, 8)[65:]])
    part = jaxsat.solve(mixed, Drift(), progress=lambda *_: None)
    assert part.diagnostics["steps"][:9].tolist() == whole.diagnostics["steps"][::-7].tolist()
    assert all(
        is_model(x, kb) for x, kb in zip(part.model[9:], all_clauses(mixed)[9:], strict=True)
    )
    other = jaxsat.solve(KBS, Drift(), seed=1)
    assert other.diagnostics["steps"].tolist() != whole.diagnostics["steps"].tolist()


def test_a_kb_that_ends_in_an_early_slice_keeps_its_measurements(monkeypatch):
    monkeypatch.setattr(slices, "_SLICE_SECONDS", 0)
    kbs = jaxsat.random_kbs(3000, 10, 30, planted=True)  # several tiles to a chunk
    found = jaxsat.solve(kbs, Odometer()).diagnostics
    assert found["steps"].max() > 500
    assert found["reading"].tolist() == found["steps"].tolist()


def test_ten_values_of_a_float_compile_once(tmp_path):
    jaxsat.solve(KBS, Drift())
    before, rates = totals.count, np.linspace(0.05, 0.5, 10).tolist()
    spec = {"count": 60, "seed": 1, "kb": {"atoms": 12, "clauses": 48}}
    spec["method"] = {"name": Drift(), "rate": rates, "max_steps": 300}
    rows = jaxsat.sweep(spec, tmp_path).summary()
    # Each further device compiles the start and the loop when it gets its first KBs.
    assert totals.count - before <= 2 * (len(find_devices("auto")) - 1)
    assert len({row["steps"] for row in rows}) == 10
    direct = jaxsat.solve(KBS, Drift(rate=rates[3]), max_steps=300)
    assert rows[3]["steps"] == pytest.approx(direct.diagnostics["steps"].mean())


class Adam(jaxsat.Dynamics):
    rate: float = 0.2
    start_at: object = None  # an array is traced too

    def start(self, kb, key):
        point = jnp.asarray(self.start_at)
        return point, optax.adam(self.rate).init(point), key, 0

    def step(self, kb, state, key):
        def loss(point):
            return jnp.prod(jax.nn.sigmoid(-kb.signs * point[kb.atoms]), axis=1) @ kb.is_clause

        point, moments, kept_key, total = state
        update, moments = optax.adam(self.rate).update(jax.grad(loss)(point), moments)
        return point + update, moments, jax.random.split(kept_key)[0], total + loss(point)

    def values(self, state):
        return state[0] > 0

    def measure(self, state):
        return {"bits": jnp.finfo(state[3].dtype).bits}


@pytest.mark.parametrize("dtype", ["float32", "float64"])
def test_the_state_may_hold_an_optimiser_a_key_and_python_numbers(dtype):
    kbs = jaxsat.random_kbs(20, 12, 24, planted=True)
    result = jaxsat.solve(kbs, Adam(start_at=np.zeros(12)), dtype=dtype, max_steps=100)
    assert (result.status == "sat").mean() > 0.8
    assert set(result.diagnostics["bits"]) == {int(dtype[-2:])}
    first = np.flatnonzero(result.status == "sat")[0]
    with only(find_devices("auto")[:1]):
        jaxsat.solve(kbs[first], Adam(start_at=np.zeros(12)), dtype=dtype, max_steps=1)
        before = totals.count
        again = jaxsat.solve(kbs[first], Adam(start_at=result.model[first] * 1.0), dtype=dtype)
    assert (again.diagnostics["steps"][0], totals.count) == (0, before)


FIRST = 0


class Shifted(Odometer):
    def start(self, kb, key):
        return FIRST, jnp.arange(kb.n_atoms)


def test_a_constant_that_changes_between_calls_is_not_left_in_the_kernel(monkeypatch):
    kb = jaxsat.from_clauses([[[1], [2]]])
    assert jaxsat.solve(kb, Shifted()).diagnostics["steps"][0] == 3
    monkeypatch.setitem(globals(), "FIRST", 2)
    assert jaxsat.solve(kb, Shifted()).diagnostics["steps"][0] == 1


def test_propagation_is_the_users_choice():
    kb = jaxsat.from_clauses([[[1], [-1, 2]]])
    results = [jaxsat.solve(kb, Odometer(), propagate=x) for x in (False, True)]
    assert [(x.model[0].tolist(), x.diagnostics["steps"][0]) for x in results] == [
        ([1, 2], 3),
        ([1, 2], 0),
    ]
    assert len(jaxsat.solve(kb[:0], Odometer())) == 0


def test_a_timeout_lifts_the_budget_and_ends_the_rule():
    result = jaxsat.solve(HOPELESS, Odometer(), timeout=0.3)
    assert (result.reason[0], result.diagnostics["steps"][0] > 1000) == ("timeout", True)


@pytest.mark.slow
def test_ctrl_c_ends_it():
    script = """
from tests.plugins.test_dynamics import *
jaxsat.solve(HOPELESS, Odometer())
print("started", flush=True)
jaxsat.solve(HOPELESS, Odometer(), max_steps=10**9)
"""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", script], cwd=ROOT, **pipes) as process:
        assert process.stdout.readline() == "started\n"
        with pytest.raises(subprocess.TimeoutExpired):
            process.wait(0.5)
        process.send_signal(signal.SIGINT)
        assert "KeyboardInterrupt" in process.communicate(timeout=30)[1]


def broken_rule(**functions):
    return type("Faulty", (Drift,), functions)()


@pytest.mark.parametrize(
    ("functions", "message"),
    [
        ({"values": lambda _, x: x["point"][1:] > 0}, r"values must return bool\[12\].*bool\[11\]"),
        ({"values": lambda _, x: x["point"]}, r"not float32\[12\]; compare, as in x > 0"),
        ({"values": lambda _, x: None}, "values must return bool.*NoneType"),
        (
            {"step": lambda _, kb, x, key: x | {"point": x["point"] > 0}},
            r"step changes state\['point'\] from float32\[12\] to bool\[12\]",
        ),
        (
            {"step": lambda _, kb, x, key: x | {"weights": x["weights"][:, None]}},
            r"changes state\['weights'\] from float32\[48\] to float32\[48, 1\]",
        ),
        ({"step": lambda _, kb, x, key: x["point"]}, r"but returns float32\[12\].*one structure"),
        ({"step": lambda _, kb, x, key: None}, "but returns None"),
        ({"start": lambda _, kb, key: {"point": "0"}}, r"only arrays.*state\['point'\] is '0'"),
        ({"step": lambda self, kb, x, key: self.rate and x}, "TracerBool.*jnp.where"),
        ({"step": lambda _, kb, x, key: np.asarray(kb.literals)}, "TracerArray.*jax.numpy"),
        ({"step": lambda _, kb, x, key: x["point"] + x["weights"]}, "TypeError: .*shapes"),
        ({"step": lambda _, kb, x, key: kb.clauses}, "AttributeError"),
        ({"measure": lambda _, x: x}, "a number for each name"),
    ],
)
def test_a_mistake_is_told_at_the_users_line(functions, message):
    line = next(iter(functions.values())).__code__.co_firstlineno
    with pytest.raises(jaxsat.MethodError, match=f"test_dynamics.py:{line}: Faulty.*{message}"):
        jaxsat.solve(KBS, broken_rule(**functions))


def test_a_missing_function_is_named():
    with pytest.raises(jaxsat.MethodError, match=r"needs a method start\(self, kb, key\)"):
        jaxsat.solve(KBS, type("Empty", (jaxsat.Dynamics,), {})())


def test_a_nan_stops_its_own_kb_alone():
    class Spoilt(jaxsat.Dynamics):
        def start(self, kb, key):
            return {"fine": jnp.zeros(kb.n_atoms), "x": jnp.float32(kb.literals[0, 0])}

        def step(self, kb, state, key):
            return {"fine": state["fine"] + 1, "x": jnp.sqrt(state["x"])}

        def values(self, state):
            return state["fine"] > 2

    kbs = jaxsat.from_clauses([[[1, 2], [2, 1]], [[-1, 2], [2, 1]]])
    with pytest.warns(jaxsat.JaxsatWarning, match=r"kb-1: Spoilt: state\['x'\] .*NaN after step 1"):
        result = jaxsat.solve(kbs, Spoilt())
    assert result.reason.tolist() == ["model", "not_a_number"]


def test_both_kernels_export_for_cuda(monkeypatch):
    compiled, exported = jax_runner.compiled, []

    def exporting(function, constants, arguments, tiling, *rest):
        def kernel(problem, settings, used):
            return function(problem, settings, Lanes(used, tiling[0], True), **dict(constants))

        assert_fit_for_a_gpu(kernel, *arguments)
        exported.append(function.__name__)
        return compiled(function, constants, arguments, tiling, *rest)

    monkeypatch.setattr(jax_runner, "compiled", exporting)
    jaxsat.solve(KBS, Odometer())
    assert exported == ["start_rule", "follow_rule"]


@pytest.mark.slow
def test_four_gpus_share_it():
    script = """
import json
from bench import simulation
simulation.pretend_to_have_gpus(4)
from tests.plugins.test_dynamics import *
with simulation.recorded_chunks() as sent:
    steps = jaxsat.solve(jaxsat.random_kbs(600, 5, 12), Odometer()).diagnostics["steps"]
print(json.dumps([sorted(x.device for x in sent), steps.tolist()]))
"""
    used, steps = json.loads(subprocess.check_output([sys.executable, "-c", script], cwd=ROOT))
    expected = jaxsat.solve(jaxsat.random_kbs(600, 5, 12), Odometer()).diagnostics["steps"]
    assert (used, steps) == ([0, 1, 2, 3], expected.tolist())
