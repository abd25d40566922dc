"""The loop around a rule that a user has written for one KB: it steps, and looks for a model."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial, reduce
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Int, UInt32

from jaxsat_kernels.bits import union
from jaxsat_kernels.clause_matrix import IN_BOUNDS
from jaxsat_kernels.lanes import Lanes, Slice, iterate, map_tiles, select

BY_SIZE = -1  # as `max_steps`: the rule's own default
_ROUND_LENGTH = 32
# Up to here, words of bits find the broken clauses faster than a look-up of each literal.
_ATOMS_IN_BITS = 320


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
    key: UInt32[Array, " 2"]
    state: State | None


class Settings(NamedTuple):
    max_steps: Int[Array, ""]
    options: Any  # those of the rule that are traced


def start_rule(problem: Problem, this: Slice, lanes: Lanes, *, rule: Any, n_atoms: int) -> State:
    """`rule` takes the settings, and gives an object with `start`, `step`, `values` and
    `measure`."""
    bound = rule(this.settings.options, _max_steps(rule, this.settings, n_atoms))

    def start(one: Problem) -> State:
        kb = PaddedKB(one.literals, one.n_clauses, n_atoms)
        of_rule, zero = bound.start(kb, _key(one, jnp.int32(0))), jnp.int32(0)
        values, measured = jnp.zeros(n_atoms, bool), bound.measure(of_rule)
        return State(of_rule, values, one.n_clauses + 1, zero, zero - 1, jnp.bool_(False), measured)

    return map_tiles(jax.vmap(start), problem, lanes)


def follow_rule(problem: Problem, this: Slice, lanes: Lanes, *, rule: Any, n_atoms: int) -> State:
    max_steps = _max_steps(rule, this.settings, n_atoms)
    bound = rule(this.settings.options, max_steps)

    def step(one: Problem, masks: Array | None, state: State) -> State:
        # Looking first reads a state that is in memory. XLA would compute a new one again for
        # each of its readers.
        kb = PaddedKB(one.literals, one.n_clauses, n_atoms)
        state = _observed(bound, kb, masks, max_steps, state)
        moved = bound.step(kb, state.of_rule, _key(one, state.steps + 1))
        return state._replace(
            of_rule=select(state.done, state.of_rule, moved), steps=state.steps + ~state.done
        )

    def stepper(tile: Problem) -> Callable[[State], State]:
        masks = jax.vmap(_masks)(PaddedKB(tile.literals, tile.n_clauses, n_atoms))
        return partial(jax.vmap(step), tile, masks)

    assert problem.state is not None
    inputs = problem._replace(state=None)
    state = iterate(stepper, inputs, problem.state, lanes, _ROUND_LENGTH, this.rounds)
    every = lanes._replace(used=jnp.ones_like(lanes.used))  # also those that ended in earlier calls
    return state._replace(measured=map_tiles(jax.vmap(bound.measure), state.of_rule, every))


def _max_steps(rule: Any, settings: Settings, n_atoms: int) -> Array:
    return jnp.where(settings.max_steps == BY_SIZE, rule.default_steps(n_atoms), settings.max_steps)


def _key(problem: Problem, step: Array) -> Array:
    """Threefry's streams are independent for any two keys, so counting up needs no hash."""
    counted = problem.key + jnp.array([0, 1], jnp.uint32) * step.astype(jnp.uint32)
    return jax.random.wrap_key_data(counted, impl="threefry2x32")


def _observed(
    bound: Any, kb: PaddedKB, masks: Array | None, max_steps: Array, state: State
) -> State:
    values = bound.values(state.of_rule, kb.n_atoms)
    broken, spoilt_leaf = _count_broken(kb, masks, values), jnp.int32(-1)
    for number, leaf in reversed(list(enumerate(jax.tree.leaves(state.of_rule)))):
        if jnp.issubdtype(leaf.dtype, jnp.inexact):
            spoilt_leaf = jnp.where(jnp.isnan(leaf).any(), number, spoilt_leaf)
    is_best = (broken < state.fewest_broken) & (spoilt_leaf < 0)
    return state._replace(
        values=jnp.where(is_best, values, state.values),
        fewest_broken=jnp.where(is_best, broken, state.fewest_broken),
        spoilt_leaf=spoilt_leaf,
        done=(broken == 0) | (spoilt_leaf >= 0) | (state.steps >= max_steps),
    )


def _masks(kb: PaddedKB) -> UInt32[Array, "2 word clause"] | None:
    """For each clause, a bit for each atom that it holds, and for each that it negates."""
    if kb.n_atoms > _ATOMS_IN_BITS:
        return None
    atoms, words = kb.atoms.T, jnp.arange(-(-kb.n_atoms // 32))[:, None, None]
    bits = jnp.where(atoms >> 5 == words, jnp.uint32(1) << (atoms & 31).astype(jnp.uint32), 0)
    kinds = (kb.literals.T != 0, kb.literals.T < 0)
    return jnp.stack([union(jnp.where(x, bits, 0), 1) for x in kinds])


def _count_broken(kb: PaddedKB, masks: Array | None, values: Array) -> Int[Array, ""]:
    if masks is None:
        return kb.broken(values).sum(dtype=jnp.int32)
    padded = jnp.pad(values, (0, -kb.n_atoms % 32)).reshape(-1, 32).astype(jnp.uint32)
    words = union(padded << jnp.arange(32, dtype=jnp.uint32), 1)
    by_word = (masks[0, i] & (masks[1, i] ^ words[i]) for i in range(len(words)))
    return kb.n_clauses - (reduce(jnp.bitwise_or, by_word) != 0).sum(dtype=jnp.int32)
