"""Pure functions of one KB, for `jax.jit`, `jax.vmap` and `jax.grad`. See docs/ops.md.

`literals` is [clause, place], padded with 0, or that and a mask as `KBBatch.padded` gives them.
"""

from jaxsat.ops.beliefs import Beliefs, belief_propagation
from jaxsat.ops.centres import Centre, Ellipsoid, analytic_centre, mve
from jaxsat.ops.chance import log_probability
from jaxsat.ops.charts import (
    ball_to_cube,
    ball_to_half_space,
    cube_to_ball,
    half_space_to_ball,
    hyperbolic_distance,
)
from jaxsat.ops.descent import Descent, descend
from jaxsat.ops.walls import hyperplanes, hyperspheres

__all__ = [
    "Beliefs",
    "Centre",
    "Descent",
    "Ellipsoid",
    "analytic_centre",
    "ball_to_cube",
    "ball_to_half_space",
    "belief_propagation",
    "cube_to_ball",
    "descend",
    "half_space_to_ball",
    "hyperbolic_distance",
    "hyperplanes",
    "hyperspheres",
    "log_probability",
    "mve",
]
