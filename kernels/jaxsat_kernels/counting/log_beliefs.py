"""Belief propagation in logarithms throughout, for weights of any size.

It is slower than the plain form, whose messages end at odds of 10⁷. Here the tolerance and the
damping apply to the logarithms.
"""

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array

from jaxsat_kernels.counting import belief_propagation as plain
from jaxsat_kernels.counting.belief_propagation import Beliefs, Problem, Settings, State
from jaxsat_kernels.lanes import Lanes

_NEVER = -1e18  # log-odds; finite, so that no sum is NaN
_CERTAIN = 40  # log-odds that round to a probability of 1
_ROUNDING = {"float32": 1e-6, "float64": 1e-14}  # of the strongest message


def propagate_log_beliefs(problem: Problem, settings: Settings, lanes: Lanes) -> Beliefs:
    return plain.run_steps(_step, problem, settings, lanes)


def _either(a: Array, b: Array) -> Array:
    """The log-odds that one of two independent events happens."""
    return jnp.logaddexp(a + jax.nn.softplus(b), b)


def _any_before(support: Array, reverse: bool) -> Array:
    never = jnp.full_like(support[0], _NEVER)
    return lax.scan(lambda seen, own: (_either(seen, own), seen), never, support, reverse=reverse)[
        1
    ]


def _step(settings: Settings, problem: Problem, state: State) -> State:
    (log_odds, support), padding = plain.gather(problem, state), problem.literals == 0
    support = jnp.where(padding, _NEVER, support)
    others = _either(_any_before(support, False), _any_before(support, True))
    # On a tree, no message that leaves a doubt can outweigh all priors and all assignments.
    strongest = jnp.abs(problem.log_odds).sum() + jnp.abs(problem.literals).max() + _CERTAIN
    change = jnp.where(
        padding, 0, jnp.minimum(jax.nn.softplus(-others), strongest) - state.messages
    )
    rounding = _ROUNDING[change.dtype.name] * strongest
    converged = jnp.abs(change).max() < settings.tolerance + rounding
    messages = state.messages + (1 - plain.DAMPING) * change
    return plain.advance(settings, state, messages, log_odds, converged)
