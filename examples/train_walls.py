"""Learn a depth and a weight for each width of clause, so that the analytic centre comes closer
to the exact probabilities. The gradient passes through the centre."""

import jax
import jax.numpy as jnp
import optax

import jaxsat
from jaxsat import ops

Walls = dict[str, jax.Array]
Data = tuple[jax.Array, jax.Array]


def labelled_kbs(seed: int) -> Data:
    kbs = jaxsat.random_kbs(256, 12, n_clauses=20, width=(2, 4), seed=seed, satisfiable=True)
    return kbs.padded()[0], jaxsat.marginals(kbs, "exact").probabilities


def error(walls: Walls, literals: jax.Array, exact: jax.Array) -> jax.Array:
    widths = (literals != 0).sum(axis=1)
    xi, weights = jax.nn.sigmoid(walls["depth"][widths]), jnp.exp(walls["weight"][widths])
    centre = ops.analytic_centre(literals, 12, xi, weights=weights)
    return ((centre.probabilities - exact) ** 2).sum()


@jax.jit
def loss(walls: Walls, data: Data) -> jax.Array:
    return jax.vmap(error, (None, 0, 0))(walls, *data).mean()


@jax.jit
def step(walls: Walls, state: optax.OptState) -> tuple[Walls, optax.OptState]:
    changes, state = optimiser.update(jax.grad(loss)(walls, training), state)
    return optax.apply_updates(walls, changes), state


training, held_out = labelled_kbs(seed=0), labelled_kbs(seed=1)
walls = {"depth": jnp.full(5, jax.scipy.special.logit(0.9)), "weight": jnp.zeros(5)}
optimiser = optax.adam(0.1)
state, before = optimiser.init(walls), loss(walls, held_out)
for _ in range(100):
    walls, state = step(walls, state)
after = loss(walls, held_out)
print(f"held-out loss: {before:.3f} before, {after:.3f} after")
