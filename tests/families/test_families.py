import hashlib
from collections import Counter

import numpy as np
import pytest
from scipy.stats import chisquare

import jaxsat
from jaxsat import Context
from jaxsat.families.api import make_ensemble, sample
from jaxsat.families.uniform import Uniform
from tests.oracles import all_clauses, is_satisfiable


@pytest.mark.parametrize(
    ("n_atoms", "n_clauses", "width"),
    [(20, 91, 3), (3, 8, 3), (5, 70, 3), (1, 2, 1), (70, 5, 65), (4, 0, 2)],
)
def test_uniform_kbs_repeat_no_atom_or_clause(n_atoms, n_clauses, width):
    for clauses in all_clauses(jaxsat.random_kbs(50, n_atoms, n_clauses, width)):
        assert len(clauses) == len(set(map(frozenset, clauses))) == n_clauses
        for clause in clauses:
            atoms = set(map(abs, clause))
            assert len(atoms) == len(clause) == width
            assert atoms <= set(range(1, n_atoms + 1))


@pytest.mark.parametrize("n_clauses", [10, 60], ids=["redrawn", "chosen from all"])
def test_every_clause_is_equally_likely(n_clauses):
    kbs = all_clauses(jaxsat.random_kbs(4000, 5, n_clauses, 3, seed=1))
    for place in (0, -1):
        seen = Counter(frozenset(clauses[place]) for clauses in kbs)
        assert len(seen) == 80
        assert chisquare(list(seen.values())).pvalue > 1e-3


@pytest.mark.parametrize("most", [10, 100], ids=["redrawn", "chosen from all"])
def test_the_papers_mixed_family(most):
    kbs = jaxsat.random_kbs(3000, 5, (1, most), (1, 3), seed=2)
    counts = np.bincount(kbs.n_clauses)
    first_widths = np.bincount([len(clauses[0]) for clauses in all_clauses(kbs)])
    assert (counts[0], len(counts), first_widths[0], len(first_widths)) == (0, most + 1, 0, 4)
    assert chisquare(counts[1:]).pvalue > 1e-3
    assert chisquare(first_widths[1:]).pvalue > 1e-3


@pytest.mark.parametrize("shape", [(10, 120, 3), (3, 7, 3)])
def test_planted_kbs_have_a_model_far_past_the_threshold(shape):
    kbs = jaxsat.random_kbs(100, *shape, planted=True)
    assert all(map(is_satisfiable, all_clauses(kbs)))
    assert len({tuple(model) for model in jaxsat.solve(kbs).model}) >= 8


@pytest.mark.parametrize("wanted", [True, False])
def test_filtered_families(wanted):
    kbs = jaxsat.random_kbs(100, 10, 43, satisfiable=wanted)
    assert list(map(is_satisfiable, all_clauses(kbs))) == [wanted] * 100


@pytest.mark.parametrize("satisfiable", [None, True, False])
def test_kb_i_depends_on_the_seed_and_i_alone(satisfiable):
    whole = all_clauses(jaxsat.random_kbs(60, 10, 43, seed=5, satisfiable=satisfiable))
    part = sample(make_ensemble(Uniform(), 10, 43, 5, satisfiable), np.array([59, 7]), Context())
    assert all_clauses(part) == [whole[59], whole[7]]
    other = all_clauses(jaxsat.random_kbs(60, 10, 43, seed=6, satisfiable=satisfiable))
    assert not any(clauses in whole for clauses in other)


def test_seeds_keep_their_kbs():
    """Stored results name their KBs by seed, so these may never change."""
    assert jaxsat.random_kbs(2, 20, 3, seed=7).clauses(1) == [
        [-1, -17, -20],
        [4, 5, 19],
        [5, 7, 18],
    ]
    assert jaxsat.random_kbs(2, 3, (4, 19), (1, 3), seed=7, planted=True).clauses(1)[:4] == [
        [1, 2, -3],
        [-1],
        [2, -3],
        [1, -2, -3],
    ]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"n_atoms": 2, "width": 3}, "cannot exceed the atoms"),
        ({"n_atoms": 3, "n_clauses": 9}, "allow only 8"),
        ({"n_atoms": 5, "n_clauses": (4, 2)}, "backwards"),
        ({"n_atoms": 5, "seed": -1}, "seed must be at least 0"),
        ({"n_atoms": 5.0}, "whole number"),
        ({"n_atoms": 5, "n_clauses": 7, "satisfiable": False}, "at least 2.k clauses"),
        ({"n_atoms": 5, "planted": True, "satisfiable": False}, "planted"),
        ({"n_atoms": 3, "n_clauses": 8, "satisfiable": True}, "use fewer clauses"),
    ],
)
def test_impossible_families_are_refused(arguments, message):
    with pytest.raises(jaxsat.OptionError, match=message):
        jaxsat.random_kbs(3, **arguments)


@pytest.mark.usefixtures("route")
@pytest.mark.parametrize(
    ("family", "options", "digest"),
    [
        ((200, 20, 91), {}, "6d00fde525c490e8"),
        ((200, 5, (1, 10), (1, 3), 7), {}, "e37ade8a3155941e"),
        ((50, 10, 90, (3, 6), 2), {"planted": True}, "81f5453202dddfab"),
        ((60, 4, 17), {}, "0fdd074610ed058f"),
        ((100, 20, 91, 3, 5), {"satisfiable": True}, "d5db6ddac4da0588"),
        ((100, 8, (6, 20), 2, 3), {"satisfiable": False}, "fcccd2e69748309c"),
        ((3, 70, 5, 65), {}, "94388e1a1b546480"),
        ((40, 5, 40, 3, 9223372036854775807), {}, "65742604eb32c82e"),
    ],
)
def test_a_seed_gives_the_kbs_that_it_gave_in_version_0_1(family, options, digest):
    clauses = all_clauses(jaxsat.random_kbs(*family, **options))
    assert hashlib.sha256(repr(clauses).encode()).hexdigest()[:16] == digest
