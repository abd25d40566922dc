"""Work that cannot succeed is refused at once, with a remedy that does."""

import re

import pytest

import jaxsat
from jaxsat.core.limits import QUADRATIC
from jaxsat.experiments.sweeps import api
from jaxsat.families import api as sampling
from tests.methods import known_to


def spec_text(task, atoms, method, more=""):
    top = f'task = "{task}"\ncount = 3\ntruth = false'
    return f"{top}\n[kb]\natoms = {atoms}\n{more}\n[method]\n{method}"


@pytest.mark.parametrize(
    ("task", "atoms", "method", "named"),
    [
        ("solve", 40, 'name = ["cdcl", "exact"]', "exact: the truth table"),
        ("solve", 100_001, 'name = "poincare"', "poincare: the descent takes"),
        ("marginals", 21_000, "", "auto: the samplers"),
        ("run", 600, 'name = "cdcl"\nestimators = "mve"', "mve: geometry"),
    ],
)
def test_a_sweep_checks_its_sizes_first(
    task, atoms, method, named, cli, cnf, tmp_path, monkeypatch
):
    monkeypatch.setattr(jaxsat.methods.AutoEstimator, "size_limit", QUADRATIC)  # quicker to pass
    spec = cnf(spec_text(task, [10, atoms], method), "spec.toml")
    for flags in (["--dry-run"], ["--out", tmp_path / "out"]):
        outcome = cli("sweep", spec, *flags)
        assert outcome.code == 1
        assert f"at atoms = {atoms}, seed = 0: the KBs are too large for {named}" in outcome.err
    assert list(tmp_path.iterdir()) == [spec]


def test_unused_atoms_do_not_count_against_a_sweep(cnf, tmp_path):
    spec = cnf(spec_text("solve", 1000, 'name = "exact"', "clauses = 5"), "spec.toml")
    assert jaxsat.sweep(spec, tmp_path / "out").summary()[0]["status_sat"] == 3


def test_a_sweep_that_has_begun_still_resumes(cli, cnf, tmp_path):
    spec = cnf(spec_text("solve", 40, 'name = "exact"'), "spec.toml")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(api, "check_sizes", lambda *_: None)
        jaxsat.sweep(spec, tmp_path / "out")
    outcome = cli("sweep", spec, "--out", tmp_path / "out")
    assert (outcome.code, "warning:" in outcome.err) == (0, True)
    assert "3 unknown (3 too_large)" in outcome.out


def test_the_summary_counts_each_status(cnf, tmp_path):
    jaxsat.write(jaxsat.random_kbs(1, 40, 80), tmp_path / "kbs")
    cnf("p cnf 1 2\n1 0 -1 0", "kbs/no.cnf"), cnf("p cnf 1 0", "kbs/yes.cnf")
    spec = {"kb": {"files": str(tmp_path / "kbs")}, "method": {"name": ["exact", "cdcl"]}}
    with pytest.warns(jaxsat.JaxsatWarning, match="1 of 3 KBs tried are too large for exact"):
        rows = jaxsat.sweep(spec, tmp_path / "out").summary()
    keys = ("status_sat", "status_unsat", "status_unknown", "reason_too_large")
    assert [[row[key] for key in keys] for row in rows] == [[1, 1, 1, 1], [2, 1, 0, 0]]


def test_a_hopeless_family_is_refused_without_a_draw(cli, cnf, monkeypatch):
    monkeypatch.setattr(sampling, "solve_with", None)
    outcome = cli("generate", "--atoms", 100, "--clauses", 2000, "--only", "sat")
    assert (outcome.code, "under 1 in 10^85 KBs" in outcome.err) == (2, True)
    spec = cnf(spec_text("solve", 100, "", 'ratio = 20\nonly = "sat"'), "spec.toml")
    assert "under 1 in 10^85" in cli("sweep", spec, "--dry-run").err
    assert len(jaxsat.random_kbs(1, 100, 2000, planted=True, satisfiable=True)) == 1


def chain(end, step):
    return jaxsat.from_clauses([[[a, a + 1] for a in range(1, end, step)]])


@pytest.mark.parametrize(
    ("kbs", "method", "able"),
    [
        (chain(40, 1), "exact", ["count", "corners", "bp"]),
        (chain(20_002, 2), "exact", ["count", "bp"]),
        (chain(600, 2), "mve", ["count", "corners", "bp"]),
        (jaxsat.random_kbs(1, 200, 600), "exact", ["corners", "bp"]),
        (jaxsat.random_kbs(1, 21_000, 63_000), "corners", ["bp"]),
        (jaxsat.random_kbs(1, 18, 5100, 12), "mve", ["exact", "count", "corners", "bp"]),
    ],
)
def test_a_size_error_names_only_methods_that_work(kbs, method, able):
    with pytest.warns(jaxsat.JaxsatWarning, match="too large") as caught:
        jaxsat.marginals(kbs, method, **known_to("marginals", method, max_work=10**7))
    assert re.findall(r"(?:method|or) (\w+)", str(caught[0].message).partition(";")[2]) == able
    assert all(jaxsat.marginals(kbs, name).answered[0] for name in able)


@pytest.mark.parametrize(("n_atoms", "is_named"), [(20, True), (600, False)])
def test_so_does_that_of_psat(n_atoms, is_named):
    problem = jaxsat.PsatProblem([[atom] for atom in range(1, n_atoms + 1)], [0.5] * n_atoms)
    with pytest.warns(jaxsat.JaxsatWarning, match="too large") as caught:
        jaxsat.psat(problem, "exact")
    assert ("geometric" in str(caught[0].message)) == is_named
