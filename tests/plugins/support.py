"""Methods and a family as a user would write them."""

import jax
import jax.numpy as jnp
import numpy as np

import jaxsat


class Drift(jaxsat.Dynamics):
    """Descent on weighted clauses."""

    rate: float = 0.3

    def start(self, kb, key):
        point = jax.random.uniform(key, (kb.n_atoms,), minval=-0.1, maxval=0.1)
        return {"point": point, "weights": jnp.ones(len(kb.literals))}

    def step(self, kb, state, key):
        def falsity(point):
            return jnp.prod(1 - kb.signs * point[kb.atoms], axis=1) / 8 * kb.is_clause

        slope = jax.grad(lambda point: state["weights"] @ falsity(point))(state["point"])
        weights = 0.99 * state["weights"] + 0.01 + 4 * falsity(state["point"])
        return {"point": jnp.clip(state["point"] - self.rate * slope, -1, 1), "weights": weights}

    def values(self, state):
        return state["point"] > 0


class Guess(jaxsat.Solver):
    """The first model among random assignments."""

    tries: int = jaxsat.option(20, "How many [bold]guesses[/bold].", at_least=1)

    def solve(self, kbs, context):
        values, used = np.zeros((len(kbs), kbs.n_atoms.max()), bool), np.zeros(len(kbs), int)
        for row, rng in enumerate(context.rngs(kbs)):
            clauses, n_atoms = kbs.clauses(row), kbs.n_atoms[row]
            while used[row] < self.tries:
                guess = values[row, :n_atoms] = rng.random(n_atoms) < 0.5
                used[row] += 1
                if all(any(guess[abs(x) - 1] == (x > 0) for x in clause) for clause in clauses):
                    break
        return {"values": values, "guesses": used}


class Lean(jaxsat.Estimator):
    """The balance of each atom's signs."""

    strength: float = 0.5

    def estimate(self, kbs, context):
        literals, votes = kbs.padded()[0], np.zeros((len(kbs), kbs.n_atoms.max() + 1))
        np.add.at(votes, (np.arange(len(kbs))[:, None, None], abs(literals)), np.sign(literals))
        chances = 1 / (1 + np.exp(-self.strength * votes[:, 1:]))
        return {"probabilities": chances, "votes": abs(votes).sum(axis=1)}


class Ring(jaxsat.Family):
    """Clauses of near neighbours on a ring."""

    reach: int = 5

    def draw(self, rng, n_atoms, n_clauses):
        offsets = rng.permuted(np.tile(np.arange(self.reach), (n_clauses, 1)), axis=1)[:, :3]
        atoms = (rng.integers(n_atoms, size=(n_clauses, 1)) + offsets) % n_atoms + 1
        return atoms * rng.choice([-1, 1], atoms.shape)
