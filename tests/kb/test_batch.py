import numpy as np
import pytest
from pysat.formula import CNF

import jaxsat
from jaxsat.kb.simplify import compact, simplify
from tests.oracles import all_clauses, is_model, messy_kbs, models_of

pytestmark = pytest.mark.usefixtures("route")

MIXED = [[[1, -2], [2]], [], [[3, 1, -3], [], [1, 2, 4]]]


def test_mixed_sizes_and_padding():
    kbs = jaxsat.from_clauses(MIXED)
    assert (kbs.n_atoms.tolist(), kbs.n_clauses.tolist()) == ([2, 0, 4], [2, 0, 3])
    literals, real = kbs.padded()
    assert literals.tolist() == [[[1, -2, 0], [2, 0, 0]], [[0] * 3] * 2, [[0, 0, 0], [1, 2, 4]]]
    assert real.tolist() == [[True, True], [False, False], [True, True]]


@pytest.mark.parametrize(
    ("index", "rows"),
    [
        (-1, [2]),
        (np.int64(1), [1]),
        (slice(None, None, -1), [2, 1, 0]),
        (slice(1, 9), [1, 2]),
        ([2, 0, 2], [2, 0, 2]),
        ([], []),
        (np.array([True, False, True]), [0, 2]),
    ],
)
def test_indexing_gives_a_batch(index, rows):
    kbs = jaxsat.from_clauses(MIXED)
    assert all_clauses(kbs[index]) == [kbs.clauses(row) for row in rows]
    assert kbs[index].names == [f"kb-{row}" for row in rows]


def test_pysat_formulas_and_arrays_are_clause_lists():
    kbs = jaxsat.from_clauses([CNF(from_clauses=[[1, -2]]), np.array([[1, -2]])], n_atoms=[2, 3])
    assert (all_clauses(kbs), kbs.n_atoms.tolist()) == ([[[1, -2]]] * 2, [2, 3])


@pytest.mark.parametrize(
    "literal", [0, 4, -4, 1.0, "1", None, True, 2**70, -(2**31), np.int64(2**32 + 1)]
)
def test_a_bad_literal_is_located(literal):
    with pytest.raises(jaxsat.InputError, match=r"KB 1, clause 0: .* is not a literal"):
        jaxsat.from_clauses([[[1]], [[2, literal]]], n_atoms=3)


def test_bad_nesting_and_atom_counts():
    with pytest.raises(jaxsat.InputError, match=r"for one KB, write \[clauses\]"):
        jaxsat.from_clauses([[1, -2], [2]])
    with pytest.raises(jaxsat.InputError, match="expected a KBBatch"):
        jaxsat.solve([[[1]]])
    for n_atoms in (-1, 2.5, [1, 2], 10**9):
        with pytest.raises(jaxsat.OptionError, match="n_atoms"):
            jaxsat.from_clauses([[[1]]], n_atoms)


def test_the_model_check_agrees_with_sets():
    clauses, sizes = messy_kbs(500, 6, 5, seed=2)
    values = np.random.default_rng(2).random((500, 6)) < 0.5
    models = np.where(values, 1, -1) * np.arange(1, 7)
    checked = jaxsat.from_clauses(clauses, sizes).store.satisfied_by(values)
    assert checked.tolist() == list(map(is_model, models, clauses))


def test_propagation_and_compaction_keep_the_models():
    clauses, sizes = messy_kbs(400, 7, 10, seed=3)
    simplified = simplify(jaxsat.from_clauses(clauses, sizes).store, propagate=True)
    small = compact(simplified.store)
    assert simplified.store.widths.min() == 2
    assert 0 < simplified.refuted.sum() < 400
    for row, n_atoms in enumerate(sizes):
        expected = models_of(clauses[row], n_atoms)
        if simplified.refuted[row]:
            assert len(expected) == 0
            continue
        atoms = np.flatnonzero(small.used[row]) + 1
        rest = [[np.sign(x) * atoms[abs(x) - 1] for x in c] for c in small.store.clauses(row)]
        units = [[sign * atom] for atom, sign in enumerate(simplified.forced[row], 1) if sign]
        assert np.array_equal(models_of(rest + units, n_atoms), expected)


def test_propagation_follows_a_long_chain():
    chain = [[1]] + [[-atom, atom + 1] for atom in range(1, 3000)]
    simplified = simplify(jaxsat.from_clauses([chain, [*chain, [-3000]]]).store, propagate=True)
    assert (simplified.forced[0] == 1).all()
    assert simplified.refuted.tolist() == [False, True]
