"""Public CNF files with known answers. They are not part of this repository."""

import csv
import json
import warnings
from pathlib import Path

import pytest

import jaxsat
from tests.native.support import needs_native

DATA = Path(__file__).parents[2] / "shared" / "data"
pytestmark = pytest.mark.skipif(
    not DATA.is_dir(), reason="the public files are not in ../shared/data"
)
FORMATS = {".cnf": "XOR", ".wcnf": "WCNF", ".qdimacs": "QDIMACS"}


@pytest.fixture(scope="module")
def expected():
    with (DATA / "expected.tsv").open() as table:
        return list(csv.DictReader(table, delimiter="\t"))


def read(rows):
    with warnings.catch_warnings(action="ignore", category=jaxsat.JaxsatWarning):
        return jaxsat.read(*(DATA / row["file"] for row in rows))


def test_sizes_and_verdicts(expected):
    rows = [row for row in expected if row["answer"] != "refuse"]
    kbs = read(rows)
    found = zip(kbs.n_atoms, kbs.n_clauses, jaxsat.solve(kbs).status, strict=True)
    assert list(found) == [(int(row["atoms"]), int(row["clauses"]), row["answer"]) for row in rows]


@pytest.mark.filterwarnings("ignore:.*projection is ignored:jaxsat.JaxsatWarning")
def test_model_counts(expected):
    rows = [row for row in expected if row["models"] and int(row["atoms"]) <= 30]
    counts = jaxsat.marginals(read(rows), "exact").diagnostics["models"]
    assert counts.tolist() == [int(row["models"]) for row in rows]


def test_other_formats_are_named(expected):
    paths = [DATA / row["file"] for row in expected if row["answer"] == "refuse"]
    assert paths
    for path in paths:
        with pytest.raises(jaxsat.InputError, match=rf":\d+: this is {FORMATS[path.suffix]}"):
            jaxsat.read(path)


@pytest.mark.parametrize(
    ("name", "atom", "probability"),
    [
        ("tiny-weights.cnf", 1, 1 / 11),
        ("tiny-false-weights.cnf", 1, 1 / 2),
        ("many-rare-atoms.cnf", 1, 0.75),
        ("minic2d-weights.cnf", 2, 0.2 / 0.92),
        ("cachet-w-lines.cnf", 2, 0.2 / 0.92),
    ],
)
def test_the_weighted_cases(name, atom, probability):
    result = jaxsat.marginals(jaxsat.read(DATA.parent / "cases" / name))
    assert result.probabilities[0, atom - 1] == pytest.approx(probability, rel=1e-14)


def test_dubois100_has_a_clause_on_each_line():
    with pytest.warns(jaxsat.JaxsatWarning, match="a clause on each line"):
        assert jaxsat.solve(jaxsat.read(DATA / "structured/dubois100.cnf")).status[0] == "unsat"


def test_the_descent_solves_uf20():
    result = jaxsat.solve(jaxsat.read(DATA / "satlib" / "uf20-91"), "poincare")
    assert (result.status == "sat").mean() >= 0.98


@needs_native
def test_the_structured_files_are_exact_by_default():
    for name, expected in json.loads((DATA / "structured/expected.json").read_text()).items():
        result = jaxsat.marginals(read([{"file": f"structured/{name}"}]))
        assert result.diagnostics["models"][0] == int(expected["models"])
        assert result.status[0] == ("exact" if int(expected["models"]) else "unsat")
        if "probabilities" in expected:
            assert result.probabilities[0] == pytest.approx(expected["probabilities"], abs=1e-11)


def test_the_cases_that_need_counting():
    def case(name):
        return jaxsat.read(DATA.parent / "cases" / f"{name}.cnf")

    for name, atom, value in (
        ("equal-atoms", 27, 0.6),
        ("feature-tree", 1, 0.8),
        ("long-chain", 7, 7 / 502),
    ):
        assert jaxsat.marginals(case(name)).probabilities[0, atom - 1] == pytest.approx(value)
    assert jaxsat.marginals(case("six-pigeons")).status[0] == "unsat"
    counts = [
        jaxsat.count(case(x)).counts[0] for x in ("wide-clause", "projected", "projected-2020")
    ]
    assert counts == [2**250 - 1, 2, 2]
