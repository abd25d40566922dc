"""A user's solvers, estimators and families, wherever ours work."""

import dataclasses
import importlib
import json
import subprocess
import sys
from typing import Literal

import numpy as np
import pyarrow.parquet as pq
import pytest

import jaxsat
from jaxsat import csp, wumpus
from tests.oracles import all_clauses, is_model, messy_kbs, models_of
from tests.plugins.support import Guess, Lean, Ring

FORMULAS, SIZES = messy_kbs(60, 5, 8, seed=2)
KBS = jaxsat.from_clauses(FORMULAS, SIZES)
TWO = jaxsat.from_clauses([[[1, 2]], [[1], [-1, -2]]])


def solver(function, **declared):
    return type("Mine", (jaxsat.Solver,), {"solve": lambda _, kbs, c: function(kbs), **declared})()


def estimator(function, **declared):
    members = {"estimate": lambda _, kbs, context: function(kbs, context), **declared}
    return type("Mine", (jaxsat.Estimator,), members)()


def brute_force(kbs, context):
    rows = []
    for row, clauses in enumerate(all_clauses(kbs)):
        models, priors = models_of(clauses, n := kbs.n_atoms[row]), context.priors[row]
        weights = np.where(models, priors[:n], 1 - priors[:n]).prod(axis=1)
        rows.append(weights @ models / weights.sum() if len(models) else np.full(n, np.nan))
    return rows


def test_a_solvers_candidates_are_checked_and_scored():
    result = jaxsat.solve(KBS, Guess(tries=3))
    assert set(result.status) == {"sat", "unknown"}
    assert set(result.method) == {"Guess"}
    for row, clauses in enumerate(all_clauses(KBS)):
        best = {*result.diagnostics["best"][row].tolist()}
        assert result.diagnostics["broken"][row] == sum(map(best.isdisjoint, clauses))
        assert is_model(result.model[row], clauses) == (result.status[row] == "sat")
    part = jaxsat.solve(KBS[::-5], Guess, tries=3, progress=lambda *_: None)
    assert part.to_arrow()["guesses"].to_pylist() == result.diagnostics["guesses"][::-5].tolist()
    assert len(jaxsat.solve(KBS[:0], Guess())) == len(jaxsat.marginals(KBS[:0], Lean())) == 0


def test_unsat_needs_a_declaration_and_a_claimed_model_is_checked():
    def claims(kbs):
        return {"values": np.zeros((2, 2), bool), "status": ["sat", "unsat"]}

    with pytest.warns(jaxsat.JaxsatWarning) as caught:
        result = jaxsat.solve(TWO, solver(claims))
    assert [str(x.message)[:22] for x in caught] == [
        "kb-0: a model failed i",
        "kb-1: Mine says unsat,",
    ]
    assert (set(result.status), result.reason.tolist()) == (
        {"unknown"},
        ["check_failed", "claimed"],
    )
    with pytest.warns(jaxsat.JaxsatWarning, match="a fault in Mine"):
        result = jaxsat.solve(TWO, solver(claims, is_complete=True))
    assert (result.status[1], result.reason[1]) == ("unsat", "claimed")


def test_a_kb_past_the_limit_never_reaches_the_method():
    small = type("Small", (Guess,), {"size_limit": jaxsat.Limit(atoms=3)})()
    with pytest.warns(jaxsat.JaxsatWarning, match="too large: it takes at most 3 atoms"):
        result = jaxsat.solve(KBS, small)
    fits, whole = KBS.n_atoms <= 3, jaxsat.solve(KBS, Guess())
    assert result.reason.tolist() == np.where(fits, whole.reason, "too_large").tolist()
    assert (result.model == whole.model * fits[:, None]).all()
    assert (
        result.diagnostics["guesses"].tolist()
        == np.where(fits, whole.diagnostics["guesses"], None).tolist()
    )
    with pytest.warns(jaxsat.JaxsatWarning, match="too large: it takes at most 1 atoms; use the"):
        assert not jaxsat.marginals(
            TWO, estimator(None, size_limit=jaxsat.Limit(atoms=1))
        ).answered.any()


