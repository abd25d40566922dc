"""The user's global JAX settings change no result, and stay as they are."""

import subprocess
import sys

import pytest

SCRIPT = """
import jax, jaxsat, numpy as np
from jaxsat import ops
jax.config.update("jax_num_cpu_devices", 2)
jax.config.update("jax_disable_most_optimizations", True)

class Flicker(jaxsat.Dynamics):
    def start(self, kb, key):
        return jax.random.bernoulli(key, 0.5, (kb.n_atoms,))
    def step(self, kb, state, key):
        return state ^ jax.random.bernoulli(key, 0.2, state.shape)
    def values(self, state):
        return state

kbs = jaxsat.random_kbs(4, 5, 10)
literals = kbs.padded()[0][0]

def results():
    jaxsat.engine.compiler._executables.clear()
    spheres = ops.hyperspheres(literals, 5)
    with jax.debug_infs(False):  # padding lies at an infinite distance
        distances = spheres.distances(np.zeros((3, 5)))
    return jax.device_get([
        jaxsat.solve(kbs, "walksat", backend="jax").model,
        jaxsat.solve(kbs, Flicker()).diagnostics["steps"],
        jaxsat.marginals(kbs, "bp", backend="jax").probabilities,
        ops.analytic_centre(literals, 5).probabilities,
        ops.log_probability([[1], [-1]], 5, 0.3, backend="jax"),
        ops.hyperbolic_distance(np.full((3, 2), 0.6), [0, 0]),
        spheres.centres, spheres.radii, distances,
    ])

import jaxsat.engine.compiler
expected = results()
SETTINGS = dict(
    jax_debug_nans=True, jax_debug_infs=True, jax_disable_jit=True, jax_debug_key_reuse=True,
    jax_numpy_rank_promotion="raise", jax_numpy_dtype_promotion="strict",
    jax_default_prng_impl="rbg", jax_threefry_partitionable=False, jax_legacy_prng_key="error",
)
for name, value in SETTINGS.items():
    jax.config.update(name, value)
jax.set_mesh(jax.make_mesh((2,), ("x",), axis_types=(jax.sharding.AxisType.Explicit,)))
for found, wanted in zip(results(), expected, strict=True):
    np.testing.assert_allclose(found, wanted, rtol=1e-5)
jax.config.update("jax_transfer_guard", "disallow")
jaxsat.marginals(kbs, "bp", backend="jax"), ops.analytic_centre(literals, 5)
assert all(getattr(jax.config, name) == value for name, value in SETTINGS.items())
print(jax.sharding.get_abstract_mesh().axis_names)
"""


@pytest.mark.slow
def test_eager_calls_work_under_strict_and_debugging_settings():
    done = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True)
    assert done.stdout == "('x',)\n", done.stderr
