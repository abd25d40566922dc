"""A rival, and an example of a `Dynamics` with steps of varying length and a measurement.

JAX is imported within the methods only so that `jaxsat --help` can list the options without it.
"""

from typing import Any, NamedTuple

from jaxsat.core.method import Diagnostic
from jaxsat.core.options import option
from jaxsat.solvers.dynamics.method import Dynamics

_FIRST_LENGTH, _LONGEST = 0.1, 100.0  # of a step
_SAFETY, _MOST_SHRINKING, _MOST_GROWTH = 0.9, 0.2, 5.0


class Point(NamedTuple):
    spins: Any  # by atom, from −1 to 1
    log_weights: Any  # by clause


class State(NamedTuple):
    point: Point
    slope: Point  # there
    length: Any  # of the next step
    time: Any


class Ctds(Dynamics):
    """The continuous-time dynamical system of Ercsey-Ravasz and Toroczkai (2011).

    With K the product of a clause's falsities, the spins descend on Σ a·K², while each weight a
    grows at the rate a·K². A step is one try of an adaptive Runge-Kutta pair of order 3.

    The default budget is 200n steps, from 1,000 to 100,000.

    >>> import jaxsat
    >>> kbs = jaxsat.from_clauses([[[1, 2], [-1, 2], [1, -2]]])
    >>> jaxsat.solve(kbs, jaxsat.methods.Ctds()).model.tolist()
    [[1, 2]]
    """

    step_error: float = option(
        0.01, "The largest error that a step may add to any variable.", at_least=1e-12, at_most=1
    )
    growth_power: int = option(
        2, "The power of K in the weights' growth. The first paper has 1.", at_least=1, at_most=4
    )

    diagnostics = {"analog_time": Diagnostic(float, "analog time", "That of the equations.")}

    def default_steps(self, n_atoms: int) -> int:
        return min(max(200 * n_atoms, 1000), 100_000)

    def start(self, kb: Any, key: Any) -> State:
        import jax

        for_spins, for_weights = jax.random.split(key)
        spins = jax.random.uniform(for_spins, (kb.n_atoms,), minval=-1)
        weights = jax.random.uniform(for_weights, (len(kb.literals),), minval=1, maxval=2)
        point = Point(spins, jax.numpy.log(weights))
        return State(point, self._slope(kb, point), _FIRST_LENGTH, 0.0)

    def step(self, kb: Any, state: State, key: Any) -> State:
        import jax
        import jax.numpy as jnp
        from scipy.integrate import RK23

        def move(factors: Any) -> Point:
            def mixed(*parts: Any) -> Any:
                return state.length * sum(x * y for x, y in zip(factors, parts, strict=False))

            return jax.tree.map(mixed, *slopes)

        slopes = [state.slope]
        for factors in [*RK23.A[1:].tolist(), RK23.B.tolist()]:
            point = jax.tree.map(jnp.add, state.point, move(factors))
            slopes.append(self._slope(kb, point))
        error = jnp.abs(jnp.concatenate(move(RK23.E.tolist()))).max()
        excess = jnp.where(jnp.isnan(error), jnp.inf, error / self.step_error)
        change = jnp.clip(_SAFETY * excess ** (-1 / 3), _MOST_SHRINKING, _MOST_GROWTH)
        length = jnp.minimum(state.length * change, _LONGEST)
        moved = State(point, slopes[-1], length, state.time + state.length)
        stayed = state._replace(length=length)
        return jax.tree.map(lambda x, y: jnp.where(excess <= 1, x, y), moved, stayed)

    def values(self, state: State) -> Any:
        return state.point.spins > 0

    def measure(self, state: State) -> dict[str, Any]:
        return {"analog_time": state.time}

    def _slope(self, kb: Any, point: Point) -> Point:
        import jax

        def products(spins: Any) -> Any:
            signs = kb.signs.T  # XLA is faster with the long axis last
            falsities = jax.numpy.where(signs != 0, (1 - signs * spins[kb.atoms.T]) / 2, 1)
            return kb.is_clause * falsities.prod(axis=0)

        falsity, pull_back = jax.vjp(products, point.spins)
        (spin_rates,) = pull_back(-2 * jax.numpy.exp(point.log_weights) * falsity)
        return Point(spin_rates, falsity**self.growth_power)
