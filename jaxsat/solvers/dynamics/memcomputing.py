"""A rival, and an example of a `Dynamics`: it uses nothing that your own cannot.

JAX is imported within the methods only so that `jaxsat --help` can list the options without it.
"""

from typing import Any, NamedTuple

from jaxsat.core.options import option
from jaxsat.solvers.dynamics.method import Dynamics

_RATIOS, _LOG_ZETAS = (4.3, 5.0, 6.0), (-3.0, -2.0, -1.0)  # the authors' choices
_LONGEST_MEMORY = 1e4  # for each clause of the KB


class State(NamedTuple):
    voltages: Any  # by atom, from −1 to 1
    short_memories: Any  # by clause, from 0 to 1
    long_memories: Any  # by clause, from 1


class Memcomputing(Dynamics):
    """The digital memcomputing machine of Bearden, Pei and Di Ventra (2020).

    A clause has its least falsity C, a short memory s and a long one l. It moves each literal
    towards true at the rate l·s times the least falsity of the others, and its truest also at (1 +
    ζl)(1 − s)C. The memories follow ṡ = β(s + ε)(C − γ) and l̇ = α(C − δ). A step is an Euler step,
    clipped to the ranges. The default budget is 100n steps, from 1,000 to 100,000.

    >>> import jaxsat
    >>> kbs = jaxsat.from_clauses([[[1, 2], [-1, 2], [1, -2]]])
    >>> jaxsat.solve(kbs, jaxsat.methods.Memcomputing()).model.tolist()
    [[1, 2]]
    """

    time_step: float = option(0.1, "The length of an Euler step.", above=0, at_most=1000)
    long_rate: float = option(5.0, "α: how fast the long memory moves.", at_least=0, at_most=10**6)
    short_rate: float = option(
        20.0, "β: how fast the short memory moves.", at_least=0, at_most=10**6
    )
    short_level: float = option(
        0.25, "γ: the falsity past which the short memory grows.", at_least=0, at_most=1
    )
    long_level: float = option(
        0.05, "δ: the falsity past which the long memory grows.", at_least=0, at_most=1
    )
    short_floor: float = option(
        0.001, "ε: what lets the short memory leave 0.", at_least=0, at_most=1
    )
    zeta: float | None = option(
        None,
        "ζ: the long memory's part in holding the truest literal. By default it rises from 0.001 "
        "at the ratio 4.3 to 0.1 at 6.",
        at_least=0,
        at_most=10**6,
    )

    def default_steps(self, n_atoms: int) -> int:
        return min(max(100 * n_atoms, 1000), 100_000)

    def start(self, kb: Any, key: Any) -> State:
        import jax

        ones = jax.numpy.ones(len(kb.literals))
        return State(jax.random.uniform(key, (kb.n_atoms,), minval=-1), ones / 2, ones)

    def step(self, kb: Any, state: State, key: Any) -> State:
        import jax.numpy as jnp

        voltages, short, long = state
        atoms, signs = kb.atoms.T, kb.signs.T  # XLA is faster with the long axis last
        falsities = jnp.where(signs != 0, (1 - signs * voltages[atoms]) / 2, 1)
        least = falsities.min(axis=0)
        is_truest = jnp.arange(len(atoms))[:, None] == falsities.argmin(axis=0)
        of_others = jnp.where(is_truest, jnp.where(is_truest, 1, falsities).min(axis=0), least)
        rigidity = is_truest * (1 + self._zeta(kb) * long) * (1 - short) * least
        rates = (
            jnp.zeros_like(voltages).at[atoms].add(signs * (long * short * of_others + rigidity))
        )

        short_rates = self.short_rate * (short + self.short_floor) * (least - self.short_level)
        long_rates = self.long_rate * (least - self.long_level)
        return State(
            jnp.clip(voltages + self.time_step * rates, -1, 1),
            jnp.clip(short + self.time_step * short_rates, 0, 1),
            jnp.clip(long + self.time_step * long_rates, 1, _LONGEST_MEMORY * kb.n_clauses),
        )

    def values(self, state: State) -> Any:
        return state.voltages > 0

    def _zeta(self, kb: Any) -> Any:
        import jax.numpy as jnp

        if self.zeta is not None:
            return self.zeta
        return 10 ** jnp.interp(
            kb.n_clauses / kb.n_atoms, jnp.array(_RATIOS), jnp.array(_LOG_ZETAS)
        )
