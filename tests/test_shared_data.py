"""Public CNF files with known answers. They are not part of this repository."""

import csv
import warnings
from pathlib import Path

import pytest

import jaxsat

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


def test_the_descent_solves_uf20():
    result = jaxsat.solve(jaxsat.read(DATA / "satlib" / "uf20-91"), "poincare")
    assert (result.status == "sat").mean() >= 0.98
