"""Loopy belief propagation between clauses and atoms: exact on trees, a baseline elsewhere.

A message is the log-odds by which a clause favours one of its literals.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from jaxsat_kernels.lanes import Lanes, iterate

_ROUND_LENGTH = 16
DAMPING = 0.5
_STRONGEST = 1e-7  # the least probability that a message leaves to its literal being false


class Problem(NamedTuple):
    literals: Int[Array, "kb place clause"]  # signed atom numbers; 0 is padding
    log_odds: Float[Array, "kb atom"]  # the priors


class Settings(NamedTuple):
    tolerance: Float[Array, ""]  # on a step's largest change of a message, as a probability
    max_steps: Int[Array, ""]


class State(NamedTuple):
    """Shapes are for one KB."""

    messages: Float[Array, "place clause"]
    beliefs: Float[Array, " atom"]  # without convergence, their mean over the second half
    steps: Int[Array, ""]
    converged: Bool[Array, ""]
    done: Bool[Array, ""]


class Beliefs(NamedTuple):
    beliefs: Float[Array, "kb atom"]
    steps: Int[Array, " kb"]
    converged: Bool[Array, " kb"]
    least_message: Float[Array, " kb"]  # the strongest, as a factor on the odds against its literal


def propagate_beliefs(problem: Problem, settings: Settings, lanes: Lanes) -> Beliefs:
    return run_steps(_step, problem, settings, lanes)


def run_steps(
    step: Callable[[Settings, Problem, State], State],
    problem: Problem,
    settings: Settings,
    lanes: Lanes,
) -> Beliefs:
    def stepper(tile: Problem) -> Callable[[State], State]:
        return partial(jax.vmap(partial(step, settings)), tile)

    unset = jnp.zeros(len(problem.literals), bool)
    messages = jnp.zeros(problem.literals.shape, problem.log_odds.dtype)
    state = State(messages, jnp.zeros_like(problem.log_odds), unset.astype(jnp.int32), unset, unset)
    state = iterate(stepper, problem, state, lanes, _ROUND_LENGTH)
    least = jnp.exp(-state.messages.max(axis=(1, 2)))
    return Beliefs(state.beliefs, state.steps, state.converged, least)


def gather(problem: Problem, state: State) -> tuple[Array, Array]:
    """Each atom's log-odds, and each literal's without the message of its own clause."""
    signs = jnp.sign(problem.literals).astype(state.messages.dtype)
    atoms = jnp.maximum(jnp.abs(problem.literals) - 1, 0)
    log_odds = problem.log_odds.at[atoms].add(signs * state.messages, mode="promise_in_bounds")
    return log_odds, signs * log_odds.at[atoms].get(mode="promise_in_bounds") - state.messages


def advance(
    settings: Settings, state: State, messages: Array, log_odds: Array, converged: Array
) -> State:
    steps = state.steps + 1
    averaged = jnp.where(converged, 1, jnp.maximum(steps - settings.max_steps // 2, 1))
    beliefs = state.beliefs + (jax.nn.sigmoid(log_odds) - state.beliefs) / averaged
    return State(messages, beliefs, steps, converged, converged | (steps >= settings.max_steps))


def _step(settings: Settings, problem: Problem, state: State) -> State:
    (log_odds, support), padding = gather(problem, state), problem.literals == 0

    # Without this clause, how likely is each literal to be false? Padding certainly is.
    false = jnp.where(padding, 1, jax.nn.sigmoid(-support))
    ones = jnp.ones_like(false[:1])
    before = jnp.vstack([ones, jnp.cumprod(false[:-1], axis=0)])
    after = jnp.vstack([jnp.cumprod(false[:0:-1], axis=0)[::-1], ones])
    otherwise_satisfied = jnp.where(padding, 1, jnp.maximum(1 - before * after, _STRONGEST))

    # Damping the probabilities, not their logs, keeps one near-certain step from dominating.
    previous = jnp.exp(-state.messages)
    change = otherwise_satisfied - previous
    messages = -jnp.log(previous + (1 - DAMPING) * change)
    return advance(settings, state, messages, log_odds, jnp.abs(change).max() < settings.tolerance)
