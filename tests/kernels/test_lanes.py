from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose

from jaxsat_kernels.lanes import Lanes, iterate
from jaxsat_kernels.linalg import cholesky, kb_last, solve_factored, solve_positive


class Countdown(NamedTuple):
    steps: jax.Array
    done: jax.Array


@pytest.mark.parametrize("fixed_rounds", [False, True])
def test_finished_lanes_are_frozen_and_packed_away(fixed_rounds):
    lengths, tile_steps = np.tile([39, 1, 1, 1], 4), []

    def stepper(lengths):
        def step(state):
            jax.debug.callback(lambda: tile_steps.append(1))
            return Countdown(state.steps + 1, state.steps + 1 >= lengths)

        return step

    start = Countdown(jnp.zeros(16, int), jnp.zeros(16, bool))
    lanes = Lanes(jnp.arange(16) < 15, 4, fixed_rounds)
    end = iterate(stepper, jnp.asarray(lengths), start, lanes, round_length=2)
    jax.effects_barrier()
    assert end.steps[:15].tolist() == lengths[:15].tolist()
    # One round for all four tiles, and then a single tile holds the four slow lanes.
    assert len(tile_steps) == 4 * 2 + 37 + fixed_rounds


@pytest.mark.parametrize("size", [1, 9, 30])
def test_both_batched_solvers_match_numpy(size):
    rng = np.random.default_rng(size)
    factors, right = rng.normal(size=(5, size, 3 * size)), rng.normal(size=(5, size))
    matrices = factors @ factors.swapaxes(1, 2)
    expected = np.linalg.solve(matrices, right[..., None])[..., 0]
    system = np.hstack([matrices - np.eye(size), right[:, None]])
    solved = jax.jit(solve_positive)(system, np.ones_like(right))[:, 0]
    factored = kb_last(lambda matrix, rows: solve_factored(cholesky(matrix), rows), 2 * size)
    for result in (solved, jax.jit(factored)(matrices, right)):
        assert_allclose(result, expected, rtol=1e-3, atol=1e-6)
