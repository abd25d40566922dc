from functools import partial

import jax
import numpy as np
import pytest
from threadpoolctl import threadpool_info

import jaxsat
from jaxsat.engine import jax_runner as runner
from jaxsat.engine.buckets import group_by_bucket
from jaxsat.engine.devices import budget_of
from jaxsat.engine.usage import totals
from tests.methods import shares_options

pytestmark = pytest.mark.usefixtures("portable")


def everything(kbs, **options):
    descent = jaxsat.solve(kbs, "poincare", converge=True, **options)
    names = ("exact", "analytic", "mve")
    probabilities = [jaxsat.marginals(kbs, name, **options).probabilities for name in names]
    return [descent.model, descent.diagnostics["point"], *probabilities]


def assert_same(first, second):
    for a, b in zip(first, second, strict=True):
        np.testing.assert_array_equal(a, b)


@pytest.fixture(scope="module")
def kbs():
    return jaxsat.random_kbs(700, 10, 43, seed=12)


def test_results_do_not_depend_on_order_threads_or_x64(kbs, monkeypatch):
    expected = everything(kbs)
    order = np.random.default_rng(0).permutation(700)[:333]
    monkeypatch.setattr(runner, "budget_of", lambda devices: budget_of(devices)._replace(threads=5))
    with jax.enable_x64(True):
        assert_same(everything(kbs[order]), [values[order] for values in expected])


@shares_options
def test_counts_and_numbers_do_not_recompile(kbs):
    everything(kbs[:3])
    before = totals.count
    everything(kbs[:90], xi=0.7, delta=0.8, t=30, mu=2, epsilon=1e-3, outward=0.1, face_margin=1)
    everything(kbs[:1], directions="random", placement="plain", max_steps=7, stage_steps=2)
    assert totals.count == before


def test_process_wide_settings_are_left_as_found(kbs):
    everything(kbs[:1])
    before = threadpool_info(), dict(jax.config.values)
    jaxsat.marginals(kbs[:1], "analytic", dtype="float64")
    assert (threadpool_info(), dict(jax.config.values)) == before


def test_a_chunk_that_does_not_fit_the_memory_is_halved(kbs, monkeypatch):
    compiled, tried = runner.compiled, []

    def cramped(room, function, constants, arguments, *rest):
        def run(*inputs):
            tried.append(len(inputs[2]))
            if tried[-1] > room:
                raise jax.errors.JaxRuntimeError("RESOURCE_EXHAUSTED: Out of memory")
            return compiled(function, constants, arguments, *rest)(*inputs)

        return run

    expected = jaxsat.marginals(kbs, "exact").probabilities
    monkeypatch.setattr(runner, "compiled", partial(cramped, 64))
    np.testing.assert_array_equal(jaxsat.marginals(kbs, "exact").probabilities, expected)
    assert (min(tried), tried.count(128) <= budget_of(jax.devices()).threads) == (64, True)
    monkeypatch.setattr(runner, "compiled", partial(cramped, 0))
    with pytest.raises(jaxsat.DeviceError, match="no memory left for one KB of 10 atoms"):
        jaxsat.marginals(kbs, "exact")


def test_every_kb_is_in_one_bucket_that_fits_it():
    sizes = [(n, m) for n in (1, 5, 6, 20, 21, 500) for m in (0, 12, 13, 96, 97, 5000)]
    store = jaxsat.from_clauses([[[1]] * m for _, m in sizes], [n for n, _ in sizes]).store
    groups = list(group_by_bucket(store, np.arange(len(sizes))))
    assert sorted(np.concatenate([rows for _, rows in groups])) == list(range(len(sizes)))
    for bucket, rows in groups:
        assert (store.n_atoms[rows] <= bucket.atoms).all()
        assert (store.n_clauses[rows] <= bucket.clauses).all()
        assert bucket.clauses % 12 == 0


@pytest.mark.skipif(jax.default_backend() != "cpu", reason="this machine has an accelerator")
def test_a_missing_gpu_says_what_to_install(kbs):
    with pytest.raises(jaxsat.DeviceError, match=r"pip install 'jax\[cuda12\]'"):
        jaxsat.solve(kbs, "cdcl", device="gpu")
