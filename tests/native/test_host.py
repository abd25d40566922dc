"""The library's passes over clauses give exactly what their NumPy forms give."""

import warnings
from dataclasses import fields, is_dataclass

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import jaxsat
from jaxsat.core import native
from jaxsat.io import dimacs, scanning
from jaxsat.kb.simplify import compact, normalise, simplify
from jaxsat.kb.store import ClauseStore
from tests.native.support import needs_native
from tests.oracles import messy_kbs

pytestmark = needs_native


def both_ways(work):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv(native.SETTING, "none")
        portable = work()
    return work(), portable


def assert_same(a, b):
    if is_dataclass(a):
        for field in fields(a):
            assert_same(getattr(a, field.name), getattr(b, field.name))
    elif isinstance(a, tuple):
        for own, other in zip(a, b, strict=True):
            assert_same(own, other)
    else:
        assert_array_equal(a, b, strict=isinstance(a, np.ndarray))


@pytest.mark.parametrize("seed", range(40))
def test_random_families(seed):
    rng = np.random.default_rng(seed)
    n_atoms = int(rng.choice([3, 4, 6, 9, 40, 10**7]))
    width = sorted(rng.integers(1, min(n_atoms, 7) + 1, 2).tolist())
    clauses = sorted(rng.integers(0, 2 * min(n_atoms, 60) + 1, 2).tolist()) if n_atoms > 3 else 3
    family = (30, n_atoms, clauses, width, seed)
    assert_same(*both_ways(lambda: jaxsat.random_kbs(*family, planted=seed % 3 == 0)))


@pytest.mark.parametrize("propagate", [True, False])
@pytest.mark.parametrize("with_evidence", [True, False])
def test_normalising_simplifying_and_compacting(propagate, with_evidence):
    clauses, sizes = messy_kbs(800, 12, 25, seed=1)
    assumed = np.random.default_rng(1).choice([-1, 0, 1], (800, 12), p=[0.05, 0.9, 0.05])

    def work():
        kbs = jaxsat.from_clauses(clauses, sizes)
        given = (assumed * kbs.atom_mask()).astype(np.int8) if with_evidence else None
        simplified = simplify(kbs.store, propagate, given)
        return kbs.store, simplified, compact(simplified.store)

    assert_same(*both_ways(work))


def test_checking_and_choosing_rows():
    rng, store = np.random.default_rng(2), jaxsat.from_clauses(*messy_kbs(2000, 6, 5, seed=2)).store
    values, rows = rng.random((2000, 6)) < 0.5, rng.integers(0, 2000, 500)
    results = both_ways(
        lambda: (store.satisfied_by(values), store.take(rows), store.take(rows[:0]))
    )
    assert_same(*results)
    assert 200 < results[0][0].sum() < 1800


def test_a_batch_without_kbs():
    empty = ClauseStore.join([])
    assert_same(*both_ways(lambda: (compact(empty), empty.satisfied_by(np.zeros((0, 0), bool)))))


PIECES = [
    "0",
    "0\n",
    "\n",
    " ",
    "\t",
    "1",
    "-2",
    "3",
    "-",
    "+1",
    "-0",
    "00",
    "4",
    "c",
    "c 1 rain\n",
]
PIECES += [
    "%",
    "\n%\n0\n",
    "p cnf 3 2\n",
    "C\n",
    "x",
    "1.5",
    "9999999999",
    "c p weight 1 0.2 0\n",
    "\f",
]


def test_the_native_reader_takes_only_what_the_full_reader_takes_in_silence():
    def parse(text):
        with warnings.catch_warnings(record=True, action="always") as said:
            try:
                store, source = dimacs.parse_dimacs([text], "f", False)
                return (normalise(store), source), repr([str(x.message) for x in said])
            except jaxsat.InputError as error:
                return (), str(error)

    rng, taken = np.random.default_rng(3), 0
    for _ in range(3000):
        words = [
            "c 2 wet\n",
            "p",
            " cnf ",
            "3",
            " ",
            "2",
            "\n",
            "1 ",
            "-2",
            " 0\n",
            "3 ",
            "0",
            "\n",
        ]
        for _ in range(rng.integers(3)):
            place = rng.integers(len(words) + 1)
            words[place : place + rng.integers(2)] = [rng.choice(PIECES)]
        text = "".join(words)
        ours, expected = both_ways(lambda text=text: parse(text))
        assert_same(ours, expected)
        taken += bool(ours[0]) and scanning.scan_whole_file(text) is not None
    assert 1000 < taken < 2500
