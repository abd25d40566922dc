"""Corners that wander among the models of some clauses, a corner to a bit.

A sweep offers each atom in turn a flip. Flips that break nothing would never cross an equivalence
or an exactly-one group, nor leave a cluster of models. So a corner may break one clause, with a
small chance, the *tolerance*, and may then pass the break from clause to clause until a flip mends
it. Every move is reversible, so those that break nothing stay spread over the models by the priors.
When broken corners crowd the others out, the tolerance is halved, and so is their number.
"""

from functools import partial
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float, Int, UInt32

from jaxsat_kernels.bits import mixed, size, union
from jaxsat_kernels.clause_matrix import IN_BOUNDS
from jaxsat_kernels.counting import noise as random
from jaxsat_kernels.counting.noise import CERTAIN, MOST_HALVINGS, Words, full_where, turned, whole
from jaxsat_kernels.lanes import repeat, select

_SWEEPS = 4  # in a stage
_BROKEN_SHARE = 8  # at least one living corner in this many breaks nothing
_DEAD_SHARE = 16  # copying ends when at most one in this many is dead
_AT_ONCE = 8  # of an atom's clauses
_HALVINGS_A_ROUND, _COPIES_A_ROUND, _CHECKS_A_ROUND = 2, 4, 64
# What a stage's random numbers are for. Its sweeps take those from 0.
_START, _CHOP, _HALVING, _COPY = 14, 15, 16, 64


class Wanderers(NamedTuple):
    """Shapes here and below are for one KB. A stage is some chops, `renew` and `wander`."""

    values: UInt32[Array, "atom group word"]
    alive: UInt32[Array, "group word"]
    broken: UInt32[Array, "group word"]
    halvings: UInt32[Array, "group 1"]
    keys: UInt32[Array, "group 1"]
    stage: UInt32[Array, ""]

    @property
    def models(self) -> UInt32[Array, "group word"]:
        return self.alive & ~self.broken

    def light(self) -> "Wanderers":
        """Without the values, since under `vmap` a loop copies all that it carries at each step."""
        return self._replace(values=None)  # type: ignore[arg-type]

    def census(self) -> tuple[Int[Array, " group"], Int[Array, " group"]]:
        return size(self.alive, 1), size(self.models, 1)

    def key_for(self, purpose: Array | int) -> UInt32[Array, "group 1"]:
        return mixed(mixed(self.keys + self.stage) + whole(purpose))

    def noise(self, purpose: Array | int, line: Array | int) -> Words:
        return random.noise(self.key_for(purpose), line, self.alive.shape[1])


