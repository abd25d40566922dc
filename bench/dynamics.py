"""A `Dynamics` beside the same rule in a hand-written `vmap` and `scan`."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import optax

import jaxsat
from bench.pool import Batch, in_turns
from bench.settings import Settings
from jaxsat_kernels.search.dynamics import PaddedKB

_ROUNDS = 5
_UNSATISFIABLE = ((1024, 20, 200), (512, 50, 300), (64, 250, 1500), (16, 1000, 6000))
_THRESHOLD = ((1024, 20, 91), (512, 50, 218))


def _falsity(kb: PaddedKB, point: Any) -> Any:
    return kb.is_clause * jnp.prod((1 - kb.signs * point[kb.atoms]) / 2, axis=1)


class Drift(jaxsat.Dynamics):
    """Gradient descent, with a weight on each clause that grows while it is false."""

    rate: float = 1.0

    def start(self, kb: PaddedKB, key: Any) -> Any:
        return 0.1 * jax.random.normal(key, (kb.n_atoms,)), jnp.ones(len(kb.literals))

    def step(self, kb: PaddedKB, state: Any, key: Any) -> Any:
        point, weights = state
        falsity, pull_back = jax.vjp(partial(_falsity, kb), point)
        moved = jnp.clip(point - self.rate * pull_back(weights)[0], -1, 1)
        return moved, 0.99 * weights + 0.01 + falsity

    def values(self, state: Any) -> Any:
        return state[0] > 0


class NoisyAdam(jaxsat.Dynamics):
    """optax's Adam, with noise."""

    def start(self, kb: PaddedKB, key: Any) -> Any:
        point = 0.1 * jax.random.normal(key, (kb.n_atoms,))
        return point, optax.adam(0.5).init(point)

    def step(self, kb: PaddedKB, state: Any, key: Any) -> Any:
        point, moments = state
        slope = jax.grad(lambda x: _falsity(kb, x).sum())(point)
        move, moments = optax.adam(0.5).update(slope, moments)
        return jnp.clip(point + move + 0.5 * jax.random.normal(key, point.shape), -1, 1), moments

    def values(self, state: Any) -> Any:
        return state[0] > 0


class Walk(jaxsat.Dynamics):
    """Flips a random atom of a random broken clause."""

    def start(self, kb: PaddedKB, key: Any) -> Any:
        return jax.random.bernoulli(key, 0.5, (kb.n_atoms,))

    def step(self, kb: PaddedKB, state: Any, key: Any) -> Any:
        for_clause, for_place = jax.random.split(key)
        clause = jnp.argmax(kb.broken(state) * jax.random.uniform(for_clause, kb.is_clause.shape))
        atom = kb.atoms[clause, jax.random.randint(for_place, (), 0, 3)]
        return state.at[atom].set(~state[atom])

    def values(self, state: Any) -> Any:
        return state


def compare(settings: Settings) -> Iterator[dict[str, Any]]:
    for rule in (Drift(), NoisyAdam(), Walk()):
        for sizes, steps, satisfiable in ((_UNSATISFIABLE, 128, None), (_THRESHOLD, 1000, True)):
            for count, n_atoms, n_clauses in sizes:
                batch = Batch(
                    settings.count(count), n_atoms, n_clauses, 3, settings.seed, satisfiable
                )
                kbs = batch.draw()
                sides: dict[str, Callable[[], Any]] = {
                    "ours": partial(jaxsat.solve, kbs, rule, max_steps=steps, **settings.where),
                    "by hand": _by_hand(rule, kbs, steps, looks_for_models=bool(satisfiable)),
                }
                sides["ours"]()  # compiles
                seconds, results = in_turns(sides, _ROUNDS)
                yield {
                    "rule": rule.name,
                    "atoms": n_atoms,
                    "clauses": n_clauses,
                    "KBs": len(kbs),
                    "most steps": steps,
                    "found %": 100 * float((results["ours"].status == "sat").mean()),
                    "by hand found %": 100 * float(results["by hand"][1].mean()),
                    "ms": 1e3 * seconds["ours"],
                    "by hand ms": 1e3 * seconds["by hand"],
                    "ours / by hand": seconds["ours"] / seconds["by hand"],
                }


def _by_hand(
    rule: jaxsat.Dynamics, kbs: jaxsat.KBBatch, steps: int, looks_for_models: bool
) -> Callable[[], Any]:
    """Compiled, with the KBs on the device. Where no KB has a model, it is spared the checks."""
    n_atoms = int(kbs.n_atoms[0])

    def follow(literals: Any, key: Any) -> Any:
        kb = PaddedKB(literals, jnp.int32(len(literals)), n_atoms)

        def step(carried: Any, key: Any) -> Any:
            state, model, is_found = carried
            state = rule.step(kb, state, key)
            if looks_for_models:
                model = jnp.where(is_found, model, rule.values(state))
                is_found = ~kb.broken(model).any()
            return (state, model, is_found), None

        first = rule.start(kb, key), jnp.zeros(n_atoms, bool), jnp.bool_(False)
        (state, model, is_found), _ = jax.lax.scan(step, first, jax.random.split(key, steps))
        return model if looks_for_models else rule.values(state), is_found

    arguments = jnp.asarray(kbs.padded()[0]), jax.random.split(jax.random.key(0), len(kbs))
    compiled = jax.jit(jax.vmap(follow)).lower(*arguments).compile()
    return lambda: jax.block_until_ready(compiled(*arguments))
