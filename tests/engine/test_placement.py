"""`device="auto"` beside a card, which a CPU stands in for."""

import numpy as np
import pyarrow.parquet as pq
import pytest

import jaxsat
from jaxsat.core.context import Context
from jaxsat.engine import devices, dispatch, placement
from jaxsat.engine.backends import runs_natively
from tests.native.support import needs_native
from tests.plugins.support import Drift

pytestmark = needs_native
KBS = jaxsat.random_kbs(8, 10, 43, seed=1, satisfiable=True)


class Card:
    platform = "gpu"


@pytest.fixture(autouse=True)
def asked(monkeypatch):
    """The devices that jaxsat has asked about."""
    kinds = []
    monkeypatch.setattr(devices, "is_cpu", lambda kind: kinds.append(kind) or kind == "cpu")
    monkeypatch.setattr(dispatch, "find_devices", lambda kind: [Card])
    return kinds


def test_small_jobs_never_look_for_the_card(asked, cli, tmp_path):
    results = [jaxsat.solve(KBS, "poincare"), jaxsat.marginals(KBS, "mve"), jaxsat.count(KBS)]
    assert {result.device for result in results} == {"cpu"}
    assert results[0].backend == results[1].backend == "native"
    assert jaxsat.run(KBS).backend == "native"
    jaxsat.sweep({"count": 50, "kb": {"atoms": 10}, "method": {"name": "poincare"}}, tmp_path)
    assert cli("run", "--count", 20, "--json").records[0]["device"].startswith("cpu")
    assert "auto" not in asked


@pytest.mark.parametrize(
    ("method", "n_atoms", "count", "threads", "takes_the_card"),
    [
        (jaxsat.methods.Poincare(), 10, 3000, 1, False),
        (jaxsat.methods.Poincare(), 20, 10**6, 1, True),
        (jaxsat.methods.Poincare(), 200, 1000, 1, True),
        (jaxsat.methods.Analytic(), 20, 10**6, 1, False),
        (jaxsat.methods.Walksat(), 100, 10**9, 1, False),
        (Drift(), 5, 1, 1, True),
        (jaxsat.methods.Poincare(optimiser="adam"), 5, 1, 1, True),
    ],
)
def test_the_card_is_taken_where_the_work_repays_it(
    method, n_atoms, count, threads, takes_the_card
):
    size = (n_atoms, round(4.3 * n_atoms), count)
    assert (
        runs_natively(placement.placed(Context(threads=threads), [method], *size)) != takes_the_card
    )
    assert runs_natively(placement.placed(Context(device="cpu"), [method], *size))
    assert not runs_natively(placement.placed(Context(device="gpu"), [method], *size))


def test_results_say_where_they_ran(monkeypatch, tmp_path):
    expected = jaxsat.marginals(KBS, "analytic").probabilities
    monkeypatch.setattr(placement, "_SECONDS_TO_REPAY", 0)
    result = jaxsat.marginals(KBS, "analytic", progress=lambda *_: None)
    assert (result.device, result.backend) == ("gpu", "jax")
    np.testing.assert_allclose(result.probabilities, expected, atol=1e-4)
    assert jaxsat.marginals(KBS, "analytic", device="cpu").device == "cpu"

    spec = {"task": "marginals", "count": 8, "kb": {"atoms": 10}}
    jaxsat.sweep(spec | {"method": {"name": ["analytic", "corners"]}}, tmp_path)
    shards = sorted(tmp_path.glob("*.parquet"))
    about = [pq.read_metadata(path).metadata[b"jaxsat"] for path in shards]
    assert [b'"backend": "jax"' in text for text in about] == [True, False]


@pytest.mark.parametrize(("n_atoms", "takes_the_card"), [(5, False), (400, True)])
def test_a_run_on_files_goes_by_the_size_of_the_first(
    cli, tmp_path, monkeypatch, n_atoms, takes_the_card
):
    def look(blocks, origin, job, *rest):
        seen.extend([runs_natively(job.context), sum(map(len, blocks(lambda *_: 7)))])
        raise SystemExit(0)

    seen = []
    monkeypatch.setattr("jaxsat.cli.run.run_blocks", look)
    jaxsat.write(jaxsat.random_kbs(200, n_atoms), tmp_path / "kbs")
    cli("run", tmp_path / "kbs", "--threads", 1)
    assert seen == [not takes_the_card, 200]
