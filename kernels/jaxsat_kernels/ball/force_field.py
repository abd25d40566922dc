"""The thesis's stepper (Geary 2024, Appendix B): follow the force, under any optax optimiser."""

from dataclasses import dataclass, field
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
import optax
from jaxtyping import Array

from jaxsat_kernels.ball.stepper import Landscape, Proposal
from jaxsat_kernels.ball.walls import PerWall, Points, dot

# A stage is in equilibrium when the net force is this share of t.
_BALANCE = 0.05


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class ForceField:
    """Each direction has its own optimiser state, and sees the objective divided by t, so that
    one learning rate suits every stage."""

    # An optimiser, or a function such as `optax.adam` that makes one from the learning rate.
    recipe: Any = field(metadata={"static": True})
    learning_rate: Array | float
    wall_fraction: ClassVar[float] = 0.5

    @property
    def optimiser(self) -> optax.GradientTransformation:
        return self.recipe(self.learning_rate) if callable(self.recipe) else self.recipe

    def initial_memory(self, points: Points) -> Any:
        return jax.vmap(self.optimiser.init)(points.T)

    def propose(
        self, landscape: Landscape, points: Points, levels: PerWall, memory: Any
    ) -> Proposal:
        update = optax.with_extra_args_support(self.optimiser).update

        def move_one(
            point: Array, gradient: Array, state: Any, direction: Array, t: Array, outward: Array
        ) -> tuple[Array, Any]:
            own = Landscape(landscape.walls, direction[:, None], t[None], outward[None])

            def value(point: Array) -> Array:
                return jnp.nan_to_num(own.value(point[:, None])[0] / t, nan=jnp.inf)

            # Only line searches use the last three; for other optimisers XLA drops them.
            return update(gradient, state, point, value=value(point), grad=gradient, value_fn=value)

        gradients = -landscape.force(points, levels) / landscape.t
        moves, memory = jax.vmap(move_one, in_axes=(1, 1, 0, 1, 0, 0), out_axes=(1, 0))(
            points, gradients, memory, landscape.forcing_directions, landscape.t, landscape.outward
        )
        return Proposal(moves, dot(gradients, gradients) < _BALANCE**2, memory)
