"""The loop around a rule that a user has written for one KB: it steps, and looks for a model."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Int, UInt32

from jaxsat_kernels.bits import size, union
from jaxsat_kernels.clause_matrix import IN_BOUNDS
from jaxsat_kernels.lanes import Lanes, Slice, iterate, map_tiles

_ROUND_LENGTH = 16


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class PaddedKB:
    """One KB, as a rule sees it. 0 pads a short clause, and a clause of zeros is none."""

    literals: Int[Array, "clause place"]
    n_clauses: Int[Array, ""]  # without the padding
    n_atoms: int = field(metadata={"static": True})

    @property
    def atoms(self) -> Int[Array, "clause place"]:
        """Each literal's place in an array by atom. Padding gets the first."""
        return jnp.maximum(jnp.abs(self.literals) - 1, 0)

    @property
    def signs(self) -> Int[Array, "clause place"]:
        """1 for an atom, −1 for its negation, and 0 for padding."""
        return jnp.sign(self.literals)

    @property
    def is_clause(self) -> Bool[Array, " clause"]:
        return self.literals[:, 0] != 0

    def broken(self, values: Bool[Array, " atom"]) -> Bool[Array, " clause"]:
        """The clauses that these truth values make false."""
        is_true = jnp.asarray(values).at[self.atoms].get(**IN_BOUNDS) == (self.literals > 0)
        return self.is_clause & ~(is_true & (self.literals != 0)).any(axis=1)


class State(NamedTuple):
    """Shapes here and below are for one KB."""

    of_rule: Any
    values: Bool[Array, " atom"]  # the first assignment that broke the fewest clauses
    fewest_broken: Int[Array, ""]
    steps: Int[Array, ""]
    spoilt_leaf: Int[Array, ""]  # of the rule's state: the first that holds a NaN, or −1
    done: Bool[Array, ""]
    measured: dict[str, Array]


class Problem(NamedTuple):
    literals: Int[Array, "clause place"]
    n_clauses: Int[Array, ""]
    # A bit for each clause that holds the atom, or its negation. A large KB goes without.
    occurrences: UInt32[Array, "sign atom word"] | None
    key: UInt32[Array, " 2"]
    state: State | None


class Settings(NamedTuple):
    max_steps: Int[Array, ""]
    options: Any  # those of the rule that are traced


def start_rule(problem: Problem, this: Slice, lanes: Lanes, *, rule: Any, n_atoms: int) -> State:
    """`rule` takes the settings, and gives an object with `start`, `step`, `values` and
    `measure`."""
    bound = rule(this.settings.options, this.settings.max_steps)

    def start(one: Problem) -> State:
        kb = PaddedKB(one.literals, one.n_clauses, n_atoms)
        of_rule, zero = bound.start(kb, _key(one, jnp.int32(0))), jnp.int32(0)
        values, measured = jnp.zeros(n_atoms, bool), bound.measure(of_rule)
        blank = State(None, values, one.n_clauses + 1, zero, zero, jnp.bool_(False), measured)
        return _observed(bound, kb, one, this.settings, blank._replace(of_rule=of_rule))

    return map_tiles(jax.vmap(start), problem, lanes)


def follow_rule(problem: Problem, this: Slice, lanes: Lanes, *, rule: Any, n_atoms: int) -> State:
    bound = rule(this.settings.options, this.settings.max_steps)

    def step(one: Problem, state: State) -> State:
        kb, steps = PaddedKB(one.literals, one.n_clauses, n_atoms), state.steps + 1
        moved = state._replace(of_rule=bound.step(kb, state.of_rule, _key(one, steps)), steps=steps)
        return _observed(bound, kb, one, this.settings, moved)

    def stepper(tile: Problem) -> Callable[[State], State]:
        return partial(jax.vmap(step), tile)

    assert problem.state is not None
    inputs = problem._replace(state=None)
    state = iterate(stepper, inputs, problem.state, lanes, _ROUND_LENGTH, this.rounds)
    return state._replace(measured=map_tiles(jax.vmap(bound.measure), state.of_rule, lanes))


def _key(problem: Problem, step: Array) -> Array:
    """Threefry's streams are independent for any two keys, so counting up needs no hash."""
    counted = problem.key + jnp.array([0, 1], jnp.uint32) * step.astype(jnp.uint32)
    return jax.random.wrap_key_data(counted, impl="threefry2x32")


def _observed(
    bound: Any, kb: PaddedKB, problem: Problem, settings: Settings, state: State
) -> State:
    # Without the barrier, XLA would work out the values again for every clause that reads them.
    values = lax.optimization_barrier(bound.values(state.of_rule, kb.n_atoms))
    broken, spoilt_leaf = _count_broken(kb, problem, values), jnp.int32(-1)
    for number, leaf in reversed(list(enumerate(jax.tree.leaves(state.of_rule)))):
        if jnp.issubdtype(leaf.dtype, jnp.inexact):
            spoilt_leaf = jnp.where(jnp.isnan(leaf).any(), number, spoilt_leaf)
    is_best = (broken < state.fewest_broken) & (spoilt_leaf < 0)
    return state._replace(
        values=jnp.where(is_best, values, state.values),
        fewest_broken=jnp.where(is_best, broken, state.fewest_broken),
        spoilt_leaf=spoilt_leaf,
        done=(broken == 0) | (spoilt_leaf >= 0) | (state.steps >= settings.max_steps),
    )


def _count_broken(kb: PaddedKB, problem: Problem, values: Array) -> Int[Array, ""]:
    if problem.occurrences is None:
        return kb.broken(values).sum(dtype=jnp.int32)
    satisfied = jnp.where(values[:, None], problem.occurrences[0], problem.occurrences[1])
    return kb.n_clauses - size(union(satisfied))
