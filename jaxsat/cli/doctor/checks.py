"""A check for each kernel: a public call that reaches it, and what that should give."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np

from jaxsat.cli.doctor.references import DEPTH, Reference
from jaxsat.core import status
from jaxsat.counting.counts import count
from jaxsat.counting.models import models
from jaxsat.engine.backends import JAX, NATIVE
from jaxsat.estimators.api import marginals
from jaxsat.families.uniform import make_family
from jaxsat.kb.batch import KBBatch
from jaxsat.kb.gathering import from_clauses
from jaxsat.probabilistic.api import psat
from jaxsat.probabilistic.problem import PsatProblem
from jaxsat.solvers.api import solve

N_ATOMS, N_CLAUSES = 10, 43
_PRIOR, _STEEP = 0.3, 1e-100


def _random(size: int, planted: bool = True) -> KBBatch:
    family, ids = make_family(N_ATOMS, N_CLAUSES, 3, 0, planted, None), np.arange(size)
    return KBBatch(family.draw(ids), ids)


def _cramped(size: int) -> KBBatch:
    """A chain of two implied atoms keeps the cube's centre out of the region."""
    literals = _random(size).padded()[0][:, : N_CLAUSES // 2]
    literals[:, :2] = [[1, 0, 0], [-1, 2, 0]]
    return from_clauses(literals, N_ATOMS)


def _trees(size: int) -> KBBatch:
    atoms = np.arange(1, N_ATOMS - 1, 2)[:, None] + np.arange(3)
    signs = np.random.default_rng(0).choice([-1, 1], (size, *atoms.shape))
    return from_clauses(atoms * signs, N_ATOMS)


@dataclass(frozen=True)
class Check:
    run: Callable[..., np.ndarray]  # (KBs, device=…, backend=…) → numbers for each KB
    expect: Callable[[Reference], Any]
    allowed_error: float
    kbs: Callable[[int], KBBatch] = _random
    compared: int = 4  # KBs, from all over the batch
    share: float = 1  # of the usual number of KBs, for a slow kernel
    backends: tuple[str, ...] = (NATIVE, JAX)
    by_mean: bool = False  # for a search that may miss a few models


def _verdicts(method: str, kbs: KBBatch, **where: Any) -> np.ndarray:
    """1 for a model and 0 for a refutation. A model that fails its check spoils them all."""
    result = solve(kbs, method, **where)
    words = [result.reason == status.CHECK_FAILED, result.status == status.SAT]
    return np.select([words[0].any(), words[1], result.status == status.UNSAT], [np.nan, 1, 0], 0.5)


def _solver(method: str, is_complete: bool, **own: Any) -> Check:
    kbs, run = partial(_random, planted=not is_complete), partial(_verdicts, method)
    allowed = 0 if is_complete else 0.05
    return Check(run, lambda x: len(x.models) > 0, allowed, kbs, 64, by_mean=True, **own)


def _estimate(method: str, **options: Any) -> Callable[..., np.ndarray]:
    return lambda kbs, **where: marginals(kbs, method, **options, **where).probabilities


def _ranges(kbs: KBBatch, **where: Any) -> np.ndarray:
    found = marginals(kbs, "chop-mean", propagate=False, **where).diagnostics
    return np.hstack([found["lowest"], found["highest"]])


def _listed(kbs: KBBatch, **where: Any) -> np.ndarray:
    return np.array([(own > 0).mean(axis=0) for own in models(kbs, **where).models])


def _drawn(kbs: KBBatch, **where: Any) -> np.ndarray:
    return _listed(kbs, sample=1000, **where)


def _fitted(kbs: KBBatch, **where: Any) -> np.ndarray:
    """Each clause has the probability that independent atoms at the prior would give it."""
    problems = []
    for clauses in map(kbs.clauses, range(len(kbs))):
        false = np.where(np.array(clauses) > 0, 1 - _PRIOR, _PRIOR).prod(axis=1)
        problems.append(PsatProblem(clauses, (1 - false).tolist(), N_ATOMS))
    return psat(problems, "independent", **where).probabilities


@cache
def _traced(name: str, backend: str) -> Callable[..., Any]:
    import jax
    import jax.numpy as jnp

    from jaxsat import ops

    def centre(literals: Any) -> Any:
        own = partial(ops.analytic_centre, literals, N_ATOMS, backend=backend)
        return jax.jvp(lambda xi: own(xi).probabilities, (DEPTH,), (1.0,))

    def ellipsoid(literals: Any) -> Any:
        return [ops.mve(literals, N_ATOMS, backend=backend).probabilities]

    def chance(literals: Any) -> Any:
        own = partial(ops.log_probability, literals, N_ATOMS, backend=backend)
        return jax.value_and_grad(own)(jnp.full(N_ATOMS, _PRIOR))

    function = {"centre": centre, "ellipsoid": ellipsoid, "chance": chance}[name]
    return jax.jit(jax.vmap(lambda literals: jnp.hstack(function(literals))))


def _operation(name: str, kbs: KBBatch, device: str, backend: str) -> np.ndarray:
    import jax

    from jaxsat.engine.devices import find_devices

    literals = jax.device_put(kbs.padded()[0], find_devices(device)[0])
    return np.asarray(_traced(name, backend)(literals))


_MEANS, _STEEP_MEANS = Reference.marginals, partial(Reference.marginals, prior=_STEEP)
_CENTRE, _NATIVE = Reference.analytic_centre, (NATIVE,)
# fmt: off
CHECKS = {
    "truth table": _solver("exact", True),
    "dpll": _solver("dpll", True),
    "lookahead": _solver("lookahead", True, backends=_NATIVE),
    "walksat": _solver("walksat", False),
    "descent": _solver("poincare", False),
    "reweighted": _solver("reweighted", False),
    "exact probabilities": Check(_estimate("exact"), _MEANS, 1e-12, compared=64),
    "with steep priors": Check(_estimate("exact", priors=_STEEP), _STEEP_MEANS, 1e-12),
    "counter": Check(
        lambda kbs, **where: count(kbs, **where).weighted, lambda x: len(x.models), 0,
        compared=64, backends=_NATIVE),
    "lists of models": Check(_listed, _MEANS, 1e-12, backends=_NATIVE),
    "samples of models": Check(_drawn, _MEANS, 0.1, share=1 / 8, backends=_NATIVE),
    "analytic centre": Check(_estimate("analytic"), _CENTRE, 2e-4),
    "interior point": Check(_estimate("analytic", propagate=False), _CENTRE, 2e-4, _cramped),
    "ellipsoid": Check(_estimate("mve"), lambda x: x.ellipsoid_centre, 3e-3),
    "linear programmes": Check(_ranges, Reference.ranges, 2e-4, _cramped),
    "p-centre": Check(_estimate("p-center"), Reference.p_centre, 3e-3),
    "hit-and-run": Check(_estimate("sample"), Reference.centroid, 0.05),
    "belief propagation": Check(_estimate("bp"), _MEANS, 1e-3, _trees),
    "in logarithms": Check(_estimate("bp", priors=_STEEP), _STEEP_MEANS, 1e-3, _trees),
    "corners": Check(_estimate("corners"), _MEANS, 0.02, share=1 / 8),
    "population": Check(_estimate("population"), _MEANS, 0.1, share=1 / 8),
    "independent atoms": Check(_fitted, lambda _: _PRIOR, 0.02, share=1 / 8, backends=(JAX,)),
    "ops: centre, gradient": Check(partial(_operation, "centre"), Reference.centre_and_slope, 1e-3),
    "ops: ellipsoid": Check(partial(_operation, "ellipsoid"), lambda x: x.ellipsoid_centre, 3e-3),
    "ops: log_probability": Check(partial(_operation, "chance"), lambda x: x.chance(_PRIOR), 1e-4),
}
# fmt: on
