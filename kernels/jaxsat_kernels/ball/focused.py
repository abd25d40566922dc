"""The reweighted descent along one direction, for large KBs.

The point z ∈ (−1, 1)ⁿ descends on  Σ w·(P + P² − log slack) − Σ log(1 − z²),  up to constants.
P is the product of a clause's falsities, and w the weight of its wall. The point stays inside
every wall. Three things set this apart from the sixteen directions of reweighted.py.

- Most of the KB is at rest. Pushes are cut to whole numbers, an atom makes no move shorter than
  `rest`, and a weight changes only if its clause is broken or one of its atoms has just moved.
  The native form visits nothing else. Here the same rule is a mask.
- A weight falls back fast, but only to a floor, its *memory*, which rises and fades slowly. That
  wears down the traps in which the last few broken clauses would circle.
- A run that stalls is restarted, two times in three with an *opening*. In that, a forcing direction
  cancels the walls' pull at the origin, so that a majority of signs cannot mislead. The point then
  leaves along the direction in which the walls agree most, which finds a hidden model up to its
  sign. So the second opening starts opposite the first.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int, UInt32

from jaxsat_kernels.bits import mixed, uniform
from jaxsat_kernels.clause_matrix import IN_BOUNDS
from jaxsat_kernels.lanes import Lanes, Slice, iterate, map_tiles

_ROUND_LENGTH = 16
_NEAREST_TO_A_FACE, _LEAST_SLACK, _MOST_PUSH = 1 - 2e-6, 1e-6, 1 << 20
_BLOCKED = 0.1  # of `rest`: a wall allows no move that is worth making
_GAPS_A_SLACK, _WIDEST_GAP = 64, 127  # the native form keeps a wall's slack in a byte
_WALLS_A_UNIT_OF_WORK, _RUNS_A_CYCLE, _MOST_PATIENCE = 16, 3, 1 << 30


class Rule(NamedTuple):
    """The options of the solver `Reweighted`. Each has a value for the descent, and one for an
    opening."""

    xi: Array
    pull: Array
    sharp_pull: Array
    cancelled: Array  # the part of `pull` that is taken off as it is at the origin
    face_weight: Array
    barrier_per_weight: Array
    weight_rise: Array
    weight_growth: Array
    max_weight: Array
    weight_decay: Array
    memory_rise: Array
    memory_decay: Array
    boldness: Array
    momentum: Array
    wall_fraction: Array
    rest: Array


class Run(NamedTuple):
    """What a restart sets anew. Shapes here and below are for one KB."""

    point: Float[Array, " atom"]
    moves: Float[Array, " atom"]
    weights: Float[Array, " clause"]
    memories: Float[Array, " clause"]
    stays_touched: Bool[Array, " clause"]  # even if none of its atoms has moved
    opening_left: Int[Array, ""]
    fewest_broken: Int[Array, ""]
    stalled: Int[Array, ""]  # the broken clauses, summed over the steps since the fewest


class State(NamedTuple):
    run: Run
    values: Bool[Array, " atom"]  # the first assignment that broke the fewest clauses
    fewest_broken: Int[Array, ""]
    steps: Int[Array, ""]
    restarts: Int[Array, ""]
    work_left: Int[Array, ""]
    found: Bool[Array, ""]
    done: Bool[Array, ""]


class Problem(NamedTuple):
    literals: Int[Array, "place clause"]  # at least two in a clause; 0 is padding
    atom_room: Bool[Array, " atom"]  # only its length is used
    key: UInt32[Array, ""]
    max_steps: Int[Array, ""]
    most_work: Int[Array, ""]
    patience: Int[Array, ""]
    few_broken: Int[Array, ""]  # a run that gets below this earns patience, by the ratio's square
    opening_steps: Int[Array, ""]
    rule: Rule
    state: State | None


def start_focused(problem: Problem, this: Slice, lanes: Lanes) -> State:
    def start(one: Problem) -> State:
        zero, no, most = jnp.int32(0), jnp.bool_(False), jnp.int32(one.literals.shape[1] + 1)
        return State(_new_run(one, zero), one.atom_room, most, zero, zero, one.most_work, no, no)

    return map_tiles(jax.vmap(start), problem, lanes)


def descend_focused(problem: Problem, this: Slice, lanes: Lanes) -> State:
    def stepper(tile: Problem) -> Callable[[State], State]:
        literals, size = tile.literals, tile.atom_room.shape[1]
        # In a table of the atoms, their negations, and padding.
        rows = jnp.select(
            [literals > 0, literals < 0], [literals - 1, size - 1 - literals], 2 * size
        )
        return partial(jax.vmap(_step), tile, rows)

    assert problem.state is not None
    inputs = problem._replace(state=None)
    return iterate(stepper, inputs, problem.state, lanes, _ROUND_LENGTH, this.rounds)


def _new_run(problem: Problem, number: Array) -> Run:
    xi, turn = problem.rule.xi[0], number % _RUNS_A_CYCLE
    key = mixed(problem.key + (number - (turn == 2)).astype(jnp.uint32))
    noise = 2 * uniform(key, jnp.arange(len(problem.atom_room))).astype(xi.dtype) - 1
    point = jnp.where(turn == 2, -1, 1) * jnp.minimum(0.05, (1 - xi) / 2) * noise
    zeros = jnp.zeros(problem.literals.shape[1], xi.dtype)
    return Run(
        point=point,
        moves=jnp.zeros_like(point),
        weights=zeros + 1,
        memories=zeros,
        stays_touched=zeros == 0,
        opening_left=jnp.where(turn > 0, problem.opening_steps, 0),
        fewest_broken=jnp.int32(len(zeros) + 1),
        stalled=jnp.int32(0),
    )


def _step(problem: Problem, rows: Int[Array, "place clause"], state: State) -> State:
    run, size = state.run, len(state.values)
    is_opening, is_literal = run.opening_left > 0, rows < 2 * size
    rule = jax.tree.map(lambda pair: jnp.where(is_opening, pair[1], pair[0]), problem.rule)

    def by_literal(plain: Array, negated: Array, padding: float) -> Array:
        table = jnp.concatenate([plain, negated, jnp.full(1, padding, plain.dtype)])
        return table.at[rows].get(**IN_BOUNDS)

    falsities = by_literal((1 - run.point) / 2, (1 + run.point) / 2, 1)
    has_moved = by_literal(run.moves != 0, run.moves != 0, False).any(axis=0)
    is_broken = (falsities.min(axis=0) >= 0.5) & is_literal[0]
    is_touched = (has_moved | run.stays_touched) & is_literal[0]
    weights, memories = _adapted(rule, run, is_broken, is_touched)
    moves = _moves(rule, run, rows, falsities, weights)

    broken = is_broken.sum(dtype=jnp.int32)
    is_progress = is_opening | (broken < run.fewest_broken)
    moved = Run(
        point=jnp.clip(run.point + moves, -_NEAREST_TO_A_FACE, _NEAREST_TO_A_FACE),
        moves=moves,
        weights=weights,
        memories=memories,
        stays_touched=is_broken | (run.opening_left == 1),
        opening_left=run.opening_left - is_opening,
        fewest_broken=jnp.where(is_opening | ~is_progress, run.fewest_broken, broken),
        stalled=jnp.where(is_progress, 0, run.stalled + broken),
    )
    work_left = state.work_left - 1 - is_touched.sum(dtype=jnp.int32) // _WALLS_A_UNIT_OF_WORK
    done = (broken == 0) | (state.steps >= problem.max_steps) | (work_left <= 0)
    nearness = jnp.maximum(problem.few_broken // jnp.maximum(run.fewest_broken, 1), 1)
    patience = problem.patience.astype(jnp.float32) * nearness.astype(jnp.float32) ** 2
    patience = jnp.ldexp(patience, state.restarts // _RUNS_A_CYCLE)
    restarts = ~done & ~is_progress & (moved.stalled >= jnp.minimum(patience, _MOST_PATIENCE))
    return State(
        run=jax.tree.map(
            partial(jnp.where, restarts), _new_run(problem, state.restarts + 1), moved
        ),
        values=jnp.where(broken < state.fewest_broken, run.point > 0, state.values),
        fewest_broken=jnp.minimum(broken, state.fewest_broken),
        steps=state.steps + ~done,
        restarts=state.restarts + restarts,
        work_left=work_left,
        found=broken == 0,
        done=done,
    )


def _adapted(rule: Rule, run: Run, is_broken: Array, is_touched: Array) -> tuple[Array, Array]:
    """The weights and their memories."""
    memories = (1 - rule.memory_decay) * run.memories
    weights = run.weights + rule.weight_decay * (1 + memories - run.weights)
    weights += is_broken * (rule.weight_growth * run.weights + rule.weight_rise)
    weights = jnp.where(is_touched, jnp.minimum(weights, rule.max_weight), run.weights)
    return weights, memories + is_broken * rule.memory_rise


def _moves(rule: Rule, run: Run, rows: Array, falsities: Array, weights: Array) -> Array:
    z, size = run.point, len(run.point)
    widths, products = (rows < 2 * size).sum(axis=0), falsities.prod(axis=0)
    slacks = jnp.maximum((1 - falsities).sum(axis=0) - rule.xi, _LEAST_SLACK)
    at_origin = jnp.where(widths < 32, 2 / (jnp.uint32(1) << widths.astype(jnp.uint32)), 0)
    even = rule.barrier_per_weight * weights / slacks - rule.cancelled * at_origin.astype(z.dtype)
    pulls = (rule.pull + rule.sharp_pull * products) * weights
    terms = jnp.clip(even + pulls * (products / falsities), -_MOST_PUSH, _MOST_PUSH)
    table = jnp.zeros(2 * size + 1, jnp.int32)
    pushes = table.at[rows].add(terms.astype(jnp.int32), **IN_BOUNDS).astype(z.dtype)
    gaps = jnp.minimum(slacks * _GAPS_A_SLACK, _WIDEST_GAP).astype(jnp.int32)
    gaps = (table + _WIDEST_GAP).at[rows].min(gaps, **IN_BOUNDS).astype(z.dtype) / _GAPS_A_SLACK

    up, down, plain, negated = pushes[:size], pushes[size:-1], (1 - z) / 2, (1 + z) / 2
    both = plain * negated  # the next two are times its square, which saves the faces' divisions
    force = both * ((up - down) * both - rule.face_weight / 2 * z)
    curvature = (abs(up) + abs(down)) * both * both + rule.face_weight / 4 * (plain**2 + negated**2)
    wanted = rule.boldness * force / curvature + rule.momentum * run.moves
    wanted = jnp.clip(wanted, -2 * rule.wall_fraction * negated, 2 * rule.wall_fraction * plain)
    # A clause's truths sum to slack + ξ, so the point stays inside if none loses more than this.
    shares = rule.wall_fraction * gaps / (gaps + rule.xi)
    moves = jnp.clip(wanted, -shares[:size] * (1 + z), shares[size:-1] * (1 - z))
    return jnp.where((abs(wanted) >= rule.rest) & (abs(moves) >= _BLOCKED * rule.rest), moves, 0)
