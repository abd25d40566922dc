"""Many runs of each KB: their random choices, their seconds, and how they are stored."""

import shutil
import sys
import time
from pathlib import Path

import numpy as np
import pyarrow.dataset as ds
import pytest

import jaxsat
from tests.plugins.support import Drift, Guess

KBS = {"atoms": 12, "ratio": 4.5}
SPEC = {"count": 5, "repeats": 4, "kb": KBS, "method": {"name": ["walksat", "reweighted"]}}


def timeless(sweep):
    return sweep.rows().drop_columns("seconds")


@pytest.fixture
def computed(watch_shards):
    return watch_shards(block_size=6)


@pytest.mark.parametrize(
    "method",
    [
        "walksat",
        "reweighted",
        Drift(),
        Guess(tries=50),
        jaxsat.methods.Poincare(directions="random"),
    ],
    ids=str,
)
def test_runs_differ_and_depend_only_on_their_kb_and_repeat(method):
    kbs = jaxsat.random_kbs(3, 10, 15, satisfiable=True)
    many, once = jaxsat.solve(kbs, method, repeats=12), jaxsat.solve(kbs, method)
    models = many.model.reshape(3, 12, -1)
    assert all(len(np.unique(of_kb, axis=0)) > 1 for of_kb in models)
    assert (models[:, 0] == once.model).all()
    assert (jaxsat.solve(kbs[2], method, repeats=5).model == models[2, :5]).all()
    assert many.to_arrow().select(["index", "repeat"]).to_pylist()[13] == {"index": 1, "repeat": 1}


def test_too_many_runs_to_hold_are_refused():
    with pytest.raises(jaxsat.OptionError, match="a part at a time"):
        jaxsat.solve(jaxsat.random_kbs(100, 20), "walksat", repeats=10**6)


def test_copies_of_a_kb_are_no_repeats():
    with pytest.warns(jaxsat.JaxsatWarning, match="give solve the argument repeats"):
        copies = jaxsat.solve(jaxsat.random_kbs(1, 20, 60)[[0] * 9], "walksat")
    assert len({*copies.diagnostics["flips"]}) == 1


@pytest.mark.parametrize(
    ("method", "counter"),
    [
        ("walksat", "flips"),
        ("reweighted", "steps"),
        ("dpll", "decisions"),
        ("lookahead", "decisions"),
        ("cdcl", "decisions"),
        ("auto", "decisions"),
        ("poincare", "steps"),
    ],
)
def test_each_run_has_its_own_seconds(method, counter):
    """A KB that takes a hundred times the work of its neighbour, at the same size."""
    hard, size = jaxsat.random_kbs(1, 100, 430, satisfiable=False), {"planted": True}
    easy = jaxsat.from_clauses([np.abs(jaxsat.random_kbs(1, 100, 430, **size).clauses(0)).tolist()])
    budget = {"dpll": {"max_decisions": 5000}, "reweighted": {"max_steps": 2000}}.get(method, {})
    found = jaxsat.solve(easy + hard, method, repeats=3, **budget).diagnostics
    seconds, work = (found[x].astype(float).reshape(2, 3) for x in ("seconds", counter))
    assert work[1].min() > work[0].max()
    assert 0 < seconds[0].min() < seconds[1].min()
    assert len({*seconds[1]}) == 3 or not jaxsat.core.native.is_present()


def test_kbs_that_step_together_share_the_time_by_their_steps():
    found = jaxsat.solve(jaxsat.random_kbs(4, 10, 40), Drift(max_steps=50), repeats=5).diagnostics
    each = found["seconds"] / (found["steps"] + 1)
    np.testing.assert_allclose(each, each[0])
    assert len({*found["steps"]}) > 2


def test_a_solver_may_report_its_own_seconds_and_waiting_is_no_work():
    class Slow(jaxsat.Solver):
        seconds_each: float = 0.0

        def solve(self, kbs, context):
            time.sleep(0.2)
            return {
                "values": np.ones((len(kbs), 1), bool),
                "seconds": [self.seconds_each] * len(kbs),
            }

    kbs = jaxsat.from_clauses([[[1]]])
    assert jaxsat.solve(kbs, Slow(seconds_each=9), repeats=2).diagnostics["seconds"].tolist() == [
        9,
        9,
    ]
    assert jaxsat.solve(kbs, Slow(), repeats=2).diagnostics["seconds"].sum() < 0.15
    with pytest.raises(jaxsat.MethodError, match="seconds as one number from 0 up"):
        jaxsat.solve(kbs, Slow(seconds_each=-1), repeats=2)


def test_a_program_is_charged_its_processor_time():
    script = "import time\nwhile time.process_time() < 0.2: pass\nprint('s SATISFIABLE\\nv 1 0')"
    program = jaxsat.Command([sys.executable, "-c", script])
    found = jaxsat.solve(jaxsat.from_clauses([[[1]]]), program, repeats=2)
    assert (found.diagnostics["seconds"] >= 0.2).all()