@pytest.mark.parametrize(
    ("returned", "message"),
    [
        (None, r"must return values \[kb, atom\], not None"),
        ({"value": 1}, "a dict without 'values'"),
        (np.zeros((2, 3), bool), r"shape \(2, 3\); they need the shape \(2, 2\)"),
        (np.zeros((2, 2)), "must return bools, not float64"),
        ({"values": np.eye(2) > 0, "work": 7}, "work of the shape .*one for each KB"),
        ({"values": np.eye(2) > 0, "status": ["yes", "sat"]}, "the status 'yes'"),
        ({"values": np.eye(2) > 0, "model": [1, 2]}, "cannot name a diagnostic 'model'"),
    ],
)
def test_a_wrong_form_names_the_users_function(returned, message):
    with pytest.raises(jaxsat.MethodError, match=rf"test_own_code.py:\d+: Mine.solve .*{message}"):
        jaxsat.solve(TWO, solver(lambda _: returned))


def test_an_exception_names_the_users_line_and_keeps_its_cause(cli, cnf, mine):
    with pytest.raises(jaxsat.MethodError, match="raised ZeroDivisionError") as caught:
        jaxsat.solve(TWO, solver(lambda _: 1 / 0))
    assert isinstance(caught.value.__cause__, ZeroDivisionError)
    for text, message in (
        (
            "import jaxsat\nclass A(jaxsat.Solver):\n  def solve(self, k, c):\n    [][0]",
            "bad.py:4: ",
        ),
        ("\nclass A(:", "bad.py:2: "),
        ("\n\nimport not_there", "bad.py:3: loading bad:A raised ModuleNotFoundError"),
        (
            "import jaxsat\nclass A(jaxsat.Solver):\n  size_limit: int = 3",
            "bad.py:2: A: jaxsat uses",
        ),
        ("import jaxsat\nclass AA(jaxsat.Solver): pass", "did you mean 'AA'"),
        ("import jaxsat\nclass A(jaxsat.Family): pass", "a jaxsat.Family, not a jaxsat.Solver"),
    ):
        cnf(text, "bad.py")
        outcome = cli("solve", cnf("p cnf 1 1\n1 0"), "--method", "bad:A")
        assert (outcome.code in (1, 2), message in outcome.err) == (True, True), outcome.err
    assert "no file nowhere.py" in cli("solve", "kb.cnf", "--method", "nowhere:A").err


def test_an_estimator_gets_priors_evidence_and_helper_atoms(monkeypatch):
    monkeypatch.setattr("jaxsat.logic.cnf._MOST_CLAUSES", 2)
    exact, kbs = estimator(brute_force, takes_priors=True), KBS[KBS.n_atoms > 1]
    known = {"priors": {2: 0.2}, "given": [-1]}
    ours, theirs = (jaxsat.marginals(kbs, method, **known) for method in ("exact", exact))
    np.testing.assert_allclose(theirs.probabilities, ours.probabilities)
    assert set(theirs.status) == {"converged", "unknown"}

    kb = jaxsat.KnowledgeBase("(a & b & c) | (b & c & d) | (c & d & e) | (e & a & b) | (a & c & e)")
    assert kb.to_batch().store.max_atoms > 5
    assert kb.probability("a | e", method=exact) == pytest.approx(kb.probability("a | e"))
    with pytest.warns(jaxsat.JaxsatWarning, match="weights are ignored"):
        unweighted = jaxsat.marginals(TWO[0], estimator(brute_force), priors=0.3)
    assert unweighted.probabilities[0] == pytest.approx(2 / 3)


def test_an_estimator_cannot_pass_off_nonsense():
    with pytest.warns(jaxsat.JaxsatWarning, match=r"kb-1: Mine gave .*not all in \[0, 1\]"):
        result = jaxsat.marginals(TWO, estimator(lambda *_: [[1 + 1e-7, 0.5], [2, 0.5]]))
    assert (result.status.tolist(), result.probabilities[0, 0]) == (
        ["converged", "check_failed"],
        1,
    )
    bold = {"probabilities": np.eye(2), "status": ["exact", "unsat"]}
    with pytest.warns(jaxsat.JaxsatWarning, match="does not declare"):
        assert jaxsat.marginals(TWO, estimator(lambda *_: bold)).status.tolist() == [
            "converged",
            "unknown",
        ]
    assert (
        jaxsat.marginals(TWO, estimator(lambda *_: bold, is_exact=True)).status.tolist()
        == bold["status"]
    )


