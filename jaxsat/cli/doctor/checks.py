"""The checks of `doctor`: a public call, and what that should give. Methods declare their own."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import numpy as np

from jaxsat.cli.doctor.references import DEPTH, Reference
from jaxsat.core import status
from jaxsat.core.method import Method, SelfCheck
from jaxsat.core.registry import ESTIMATORS, SOLVERS
from jaxsat.counting.counts import count
from jaxsat.counting.models import models
from jaxsat.engine.backends import JAX, NATIVE
from jaxsat.estimators.api import marginals
from jaxsat.families.api import random_kbs
from jaxsat.kb.batch import KBBatch
from jaxsat.kb.gathering import from_clauses
from jaxsat.probabilistic.api import psat
from jaxsat.probabilistic.problem import PsatProblem
from jaxsat.solvers.api import solve
from jaxsat.solvers.base import Solver

N_ATOMS, N_CLAUSES = 11, 47  # with fewer atoms, `population` would not need its kernel
_PRIOR, _STEEP = 0.3, 1e-100


def _random(size: int, planted: bool = True) -> KBBatch:
    return random_kbs(size, N_ATOMS, N_CLAUSES, planted=planted)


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


def _verdicts(method: Solver, kbs: KBBatch, **where: Any) -> np.ndarray:
    """1 for a model and 0 for a refutation. A model that fails its check spoils them all."""
    result = solve(kbs, method, **where)
    if (result.reason == status.CHECK_FAILED).any():
        return np.full(len(kbs), np.nan)
    return np.select([result.status == status.SAT, result.status == status.UNSAT], [1.0, 0.0], 0.5)


def _sound_verdicts(method: Solver, kbs: KBBatch, **where: Any) -> np.ndarray:
    """Score a solver on KBs that all have a model: it may find none, but must not deny one."""
    return np.ceil(_verdicts(method, kbs, **where))


def _estimates(method: Any, declared: SelfCheck, kbs: KBBatch, **where: Any) -> np.ndarray:
    result = marginals(kbs, method, **declared.options, **where)
    if declared.reference == "ranges":
        return np.hstack([result.diagnostics["lowest"], result.diagnostics["highest"]])
    return result.probabilities


def _of_method(method: Method, declared: SelfCheck) -> Check:
    """A complete solver also gets KBs without a model."""
    backends = (NATIVE,) if declared.is_native_only else (NATIVE, JAX)
    kbs, rest = _KBS[declared.kbs], (declared.share, backends)
    if isinstance(method, Solver):
        run: Any = _sound_verdicts if declared.reference == "soundness" else _verdicts
        kbs = partial(_random, planted=not method.is_complete)
        run = partial(run, method.with_options(**declared.options))
        return Check(run, _has_model, declared.allowed_error, kbs, 64, *rest, True)
    expect, compared = _REFERENCES[declared.reference], 64 if declared.allowed_error < 1e-9 else 4
    run = partial(_estimates, method, declared)
    return Check(run, expect, declared.allowed_error, kbs, compared, *rest)


def _has_model(reference: Reference) -> bool:
    return len(reference.models) > 0


def _declared(method: Any) -> tuple[SelfCheck, ...]:
    """The method's own checks. By default, it must give no wrong verdict or probability."""
    if isinstance(method, Solver):
        usual = SelfCheck(
            f"solver {method.name}", "verdicts" if method.is_complete else "soundness"
        )
    else:
        usual = SelfCheck(f"estimator {method.name}", "marginals", 1e-9 if method.is_exact else 1)
    return method.self_checks or (replace(usual, share=1 / 8),)


def methods() -> list[Any]:
    """The built-in and installed methods, except those that have a required option."""
    found = [registry.get(name) for registry in (SOLVERS, ESTIMATORS) for name in registry.names()]
    return [method for method in found if method._values().keys() == method._options.keys()]


def all_checks() -> dict[str, Check]:
    return {x.name: _of_method(each, x) for each in methods() for x in _declared(each)} | _OTHERS


def _listed(kbs: KBBatch, **where: Any) -> np.ndarray:
    return np.array([(found > 0).mean(axis=0) for found in models(kbs, **where).models])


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
        operation = partial(ops.analytic_centre, literals, N_ATOMS, backend=backend)
        return jax.jvp(lambda xi: operation(xi).probabilities, (DEPTH,), (1.0,))

    def ellipsoid(literals: Any) -> Any:
        return [ops.mve(literals, N_ATOMS, backend=backend).probabilities]

    def chance(literals: Any) -> Any:
        operation = partial(ops.log_probability, literals, N_ATOMS, backend=backend)
        return jax.value_and_grad(operation)(jnp.full(N_ATOMS, _PRIOR))

    function = {"centre": centre, "ellipsoid": ellipsoid, "chance": chance}[name]
    return jax.jit(jax.vmap(lambda literals: jnp.hstack(function(literals))))


def _operation(name: str, kbs: KBBatch, device: str, backend: str) -> np.ndarray:
    import jax

    from jaxsat.engine.devices import find_devices

    literals = jax.device_put(kbs.padded()[0], find_devices(device)[0])
    return np.asarray(_traced(name, backend)(literals))


_MEANS, _NATIVE = Reference.marginals, (NATIVE,)
_KBS: dict[str, Callable[[int], KBBatch]] = {
    "planted": _random,
    "cramped": _cramped,
    "trees": _trees,
}
_REFERENCES: dict[str, Callable[[Reference], Any]] = {
    "marginals": _MEANS,
    "steep marginals": partial(Reference.marginals, prior=_STEEP),
    "analytic centre": Reference.analytic_centre,
    "ellipsoid": lambda reference: reference.ellipsoid_centre,
    "ranges": Reference.ranges,
    "p-centre": Reference.p_centre,
    "centroid": Reference.centroid,
}
# fmt: off
_OTHERS = {
    "counter": Check(
        lambda kbs, **where: count(kbs, **where).weighted, lambda x: len(x.models), 0,
        compared=64, backends=_NATIVE),
    "lists of models": Check(_listed, _MEANS, 1e-12, backends=_NATIVE),
    "samples of models": Check(_drawn, _MEANS, 0.1, share=1 / 8, backends=_NATIVE),
    "independent atoms": Check(_fitted, lambda _: _PRIOR, 0.02, share=1 / 8, backends=(JAX,)),
    "ops: centre, gradient": Check(partial(_operation, "centre"), Reference.centre_and_slope, 1e-3),
    "ops: ellipsoid": Check(partial(_operation, "ellipsoid"), lambda x: x.ellipsoid_centre, 3e-3),
    "ops: log_probability": Check(partial(_operation, "chance"), lambda x: x.chance(_PRIOR), 1e-4),
}
# fmt: on