@pytest.mark.parametrize(
    "extra", [{}, {"skip_unsat": True}, {"keep_clauses": True}, {"truth": False}]
)
def test_a_sweeps_rows_are_those_of_solve(extra, tmp_path, computed):
    sweep = jaxsat.sweep(SPEC | extra | {"repeats": 8}, tmp_path)
    table, kbs = sweep.rows().to_pydict(), sweep.kbs()
    assert [*zip(table["index"], table["repeat"], strict=True)] == [*np.ndindex(5, 8)] * 2
    solved = jaxsat.solve(kbs, "walksat", repeats=8)
    is_skipped = np.array(table["reason"][:40]) == "skipped"
    assert table["flips"][:40] == np.where(is_skipped, None, solved.diagnostics["flips"]).tolist()
    assert [x is None for x in table["seconds"][:40]] == is_skipped.tolist()
    assert (is_skipped.any(), max(computed), sweep.total) == ("skip_unsat" in extra, 6, 80)


@pytest.mark.parametrize("task", ["marginals", "run"])
def test_estimators_repeat_too(task, tmp_path):
    method = {"name": "sample"} if task == "marginals" else {"estimators": "sample"}
    spec = {"task": task, "count": 2, "repeats": 3, "kb": {"atoms": 6, "clauses": 8}}
    table = jaxsat.sweep(spec | {"method": method}, tmp_path).rows().to_pydict()
    assert len({*table["error" if task == "marginals" else "sample_error"]}) == 6
    assert (len({*table["entropy"][:3]}), min(table["seconds"]) > 0) == (1, True)


def test_repeats_grow_like_the_count(tmp_path, computed):
    spec, done = {key: x for key, x in SPEC.items() if key != "repeats"}, 0
    for change in [
        {},
        {"repeats": 3},
        {"count": 9},
        {"repeats": 10, "count": 10},
        {"seed": [2, 0]},
    ]:
        computed.clear()
        grown = jaxsat.sweep(spec := spec | change, tmp_path / "grown")
        assert sum(computed) == grown.total - done
        done = grown.total
    fresh = jaxsat.sweep(spec, tmp_path / "fresh")
    assert timeless(grown) == timeless(fresh)
    assert grown.rows()["seconds"].null_count == 10  # those from before there were repeats
    assert ds.dataset(grown.folder).count_rows() == done
    assert [x["tts_steps"] for x in grown.summary()] == [x["tts_steps"] for x in fresh.summary()]
    assert all(row["tts_seconds"] > 0 for row in grown.summary())
    for fewer in ({"repeats": 9}, {"repeats": None}):
        with pytest.raises(jaxsat.InputError, match="repeats was 10"):
            jaxsat.sweep(spec | fewer, grown.folder)


def test_an_unfinished_sweep_is_analysed_and_resumes(tmp_path, computed):
    whole = timeless(jaxsat.sweep(spec := SPEC | {"repeats": 9}, tmp_path))
    min(tmp_path.glob("part-*-*-*")).unlink()
    with pytest.warns(jaxsat.JaxsatWarning, match="87 of 90 rows"):
        assert len(jaxsat.read_sweep(tmp_path).compare("steps")) == 1
    assert timeless(jaxsat.sweep(spec, tmp_path)) == whole


@pytest.mark.filterwarnings("ignore:.*other library versions")  # it depends on what is installed
@pytest.mark.parametrize("release", ["ed74459", "9dfedea"])
def test_a_released_sweep_is_analysed_and_gains_repeats(release, tmp_path):
    stored = Path(__file__).parent / "stored" / release / "solve"
    old = jaxsat.read_sweep(copy := shutil.copytree(stored, tmp_path / "copy"))
    assert "steps" not in {*old.compare("steps")["a_unit"].to_pylist()}
    before = old.rows()
    with pytest.warns(match="not be comparable"):
        after = jaxsat.sweep(old.spec | {"repeats": 2}, copy).rows()
    assert after.select(before.column_names).to_pylist()[::2] == before.to_pylist()


def test_intervals_count_kbs_and_not_runs(tmp_path):
    """The runs of a method without random choices add nothing to what one of them says."""
    spec = {"count": 30, "kb": KBS, "method": {"name": "dpll", "max_decisions": 3}}
    (once,), (many,) = (
        jaxsat.sweep(spec | x, tmp_path / str(len(x))).summary() for x in ({}, {"repeats": 20})
    )
    assert (many["count"], many["runs"], 0 < once["solved"] < 1) == (30, 600, True)
    for key in (
        name + end
        for name in ("solved", "decisions", "decisions_median")
        for end in ("", "_low", "_high")
    ):
        assert many[key] == pytest.approx(once[key]), key


def test_the_fewest_broken_clauses_of_a_kbs_runs(tmp_path):
    spec = SPEC | {"kb": {"atoms": 20, "ratio": 8}, "method": {"name": "walksat", "max_flips": 5}}
    sweep = jaxsat.sweep(spec, tmp_path)
    broken, (row,) = sweep.rows()["broken"].to_numpy().reshape(5, 4), sweep.summary()
    assert (row["broken"], row["fewest_broken"]) == pytest.approx(
        (broken.mean(), broken.min(axis=1).mean())
    )
    assert row["fewest_broken"] < row["broken"]