def test_the_main_job_scores_it_beside_ours(tmp_path, cli, mine):
    kbs = jaxsat.random_kbs(30, 8, 20, family=Ring(reach=4), satisfiable=True)
    both = ["analytic", Lean(), Lean(strength=2)]
    summary = jaxsat.run(kbs, estimators=both, out=tmp_path / "run.parquet")
    truth = np.array([models_of(clauses, 8).mean(axis=0) for clauses in all_clauses(kbs)])
    for name, strength in (("Lean", 0.5), ("Lean(strength=2.0)", 2)):
        estimates = Lean(strength=strength).estimate(kbs, None)["probabilities"]
        assert summary.errors[name] == pytest.approx(
            np.linalg.norm(estimates - truth, axis=1).mean()
        )
    about = json.loads(pq.read_metadata(tmp_path / "run.parquet").metadata[b"jaxsat"])
    assert [set(about["methods"][x]["code"]) - {"python"} for x in ("analytic", "Lean")] == [
        {"revision"},
        {"revision", "digest"},
    ]
    with pytest.raises(jaxsat.InputError, match="never run code"):
        jaxsat.run_kbs(tmp_path / "run.parquet")
    assert all_clauses(jaxsat.run_kbs(tmp_path / "run.parquet", family=Ring)) == all_clauses(kbs)

    flags = "--family mine:Ring --reach 4 --atoms 8 --clauses 20 --only sat --count 30 --strength 2"
    (record,) = cli("run", *flags.split(), "--estimators", "bp,mine:Lean", "--json").records
    assert record["errors"]["mine:Lean"] == pytest.approx(summary.errors["Lean(strength=2.0)"])


def test_the_other_commands_and_calls_take_them(cli, cnf, mine, tmp_path):
    kb = cnf("p cnf 2 1\n1 2 0")
    (record,) = cli("solve", kb, "--method=mine:Guess", "--tries", 9, "--json").records
    assert (record["method"], record["status"], record["guesses"] <= 9) == (
        "mine:Guess",
        "sat",
        True,
    )
    assert "[bold]guesses[/bold]" in cli("solve", "--method", "mine:Guess", "--help").out
    (record,) = cli("marginals", kb, "--method", f"{mine}:Lean", "--strength", 0, "--json").records
    assert (record["probabilities"], record["votes"]) == ([0.5, 0.5], 2)
    flags = ("--family", "mine:Ring", "--reach", 3, "--count", 4, "--atoms", 7, "--seed", 2)
    assert cli("generate", *flags, "--out", "set.parquet").code == 0
    drawn = jaxsat.random_kbs(4, 7, seed=2, family=Ring(), reach=3)
    assert all_clauses(jaxsat.read("set.parquet")) == all_clauses(drawn)
    assert csp.solve(csp.queens(1), Guess()).status == "sat"
    assert len(wumpus.play(Lean(), wumpus.random_boards(2)).score) == 2


def test_a_familys_kb_depends_on_the_seed_and_its_number_alone():
    kbs = jaxsat.random_kbs(40, 12, (10, 30), family=Ring(reach=3))
    assert all_clauses(kbs[:7]) == all_clauses(
        jaxsat.random_kbs(7, 12, (10, 30), family=Ring(reach=3))
    )
    assert (
        len({str(x) for x in all_clauses(kbs + jaxsat.random_kbs(9, 12, 20, seed=1, family=Ring))})
        == 49
    )
    assert (kbs.n_clauses.min() >= 10, kbs.n_clauses.max() <= 30, len({*kbs.n_clauses}) > 9) == (
        True,
    ) * 3
    gaps = [np.ptp(np.abs(clause)) for clauses in all_clauses(kbs) for clause in clauses]
    assert set(gaps) == {2, 11}
    refuted = jaxsat.random_kbs(5, 6, 30, family=Ring(), satisfiable=False)
    assert not any(len(models_of(clauses, 6)) for clauses in all_clauses(refuted))


@pytest.mark.parametrize(
    ("clauses", "message"),
    [
        ([[1, 0]], "returned clause 0: 0 is not"),
        ([[9]], "9 is not a literal"),
        ([1], "a list of clauses"),
    ],
)
def test_a_familys_mistake_is_named(clauses, message):
    family = type("Mine", (jaxsat.Family,), {"draw": lambda *_: clauses})
    with pytest.raises(jaxsat.MethodError, match=f"Mine.draw .*{message}"):
        jaxsat.random_kbs(1, 3, family=family)


