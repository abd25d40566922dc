"""The region's centroid, by coordinate hit-and-run.

The coordinates are the axes of the Dikin ellipsoid at the analytic centre, so a thin region mixes
as fast as a round one. The chains are independent, and their spread gives the standard error.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float, Int, UInt32

from jaxsat_kernels import linalg
from jaxsat_kernels.bits import mixed, uniform
from jaxsat_kernels.lanes import Lanes, map_tiles, repeat
from jaxsat_kernels.polytope.region import Polytope

CHAINS = 32
_ROUND_LENGTH = 8


class Problem(NamedTuple):
    region: Polytope
    start: Float[Array, "kb atom"]  # the analytic centre
    key: UInt32[Array, "kb 2"]


class Settings(NamedTuple):
    warm_up: Int[Array, ""]  # sweeps over all coordinates before the first sample
    sweeps: Int[Array, ""]  # each gives one sample per chain


class Centroid(NamedTuple):
    offset: Float[Array, "kb atom"]
    standard_error: Float[Array, "kb atom"]
    steps: Int[Array, " kb"]  # sweeps
    converged: Bool[Array, " kb"]


def sample_centroid(problem: Problem, settings: Settings, lanes: Lanes) -> Centroid:
    def run(tile: Problem) -> Centroid:
        region = tile.region.expanded()
        slack = region.slack(tile.start)
        axes = linalg.kb_last(linalg.inverse_factor, tile.start.shape[1])(region.gram(slack**-2))
        # In units of the starting slack, every wall begins at 1.
        rates = jax.vmap(region.rates, in_axes=1, out_axes=1)(axes) / slack[:, None]
        means = jax.vmap(lambda rates, key: _walk(rates, key, settings, lanes.fixed_rounds))(
            rates, tile.key
        )
        points = tile.start[:, None] + linalg.product("kxc,kxa->kca", means, axes)
        error = points.std(axis=1, ddof=1) / CHAINS**0.5
        steps = jnp.full(len(points), settings.warm_up + settings.sweeps)
        return Centroid(points.mean(axis=1), error, steps, jnp.isfinite(error).all(axis=1))

    return map_tiles(run, problem, lanes)


def _walk(
    rates: Float[Array, "axis wall"],
    key: UInt32[Array, " 2"],
    settings: Settings,
    fixed_rounds: bool,
) -> Float[Array, "axis chain"]:
    """Each chain's mean position."""
    counters = jnp.arange(len(rates) * CHAINS).reshape(-1, CHAINS)
    smallest, end = jnp.finfo(rates.dtype).eps, settings.warm_up + settings.sweeps

    def move_along(slack: Array, axis: tuple[Array, Array]) -> tuple[Array, tuple[Array, Array]]:
        rate, share = axis
        nearness = rate[:, None] / jnp.maximum(slack, smallest)
        back, forth = -1 / nearness.max(axis=0), -1 / nearness.min(axis=0)
        move = back + share * (forth - back)
        return slack + rate[:, None] * move, (move, (back + forth) / 2)

    def sweep(carry: tuple[Array, ...]) -> tuple[Array, ...]:
        number, position, total = carry
        own_key = mixed(key[0] ^ mixed(number.astype(jnp.uint32))) + key[1]
        shares = uniform(own_key, counters).astype(rates.dtype)
        slack = 1 + linalg.product("wx,xc->wc", rates.T, position)
        moves, middles = lax.scan(move_along, slack, (rates, shares))[1]
        # A chord's midpoint has the same mean as the point drawn on it, and less noise.
        counts = (number >= settings.warm_up) & (number < end)
        return number + 1, position + moves, total + counts * (position + middles)

    origin = jnp.zeros((len(rates), CHAINS), rates.dtype)
    start: tuple[Array, ...] = (jnp.int32(0), origin, origin)
    total = repeat(lambda carry: carry[0] < end, sweep, start, _ROUND_LENGTH, fixed_rounds)[2]
    return total / settings.sweeps
