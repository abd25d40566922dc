import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxsat
from tests.oracles import models_of


def chances(values, probabilities):
    return np.where(values, probabilities, 1 - probabilities).prod(axis=-1)


@pytest.mark.parametrize("k", [1, 10, 128, 200])
def test_the_top_k_match_enumeration(k):
    batch = np.random.default_rng(k).choice([0, 0.1, 0.37, 0.5, 0.8, 0.95, 1], (30, 7))
    top = jaxsat.most_probable(batch, k)
    for row, probabilities in enumerate(batch):
        best = np.pad(np.sort(chances(models_of([], 7), probabilities))[::-1], (0, 100))[:k]
        possible = top.values[row][top.weights[row] > 0]
        assert_allclose(top.weights[row], best / best.sum())
        assert_allclose(chances(possible, probabilities), best[best > 0])
        assert len(np.unique(possible, axis=0)) == len(possible)
        assert top.coverage[row] == pytest.approx(best.sum())


def test_a_sentences_probability_from_all_assignments_is_exact():
    probabilities, cnf = np.array([0.2, 0.9, 0.6, 0.5]), [[1, -2, 3], [-1, 4], [2, 2]]
    expected = chances(models_of(cnf, 4), probabilities).sum()
    top = jaxsat.most_probable(probabilities, 16)
    assert [top.probability(query) for query in (cnf, [], [[]])] == pytest.approx([expected, 1, 0])


def test_many_atoms_need_no_enumeration():
    top = jaxsat.most_probable(np.linspace(0.6, 0.9, 3000), 3)
    assert [np.flatnonzero(~values).tolist() for values in top.values] == [[], [0], [1]]


def test_padding_and_unanswered_kbs():
    top = jaxsat.most_probable([[0.75, np.nan], [np.nan, np.nan]], 4)
    assert_allclose(top.probability([[1]]), [0.75, np.nan])


def test_bad_arguments():
    for probabilities, k in (([1.5], 1), ([0.5], 0), (0.5, 1), ([0.5] * 10**4, 10**5)):
        with pytest.raises(jaxsat.OptionError):
            jaxsat.most_probable(probabilities, k)
    for query in ([[2]], [1]):
        with pytest.raises(jaxsat.OptionError):
            jaxsat.most_probable([0.5]).probability(query)