class Occurrences(NamedTuple):
    """The literals by atom, with padding after them."""

    starts: Int[Array, " atom+1"]
    clause: Int[Array, " occurrence"]
    own: Int[Array, " occurrence"]
    place: Int[Array, " occurrence"]  # in the clause

    @classmethod
    def of(cls, literals: Int[Array, "clause place"], n_atoms: int) -> "Occurrences":
        width, flat = literals.shape[1], literals.reshape(-1)
        atoms = jnp.where(flat == 0, n_atoms, jnp.abs(flat) - 1)
        order = jnp.pad(jnp.argsort(atoms), (0, _AT_ONCE))
        starts = jnp.cumsum(jnp.bincount(atoms + 1, length=n_atoms + 1))
        return cls(starts, order // width, flat[order], order % width)


class _Effect(NamedTuple):
    """What flipping an atom would do to those of its clauses that come before `first`."""

    first: Array
    breaks: Words
    breaks_two: Words
    mends: Words


def draw_from_priors(corners: Wanderers, priors: Int[Array, " atom"]) -> Wanderers:
    noise = corners.noise(_START, jnp.arange(len(priors))[:, None, None])
    return corners._replace(values=random.by_chance(noise, priors[:, None, None]))


def chop(
    corners: Wanderers,
    clauses: Int[Array, " group"],
    literals: Int[Array, "group place"],
    chosen: Bool[Array, " group"],
) -> Wanderers:
    """Each chosen group meets a clause of its own."""
    groups = jnp.arange(len(clauses))[:, None]
    rows = corners.values.at[_atom_of(literals), groups].get(**IN_BOUNDS)
    holds = union(_truth(rows, literals[..., None]), 1) | full_where(~chosen)[:, None]
    tolerated = random.rarely(corners.noise(_CHOP, clauses[:, None]), corners.halvings)
    spared = ~holds & ~corners.broken & tolerated
    return corners._replace(alive=corners.alive & (holds | spared), broken=corners.broken | spared)


def renew(
    corners: Wanderers, chosen: Bool[Array, " group"], fixed_rounds: bool
) -> tuple[Wanderers, Float[Array, " group"]]:
    """Also gives the logarithm of the factor by which the copies multiplied each group."""
    n_words = corners.alive.shape[1]

    def is_crowded(now: Wanderers) -> Array:
        alive, unbroken = now.census()
        is_few = (unbroken > 0) & (unbroken * _BROKEN_SHARE < alive)
        return chosen & is_few & (now.halvings[:, 0] < MOST_HALVINGS)

    def halve_tolerance(now: Wanderers) -> Wanderers:
        crowded = is_crowded(now)[:, None]
        spared = now.noise(_HALVING + now.halvings, 0) & full_where(
            now.halvings < MOST_HALVINGS - 1
        )
        alive = now.alive & (~now.broken | spared | full_where(~crowded))
        return now._replace(alive=alive, halvings=now.halvings + crowded)

    def is_thin(now: Wanderers) -> Array:
        alive = size(now.alive, 1)
        return chosen & (alive > 0) & ((32 * n_words - alive) * _DEAD_SHARE > 32 * n_words)

    def copy_over_the_dead(carry: tuple[Array, Wanderers]) -> tuple[Array, Wanderers]:
        """Each dead corner looks at the one a random way ahead, and copies it if that is alive."""
        number, now = carry
        drawn, groups = now.key_for(_COPY + number), jnp.arange(len(chosen))[:, None]
        words = ((drawn >> 5) + jnp.arange(n_words, dtype=jnp.uint32)) % n_words

        def ahead(rows: Words) -> Words:
            return turned(rows.at[..., groups, words].get(**IN_BOUNDS), drawn & 31)

        taken = ahead(now.alive) & ~now.alive & full_where(is_thin(now))[:, None]
        values, broken = ((x & ~taken) | (ahead(x) & taken) for x in (now.values, now.broken))
        return number + 1, now._replace(values=values, broken=broken, alive=now.alive | taken)

    light = corners.light()
    light = repeat(
        lambda now: is_crowded(now).any(), halve_tolerance, light, _HALVINGS_A_ROUND, fixed_rounds
    )
    start = (jnp.int32(0), light._replace(values=corners.values))
    _, corners = repeat(
        lambda x: is_thin(x[1]).any(), copy_over_the_dead, start, _COPIES_A_ROUND, fixed_rounds
    )
    before, after = (jnp.maximum(size(x.alive, 1), 1).astype(jnp.float32) for x in (light, corners))
    return corners, jnp.log(after / before)


def wander(
    corners: Wanderers,
    literals: Int[Array, "clause place"],
    occurrences: Occurrences,
    admitted: Bool[Array, "clause group"],
    priors: Int[Array, " atom"],
    n_atoms: Int[Array, ""],
    fixed_rounds: bool,
) -> Wanderers:
    """`n_atoms` must be the same for all KBs under a `vmap`, so that each flip is made in place."""
    width, starts, n_offers = literals.shape[1], occurrences.starts, _SWEEPS * n_atoms
    nothing = jnp.zeros_like(corners.broken)

    def check_clauses(values: Words, atom: Array, effect: _Effect) -> _Effect:
        first, breaks, breaks_two, mends = effect
        clauses, own, place = (
            lax.dynamic_slice_in_dim(x, first, _AT_ONCE) for x in occurrences[1:]
        )
        others = literals[clauses[:, None], (place[:, None] + jnp.arange(1, width)) % width]
        rows = values.at[_atom_of(others)].get(**IN_BOUNDS)
        counts = admitted[clauses] & (first + jnp.arange(_AT_ONCE) < starts[atom + 1])[:, None]
        needed = ~union(_truth(rows, others[..., None, None]), 1) & full_where(counts)[..., None]
        value = values[atom]
        for is_needed, literal in zip(needed, own, strict=True):
            is_true = value ^ full_where(literal < 0)
            breaks_two |= breaks & is_needed & is_true
            breaks, mends = breaks | (is_needed & is_true), mends | (is_needed & ~is_true)
        return _Effect(first + _AT_ONCE, breaks, breaks_two, mends)

    def flip(number: Array, values: Words, broken: Words, effect: _Effect) -> tuple[Words, Words]:
        sweep, atom = jnp.divmod(number, n_atoms)
        value, noise, prior = values[atom], corners.noise(sweep, atom), priors[atom]
        wishes = jnp.where(
            prior == CERTAIN // 2,
            random.three_in_four(noise),
            value ^ random.by_chance(noise, prior),
        )
        tolerated = ~broken & random.rarely(noise, corners.halvings)
        flips = wishes & ~effect.breaks_two & (~effect.breaks | effect.mends | tolerated)
        values = lax.dynamic_update_index_in_dim(values, value ^ flips, atom, 0)
        return values, broken ^ (flips & (effect.breaks ^ effect.mends))

    def unchecked(number: Array) -> _Effect:
        return _Effect(starts[number % n_atoms], nothing, nothing, nothing)

    def offer_flip(number: Array, carry: tuple[Words, Words]) -> tuple[Words, Words]:
        check = partial(check_clauses, carry[0], atom := number % n_atoms)
        effect = lax.while_loop(lambda x: x.first < starts[atom + 1], check, unchecked(number))
        return flip(number, *carry, effect)

    def check_or_flip(carry: tuple[Any, ...]) -> tuple[Any, ...]:
        """The same two loops as one, in which each KB goes at its own pace."""
        number, values, broken, effect = carry
        effect = check_clauses(values, atom := number % n_atoms, effect)
        is_due = (effect.first >= starts[atom + 1]) & (number < n_offers)
        vetoed = effect._replace(breaks_two=effect.breaks_two | full_where(~is_due))
        effect = select(is_due, unchecked(number + 1), effect)
        return number + is_due, *flip(number, values, broken, vetoed), effect

    if fixed_rounds:
        start = (jnp.int32(0), corners.values, corners.broken, unchecked(jnp.int32(0)))
        _, values, broken, _ = repeat(
            lambda carry: carry[0] < n_offers, check_or_flip, start, _CHECKS_A_ROUND, True
        )
    else:
        values, broken = lax.fori_loop(0, n_offers, offer_flip, (corners.values, corners.broken))
    return corners._replace(values=values, broken=broken, stage=corners.stage + 1)


def _atom_of(literals: Array) -> Array:
    return jnp.maximum(jnp.abs(literals) - 1, 0)


def _truth(values: Words, literals: Array) -> Words:
    return (values ^ full_where(literals < 0)) & full_where(literals != 0)
