"""Odd KBs, and a record of the calls that the library gets."""

from contextlib import contextmanager

import numpy as np
import pytest

import jaxsat
from jaxsat_kernels.native import library

needs_native = pytest.mark.skipif(not library.available(), reason="no native library was built")

# Between them these reach every kernel of the engine.
CALLS = {
    "poincare": lambda kbs, **own: jaxsat.solve(
        kbs, "poincare", nearest=True, max_steps=3, t=1, **own
    ),
    "paths": lambda kbs, **own: jaxsat.solve(
        kbs, "poincare", path=True, max_steps=9, walls="mixed", **own
    ),
    "reweighted": lambda kbs, **own: jaxsat.solve(kbs, "reweighted", max_steps=40, **own),
    "walksat": lambda kbs, **own: jaxsat.solve(kbs, "walksat", max_flips=200, **own),
    "probsat": lambda kbs, **own: jaxsat.solve(
        kbs, "walksat", rule="probsat", max_flips=200, **own
    ),
    "dpll": lambda kbs, **own: jaxsat.solve(
        kbs, "dpll", branching="shortest", max_decisions=50, **own
    ),
    "lp": lambda kbs, **own: jaxsat.solve(kbs, "lp", **own),
    "unbounded": lambda kbs, **own: jaxsat.solve(kbs, "unbounded", **own),
    "weights": lambda kbs, **own: jaxsat.marginals(kbs, "exact", priors=1e-200, **own),
    "steep bp": lambda kbs, **own: jaxsat.marginals(kbs, "bp", priors=1e-30, **own),
    **{
        name: lambda kbs, name=name, **own: jaxsat.marginals(kbs, name, samples=64, **own)
        for name in ("mve", "p-center", "chop-mean", "sample", "bp", "calibrated")
    },
    **{
        name: lambda kbs, name=name, **own: jaxsat.marginals(
            kbs, name, samples=32, priors=0.2, **own
        )
        for name in ("corners", "population")
    },
}


def random_clauses(rng, n_atoms, widths):
    return [
        ((rng.permutation(n_atoms)[:width] + 1) * rng.choice([-1, 1], min(width, n_atoms))).tolist()
        for width in widths
    ]


@contextmanager
def recorded_calls():
    """Yields a list of (kernel, inputs, outputs), with the outputs filled."""
    calls, call = [], library.call

    def recording(instruction_set, kernel, inputs, outputs, *rest):
        call(instruction_set, kernel, inputs, outputs, *rest)
        copies = ({name: np.array(x) for name, x in arrays.items()} for arrays in (inputs, outputs))
        calls.append((kernel, *copies))

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(library, "call", recording)
        yield calls
