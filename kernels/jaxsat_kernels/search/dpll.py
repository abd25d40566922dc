"""DPLL with early termination, pure symbols and unit clauses, on sets of clauses held as bits.

A step assigns every pure symbol and unit clause at once, or else splits, or backtracks. That
makes the same splits as taking them one by one. Within a step the KB is the last axis.

To count models it leaves pure symbols open, and backtracks from a model as from a conflict.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Int, UInt32

from jaxsat_kernels.bits import size, union
from jaxsat_kernels.lanes import Lanes, Slice, iterate

_ROUND_LENGTH = 16
_BINARY_WEIGHT = 5  # of a two-literal clause against a longer one, when choosing a split


class State(NamedTuple):
    values: Int[Array, "kb atom"]  # +1 true, −1 false, 0 open
    # Twice the number of splits in force when the atom was set, plus 1 for a split's own atom.
    marks: Int[Array, "kb atom"]
    depth: Int[Array, " kb"]  # splits whose second case is still to come
    decisions: Int[Array, " kb"]
    found: Bool[Array, " kb"]
    refuted: Bool[Array, " kb"]
    done: Bool[Array, " kb"]
    # Only when counting, for up to 30 atoms. `refuted` then says that the count is complete.
    total: Int[Array, " kb"] | None = None
    true: Int[Array, "kb atom"] | None = None  # the models in which the atom is true


class Problem(NamedTuple):
    occurrences: UInt32[Array, "kb sign atom word"]
    state: State


class _AtLeast(NamedTuple):
    """The clauses with a true literal, and those with at least so many open ones."""

    true: Array
    one: Array
    two: Array
    three: Array

    def plus(self, other: "_AtLeast") -> "_AtLeast":
        return _AtLeast(
            self.true | other.true,
            self.one | other.one,
            self.two | other.two | (self.one & other.one),
            self.three | other.three | (self.two & other.one) | (self.one & other.two),
        )


def search(problem: Problem, this: Slice, lanes: Lanes, *, by_shortest: bool) -> State:
    """The setting is the most decisions. Splits take the first open atom, true first, or with
    `by_shortest` the atom that is busiest, both ways, in the shortest clauses."""

    def stepper(occurrences: Array) -> Callable[[State], State]:
        positive, negative = occurrences.transpose(1, 2, 3, 0)
        clauses = union(positive | negative)

        def step(state: State) -> State:
            flipped = jax.tree.map(jnp.transpose, state)
            moved = _step(positive, negative, clauses, flipped, this.settings, by_shortest)
            return jax.tree.map(jnp.transpose, moved)

        return step

    return iterate(stepper, problem.occurrences, problem.state, lanes, _ROUND_LENGTH, this.rounds)


def _step(
    positive: UInt32[Array, "atom word kb"],
    negative: UInt32[Array, "atom word kb"],
    clauses: UInt32[Array, "word kb"],
    state: State,
    max_decisions: Array,
    by_shortest: bool,
) -> State:
    values, marks, depth = state.values, state.marks, state.depth
    value, none = values[:, None], jnp.zeros_like(positive)
    true = jnp.where(value > 0, positive, jnp.where(value < 0, negative, 0))
    counts = _AtLeast(true, jnp.where(value == 0, positive | negative, 0), none, none)
    counts = lax.reduce(counts, _AtLeast._make(np.zeros(4, np.uint32)), _AtLeast.plus, (0,))
    waiting = clauses & ~counts.true
    waiting, empty, units, binary = lax.optimization_barrier(
        (waiting, waiting & ~counts.one, waiting & ~counts.two, waiting & ~counts.three)
    )
    found, conflict = union(waiting) == 0, union(empty) != 0

    def tally(measure: Callable[[Array, int], Array], among: Array) -> list[Array]:
        return [measure(side & among, 1) for side in (positive, negative)]

    (needs_true, needs_false), (helps, hurts) = tally(union, units), tally(union, waiting)
    implied = jnp.where(needs_true != 0, 1, jnp.where(needs_false != 0, -1, 0))
    if state.total is None:
        implied = jnp.where(hurts == 0, 1, jnp.where(helps == 0, -1, implied))
    implied *= values == 0
    stuck = ~found & ~conflict & ~((implied != 0) & ((helps | hurts) != 0)).any(axis=0)
    splits = stuck & (state.decisions < max_decisions)

    # The low bits of a score put the first atom ahead, and hold the value to try first.
    order = 2 * jnp.arange(len(values), 0, -1, dtype=jnp.int32)[:, None]
    scores = order + 1
    if by_shortest:
        pairs = zip(tally(size, binary), tally(size, waiting), strict=True)
        up, down = (jnp.minimum((_BINARY_WEIGHT - 1) * short + each, 1000) for short, each in pairs)
        scores = (up * down << 10) + order + (up >= down)
    scores = jnp.where((values == 0) & ((helps | hurts) != 0), scores, 0)
    chosen = splits & (scores == scores.max(axis=0))

    if state.total is not None and state.true is not None:
        models = found.astype(jnp.int32) << (values == 0).sum(axis=0, dtype=jnp.int32)
        true = state.true + jnp.where(values == 0, models >> 1, models * (values > 0))
        state = state._replace(total=state.total + models, true=true)
        found, conflict = jnp.zeros_like(found), conflict | found

    undone = conflict & (marks >> 1 == depth) & (values != 0)
    second_case = undone & (marks & 1 == 1)
    onward = jnp.where(chosen, 2 * (scores & 1) - 1, values + implied)
    back = jnp.where(second_case, -values, jnp.where(undone, 0, values))
    marks = jnp.where(values == 0, 2 * depth + 3 * chosen, marks - 3 * second_case)
    refuted = conflict & (depth == 0)
    return state._replace(
        values=jnp.where(conflict, back, onward).astype(values.dtype),
        marks=marks.astype(state.marks.dtype),
        depth=depth + splits - conflict,
        decisions=state.decisions + splits,
        found=found,
        refuted=refuted,
        done=found | refuted | (stuck & ~splits),
    )
