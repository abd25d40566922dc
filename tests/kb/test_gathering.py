"""Batches from arrays, from other libraries' formulas, and from batches."""

import cnfgen
import jax.numpy as jnp
import numpy as np
import pytest
from pysat.formula import CNF, WCNF, CNFPlus

import jaxsat
from tests.oracles import all_clauses, messy_kbs

PADDED = np.array([[[1, 0, -2], [0, 0, 0], [3, 3, 0]], [[0, 0, 0], [2, -2, 1], [0, 0, -1]]])


@pytest.mark.parametrize("convert", [np.asarray, jnp.asarray, lambda x: x.astype(np.int8)])
def test_zeros_are_padding_in_arrays_at_any_level(convert):
    for given in (
        convert(PADDED),
        [convert(kb) for kb in PADDED],
        [[convert(clause) for clause in kb] for kb in PADDED],
    ):
        kbs = jaxsat.from_clauses(given)
        assert all_clauses(kbs) == [[[1, -2], [3]], [[-1]]]
        assert (kbs.n_atoms.tolist(), kbs.n_clauses.tolist()) == ([3, 2], [2, 2])
    assert jaxsat.from_clauses([[list(convert(np.array([1, -2])))]]).clauses(0) == [[1, -2]]


@pytest.mark.usefixtures("route")
def test_it_reads_what_padded_writes():
    kbs = jaxsat.from_clauses(*messy_kbs(300, 6, 8, seed=0))
    expected, (literals, mask) = all_clauses(kbs), kbs.padded()
    assert any([] in clauses for clauses in expected)
    assert all_clauses(jaxsat.from_clauses((literals, mask), kbs.n_atoms)) == expected
    assert all_clauses(jaxsat.from_clauses(literals)) == [[*filter(None, x)] for x in expected]
    for shape in ((0, 0, 0), (2, 0, 0), (2, 3, 0), (0, 2, 3)):
        assert all_clauses(jaxsat.from_clauses(np.zeros(shape, int))) == [[]] * shape[0]


def test_a_batch_does_not_change_with_the_array_that_it_came_from():
    literals = np.array([[[1, 2]]], np.int32)
    kbs = jaxsat.from_clauses(literals)
    literals[:] = 0
    assert kbs.clauses(0) == [[1, 2]]


@pytest.mark.parametrize(
    ("given", "complaint"),
    [
        (PADDED / 1, "not float64"),
        (PADDED[0], r"for one KB, write \[clauses\]"),
        (PADDED * 2, "KB 0, clause 1: 6 is not a literal"),
        (PADDED * 2**32, "KB 0, clause 0: 4294967296 is not a literal"),
        (np.full((1, 1, 1), -128, np.int8), "-128 is not a literal"),
        ((PADDED, np.ones((2, 2), bool)), "the mask must be"),
        ([WCNF()], "more than clauses"),
        ([CNFPlus(from_string="p cnf+ 2 1\n1 2 <= 1")], "more than clauses"),
        ([jaxsat.from_clauses([[[1]]])], "jaxsat.join"),
    ],
)
def test_what_cannot_be_read_is_named(given, complaint):
    with pytest.raises(jaxsat.InputError, match=complaint):
        jaxsat.from_clauses(given, 5)


def test_formulas_keep_the_atoms_that_they_declare():
    ours, theirs = CNF(from_clauses=[[1, -2]]), cnfgen.CNF([[1, -2]])
    ours.nv = 4
    theirs.update_variable_number(5)
    kbs = jaxsat.from_clauses([ours, theirs, cnfgen.PigeonholePrinciple(3, 3)])
    assert jaxsat.count(kbs).counts.tolist() == [12, 24, 6]
    assert [jaxsat.from_clauses(x).n_atoms.tolist() for x in (ours, theirs)] == [[4], [5]]
    assert jaxsat.from_clauses(ours, 2).n_atoms.tolist() == [2]


def test_joined_parts_are_the_batch_again_and_other_kbs_get_numbers_of_their_own(cnf):
    kbs = jaxsat.random_kbs(9, 12, 30)
    again = jaxsat.join([kbs[5:], kbs[:0], kbs[:5]])
    order, walk = [*range(5, 9), *range(5)], lambda own: jaxsat.solve(own, "walksat").model
    assert (again.names, walk(again).tolist()) == (kbs[order].names, walk(kbs)[order].tolist())

    file = jaxsat.read(path := cnf("p cnf 2 1\nc p weight 1 0.25 0\n1 0\n"))
    mixed = kbs[:2] + jaxsat.from_clauses([[[1, -1], [2]]]) + file
    assert mixed.names == ["kb-0", "kb-1", "kb-2", str(path)]
    assert mixed.n_clauses.tolist() == [30, 30, 2, 1]
    assert jaxsat.count(mixed).weighted[3] == jaxsat.count(file).weighted[0]
    assert len(jaxsat.join([])) == 0
    with pytest.raises(jaxsat.InputError, match="expected a KBBatch"):
        jaxsat.join([kbs, [[1]]])


@pytest.mark.parametrize("scalar", [np.asarray, jnp.asarray, lambda x: np.asarray(x)[()]])
def test_options_take_scalars(scalar):
    def run(own):
        kbs = jaxsat.random_kbs(own(3), own(6), (own(5), own(9)), seed=own(2), planted=own(True))
        options = {"xi": own(0.5), "seed": own(1), "propagate": own(False), "given": [own(1)]}
        return jaxsat.marginals(kbs[own(1)], "analytic", priors={2: own(0.25)}, **options)

    np.testing.assert_array_equal(run(scalar).probabilities, run(lambda x: x).probabilities)
    with pytest.raises(jaxsat.OptionError, match=r"seed must be a whole number, not 0\.5"):
        jaxsat.random_kbs(1, 5, seed=scalar(0.5))
