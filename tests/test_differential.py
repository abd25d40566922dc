"""A short form of `make differential`, and proof that its checks can fail."""

from dataclasses import replace

import numpy as np
import pytest

import jaxsat
from jaxsat import Context
from jaxsat.estimators.api import marginals_with
from jaxsat.methods import Count
from tests import differential
from tests.counting.differential import wrong_in_block
from tests.native.support import needs_native
from tests.oracles import models_of

METHODS = differential.GROUPS["complete"] + differential.OTHERS


def faults_of(trials):
    return [(method, fault) for _, method, *_, faults in trials for fault in faults]


@pytest.mark.skipif("native" not in differential.BACKENDS, reason="no native library was built")
@pytest.mark.parametrize("number", range(len(differential.SHAPES)))
def test_every_native_method(number):
    assert faults_of(differential.try_block(1, number, 1500, METHODS, ["native"])) == []


@pytest.mark.usefixtures("portable")
@pytest.mark.slow
def test_every_portable_method():
    """One size and one set of options, since each costs a compilation of every kernel. Steep
    priors would give the two that wander many sizes."""
    choices = {"propagate": [False]}
    methods = [(call, name) for call, name in METHODS if name not in ("corners", "population")]
    trials = differential.try_block(1, 0, 600, methods, ["jax"], choices, shape=(5, 12, 1))
    assert faults_of(trials) == []


def test_the_brute_force_is_right_and_notices_a_wrong_answer():
    rng = np.random.default_rng(0)
    block = differential.Block(rng, 300, 6, 24)
    counts = [len(models_of(kb.clauses(0), kb.n_atoms[0])) for kb in block.kbs]
    assert block.models().sum(axis=1).tolist() == counts
    assert 0.2 < block.satisfiable.mean() < 0.9

    verdicts = jaxsat.solve(block.kbs, "cdcl")
    swapped = np.where(block.satisfiable, "unsat", "sat")
    assert block.wrong_verdicts(replace(verdicts, status=swapped), False).all()
    weighed = differential.Weighed(rng, block)
    result = marginals_with(block.kbs, Count(), Context(), weighed.evidence)
    assert not weighed.wrong_estimates(result, True).any()
    result.probabilities[:] *= 1 - 1e-8
    assert weighed.wrong_estimates(result, True).sum() > result.answered.sum() / 2


@needs_native
def test_the_tree_searches_on_larger_kbs():
    assert [fault for number in range(6) for fault in wrong_in_block(0, number, 25)] == []
