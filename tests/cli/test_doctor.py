"""`jaxsat doctor`."""

from dataclasses import dataclass

import jax
import pytest

from jaxsat import Context
from jaxsat.cli.doctor import checks, command, examination
from jaxsat.core import native
from jaxsat.engine import devices
from jaxsat_kernels.native import results, traced
from tests.native.support import needs_native, recorded_calls


@pytest.fixture
def few_checks(monkeypatch):
    few = {name: checks.all_checks()[name] for name in ("truth table", "counter")}
    monkeypatch.setattr(command, "all_checks", lambda: few)


@needs_native
@pytest.mark.slow
def test_it_runs_every_native_kernel_and_finds_them_right(cli, monkeypatch):
    through_xla, call = set(), traced.call
    monkeypatch.setattr(traced, "call", lambda *x, **own: through_xla.add(x[1]) or call(*x, **own))
    with recorded_calls() as calls:
        outcome = cli("doctor", "--backend", "native", "--json")
    (record,) = outcome.records
    assert (outcome.code, record["device"], record["backend"]) == (0, "cpu", "native")
    assert (record["ok"], record["versions"]["jax"]) == (True, jax.__version__)
    ran = through_xla | {kernel for kernel, *_ in calls}
    assert ran >= {*results.KERNELS, "look_ahead", "count", "list_models", "sample_models"}


@needs_native
@pytest.mark.usefixtures("few_checks")
def test_a_wrong_or_crashing_kernel_fails_alone(cli, monkeypatch):
    def spoilt(kernel, inputs, outputs, *rest, call=native.call):
        if kernel == "first_model":
            raise RuntimeError("the card fell out")
        call(kernel, inputs, outputs, *rest)
        if kernel == "count":
            outputs["fraction"] *= 1.01

    monkeypatch.setattr(native, "call", spoilt)
    outcome = cli("doctor")
    assert (outcome.code, outcome.out.count("FAILED"), "jax on cpu" in outcome.out) == (1, 2, True)
    assert "truth table failed with native on cpu: RuntimeError: the card fell out" in outcome.out
    assert "counter failed with native on cpu: the error is" in outcome.out
    assert [record["ok"] for record in cli("doctor", "--json").records] == [False, True]


@pytest.mark.usefixtures("few_checks", "portable")
def test_a_missing_library_is_a_note_and_a_missing_gpu_an_error(cli):
    outcome = cli("doctor", "--device", "cpu")
    assert (outcome.code, "Note: the native kernels are missing" in outcome.out) == (0, True)
    if jax.default_backend() == "cpu":
        assert "cuda13" in cli("doctor", "--device", "gpu").err


def test_each_gpu_is_examined_by_itself(monkeypatch):
    @dataclass
    class Card:
        id: int
        platform, device_kind = "gpu", "A100"

        def memory_stats(self):
            return {"bytes_limit": 2**35}

    cards = [Card(0), Card(1)]
    monkeypatch.setattr(jax, "local_devices", lambda backend: jax.devices() if backend else cards)
    places, _ = examination.find_places(Context(backend="jax"))
    assert [place.device for place in places] == ["cpu", "gpu:0", "gpu:1"]
    assert places[2].hardware == "A100, 32.0 GiB for JAX"
    with devices.only(places[2].jax_devices):
        assert devices.find_devices("auto") == [cards[1]]
