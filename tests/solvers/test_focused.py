"""The reweighted descent along one direction."""

import numpy as np
import pytest

import jaxsat
from jaxsat import Context
from jaxsat.core import native
from jaxsat.engine.dispatch import run_kernel
from jaxsat.solvers.reweighted import focused
from jaxsat_kernels.native import library
from tests.native.support import needs_native, random_clauses
from tests.oracles import all_clauses


def trace(kbs, backend, **options):
    result = jaxsat.solve(
        kbs, "reweighted", focus=True, dtype="float64", backend=backend, **options
    )
    return {name: values.tolist() for name, values in result.diagnostics.items()}


@pytest.fixture(scope="module")
def mixed():
    """Of one bucket. Some have no model, and so go through restarts and openings."""
    rng = np.random.default_rng(0)
    shapes = [rng.integers(2, 13, 150), rng.integers(2, 5, 150), rng.choice([3, 3, 3, 12], 190)]
    return jaxsat.from_clauses([random_clauses(rng, 38, [12, *x]) for x in shapes * 3], 38)


@needs_native
@pytest.mark.parametrize("instruction_set", library.available())
def test_visiting_only_what_moves_is_the_same_rule_as_masking(mixed, instruction_set, monkeypatch):
    monkeypatch.setenv(native.SETTING, instruction_set)
    ours = trace(mixed, "native", max_steps=300, patience=0.5)
    assert ours == trace(mixed, "jax", max_steps=300, patience=0.5)
    assert (max(ours["restarts"]) > 3, min(ours["broken"])) == (True, 0)


@needs_native
@pytest.mark.parametrize("name", [*focused.DEFAULTS, "xi"])
def test_each_option_acts_alike_in_both_forms(mixed, name):
    usual = {"max_steps": 150, "patience": 0.5}
    changed = usual | {name: {"max_weight": 2, "xi": 0.5, "patience": 0.1}.get(name, 0.03)}
    assert trace(mixed, "jax", **changed) == trace(mixed, "native", **changed)
    assert trace(mixed, "native", **changed) != trace(mixed, "native", **usual)


@needs_native
def test_both_forms_keep_the_same_budget_of_work(mixed, monkeypatch):
    monkeypatch.setattr(focused, "_WORK_AN_ATOM", 0)
    monkeypatch.setattr(focused, "_WORK_A_CLAUSE", 100)
    ours = trace(mixed, "native")
    assert (ours == trace(mixed, "jax"), 100 < max(ours["steps"]) < 1000) == (True, True)


@pytest.mark.parametrize("xi", [0.9, 0.99])
@pytest.mark.parametrize("steps", [1, 20, 90])
def test_the_point_stays_inside_every_wall(mixed, steps, xi):
    rows, context = np.arange(len(mixed)), Context(backend="jax")
    kernel = focused.kernel({"xi": xi, "patience": 0.5}, steps, None, rows.astype("u8"), context)
    for rows_run, _, state in run_kernel(kernel, mixed.store, rows, context, "float64"):
        for clauses, point in zip(all_clauses(mixed[rows_run]), state.run.point, strict=True):
            truths = (sum(1 + np.sign(x) * point[abs(x) - 1] for x in c) / 2 for c in clauses)
            assert (min(truths) > xi, np.abs(point).max() < 1) == (True, True)


@needs_native
@pytest.mark.parametrize(
    ("family", "n_atoms", "ratio", "options", "most_steps"),
    [
        ("random", 5000, 4.05, {}, 20_000),
        ("random", 2000, 9, {"width": 4}, 20_000),
        ("random", 2000, 17, {"width": 5}, 20_000),
        ("barthel", 4000, 5, {}, 3000),
        ("barthel", 4000, 7, {}, 600),
        ("q-hidden", 4000, 6, {}, 1500),
    ],
)
def test_hard_kbs_are_solved(family, n_atoms, ratio, options, most_steps):
    kbs = jaxsat.random_kbs(2, n_atoms, round(ratio * n_atoms), seed=1, family=family, **options)
    assert set(jaxsat.solve(kbs, "reweighted", max_steps=most_steps).status) == {"sat"}


@needs_native
def test_the_best_assignment_breaks_as_many_clauses_as_the_fewest_seen():
    """Only the atoms that changed are copied into it, so a missed one would show as a rise."""
    kbs = jaxsat.random_kbs(6, 600, 2700)
    for method, budget, unit in (("reweighted", "max_steps", 1), ("walksat", "max_flips", 40)):
        runs = (jaxsat.solve(kbs, method, **{budget: unit * 2**x}) for x in range(11))
        fewest = np.array([run.diagnostics["broken"] for run in runs])
        assert ((np.diff(fewest, axis=0) <= 0).all(), fewest[-1].max() < 30) == (True, True)


@needs_native
def test_a_run_that_comes_near_a_model_is_restarted_later_in_both_forms(mixed, monkeypatch):
    usual = trace(mixed, "native", max_steps=300, patience=0.5)
    monkeypatch.setattr(focused, "_ATOMS_A_FEW_BROKEN", 1)
    ours = trace(mixed, "native", max_steps=300, patience=0.5)
    assert ours == trace(mixed, "jax", max_steps=300, patience=0.5)
    assert sum(ours["restarts"]) < sum(usual["restarts"])


def test_each_kb_gets_the_form_that_suits_it():
    parts = [jaxsat.random_kbs(1, *x) for x in ((50, 200), (900, 3600), (900, 1500, (2, 3)))]
    parts += [jaxsat.random_kbs(1, 900, 2000, 7)]
    parts += [jaxsat.random_kbs(1, 900, family=name) for name in ("xorsat", "nae")]
    assert np.flatnonzero(focused.suits(jaxsat.join(parts).store)).tolist() == [1, 5]
    with pytest.warns(jaxsat.JaxsatWarning, match="ignores forcing"):
        jaxsat.solve(parts[0], "reweighted", focus=True, forcing=1, max_steps=1)


@needs_native
@pytest.mark.parametrize("instruction_set", library.available())
def test_float32_takes_the_first_steps_of_float64(mixed, instruction_set, monkeypatch):
    """Only float32 moves its records by shuffles. Rounding can part a run from its twin."""
    monkeypatch.setenv(native.SETTING, instruction_set)
    kbs = jaxsat.join([mixed, jaxsat.random_kbs(21, 61, 280)])
    narrow, wide = (
        jaxsat.solve(kbs, "reweighted", focus=True, max_steps=12, dtype=dtype).diagnostics["best"]
        for dtype in ("float32", "float64")
    )
    assert (narrow == wide).all(axis=1).mean() >= 0.9
