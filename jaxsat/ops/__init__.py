"""Pure functions of one KB, for `jax.jit`, `jax.vmap` and `jax.grad`.

`literals` is [clause, place], padded with 0, or that and a mask as `KBBatch.padded` gives them.

- There is no unit propagation.
- A failure is a flag. Where `converged` is false, a centre is ½ and its gradient is 0. That covers
  an empty or flat region, and a traced argument that is out of range.
- Results are float32 unless x64 is on. The native kernels redo a thin region in float64. The JAX
  kernels cannot, and flag one that is thinner than 3·10⁻⁴, or 3·10⁻³ for `mve`.
- They work under JAX's strict and debugging settings. With a mesh of explicit axes, call
  `jax.set_mesh`, and put the other arguments on the mesh too.
- `jax.export` gets the JAX kernels, so that the result runs without jaxsat. With
  `backend="native"`, or `log_probability` past 30 atoms, it gets a custom call such as
  `jaxsat_avx2`, which you must allow through `disabled_checks`.
- Ctrl-C ends a native kernel within a quarter of a second, though queued calls still run. Under a
  SIGINT handler of your own it goes on, as any JAX computation does.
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