def test_fields_are_checked_by_their_types():
    @dataclasses.dataclass
    class Typed(jaxsat.Solver):
        rate: float = 1
        mode: Literal["a", "b"] = "a"
        most: "int | None" = None
        name: str = "typed"
        untyped = 3

    assert (repr(Typed(most=2).with_options(rate=np.float32(2)).rate), Typed.name) == (
        "2.0",
        "typed",
    )
    for options, message in (
        ({"rate": "x"}, "must be a number"),
        ({"mode": "c"}, "choose from a, b"),
        ({"most": 1.5}, "whole number"),
        ({"rat": 1}, "did you mean 'rate'"),
        ({"untyped": 1}, "write untyped: int = "),
    ):
        with pytest.raises(jaxsat.OptionError, match=message):
            Typed().with_options(**options)


def test_an_installed_package_adds_its_own(tmp_path, mine, cli, monkeypatch):
    (site := tmp_path / "site-packages").mkdir()
    mine.rename(site / "their_package.py")
    (info := site / "their_package-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: their-package\nVersion: 1\n")
    entries = {"solvers": "guess", "estimators": "lean", "families": "ring"}
    (info / "entry_points.txt").write_text(
        "".join(f"[jaxsat.{k}]\n{x} = their_package:{x.title()}\n" for k, x in entries.items())
    )
    monkeypatch.syspath_prepend(site)
    importlib.invalidate_caches()
    kbs = jaxsat.random_kbs(4, 6, 6, family="ring", reach=3)
    assert (jaxsat.solve(kbs, "guess").method[0], jaxsat.marginals(kbs, "lean").method[0]) == (
        "guess",
        "lean",
    )
    assert cli("generate", "--family", "ring", "--reach", 4).code == 0
    spec = {"count": 3, "kb": {"family": "ring"}, "method": {"name": "guess", "tries": [1, 2]}}
    assert [row["guesses"] <= 2 for row in jaxsat.sweep(spec, "out").summary()] == [True, True]
    with pytest.raises(jaxsat.OptionError, match="did you mean 'guess'"):
        jaxsat.solve(kbs, "gues")

    from jaxsat.cli.doctor.checks import all_checks

    assert {"solver guess", "estimator lean"} <= all_checks().keys()
    del sys.modules["their_package"]


@pytest.mark.slow
def test_dask_workers_need_no_copy_of_the_code(mine, tmp_path):
    import distributed

    (tmp_path / "helper.py").write_text("def twice(x):\n    return 2 * x\n")
    mine.write_text(
        mine.read_text()
        .replace("import jaxsat", "import helper, jaxsat")
        .replace('"guesses": used', '"guesses": helper.twice(used)')
    )
    spec = {"count": 20, "kb": {"family": "mine:Ring", "reach": [3, 4], "ratio": 2}}
    spec["method"] = {"name": ["mine:Guess", "mine:Drift"], "tries": [2, 9]}
    (elsewhere := tmp_path / "elsewhere").mkdir()
    local = {"host": "127.0.0.1", "dashboard_address": None, "processes": False, "n_workers": 0}
    with distributed.LocalCluster(**local, protocol="tcp") as cluster:
        arguments = [
            cluster.scheduler_address,
            "--host",
            "127.0.0.1",
            "--no-dashboard",
            "--no-nanny",
        ]
        command = [
            sys.executable,
            "-m",
            "distributed.cli.dask_worker",
            *arguments,
            "--nthreads",
            "1",
        ]
        with subprocess.Popen(command, cwd=elsewhere, stderr=subprocess.DEVNULL) as worker:
            try:
                with distributed.Client(cluster, set_as_default=False) as client:
                    client.wait_for_workers(1, timeout=120)
                    rows = jaxsat.sweep(spec, "cluster", scheduler=client).rows()
            finally:
                worker.kill()
    exact = ["setting", "index", "satisfiable", "guesses"]
    assert rows.select(exact) == jaxsat.sweep(spec, "here").rows().select(exact)
    assert (max(rows["guesses"].drop_null().to_pylist()), rows["steps"].null_count) == (18, 80)
    del sys.modules["helper"]
