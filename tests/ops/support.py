"""Quick compiling, and what any code for a GPU must satisfy."""

import re

import jax
import numpy as np
import pytest
from jax.extend.core import jaxprs_in_params

import jaxsat
from jaxsat.engine.compiler import _compiler_options
from tests.native.support import needs_native

BOTH = pytest.mark.parametrize("backend", [pytest.param("native", marks=needs_native), "jax"])


def jit(function):
    return jax.jit(function, compiler_options=_compiler_options(jax.devices()[0]))


def as_numpy(tree):
    return jax.tree.map(np.asarray, tree)


def messy_literals(count, n_atoms, n_clauses, seed, width=3):
    """With padding anywhere, repeated literals, tautologies and unit clauses."""
    rng = np.random.default_rng(seed)
    literals = rng.integers(-n_atoms, n_atoms + 1, (count, n_clauses, width), dtype=np.int32)
    literals *= rng.random((count, n_clauses, 1)) < 0.9
    return literals, jaxsat.from_clauses(literals, n_atoms)


def assert_fit_for_a_gpu(function, *arguments):
    """It exports for CUDA, asks for full precision, and each loop of unknown length has inside it
    a round of known length."""
    module = jax.export.export(jax.jit(function), platforms=["cuda"])(*arguments).mlir_module()
    assert not re.search("lapack|callback|infeed|outfeed|jaxsat_(avx|baseline)", module)
    assert module.count("dot_general %") == module.count("precision = [HIGHEST, HIGHEST]")
    _has_a_round(jax.make_jaxpr(function)(*arguments).jaxpr)


def _has_a_round(jaxpr):
    found = False
    for equation in jaxpr.eqns:
        inner = [_has_a_round(own) for own in jaxprs_in_params(equation.params)]
        if equation.primitive.name == "while":
            assert any(inner) or "map_tiles" in str(equation.source_info.traceback), equation
        found |= any(inner) or equation.primitive.name == "scan"
    return found
