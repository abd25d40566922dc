"""`jaxsat.ops` beside `marginals`, and its gradients beside cvxpylayers and PySDD."""

from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Executor
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

import jaxsat
from bench.peers import circuits, layers
from bench.pool import Batch, Peer, in_turns, one_by_one, peer_processes, run_peer
from bench.settings import Settings
from jaxsat import ops
from jaxsat.cli.bench.timing import timed

_ALLOWED_ERROR, _TRIED_KBS = 1e-3, 32
_CALLS = 10  # of jaxsat in a turn, since one is over in milliseconds
_LAYERS = {
    f"{solver}, {mode}, {eps:g}": partial(
        layers.centres_and_slopes,
        (("solve_method", solver), ("mode", mode), *((name, eps) for name in names)),
    )
    for solver, names, tolerances in (
        ("SCS", ["eps"], (1e-4, 1e-5, 1e-6)),
        ("Clarabel", ["tol_gap_abs", "tol_gap_rel", "tol_feas"], (1e-8,)),
    )
    for eps in tolerances
    for mode in ("lsqr", "dense")
}
_CIRCUITS = {
    f"{tree} vtree{', minimised' * minimises}": one_by_one(
        circuits.value_and_slope, tree, minimises
    )
    for tree, minimises in (("right", False), ("balanced", False), ("balanced", True))
}


def compare(settings: Settings) -> Iterator[dict[str, Any]]:
    for n_atoms, n_clauses in settings.sizes or [(5, 10), (20, 91), (50, 218)]:
        count = settings.count(4096 * min(4, 20 / n_atoms))
        yield _beside_marginals(Batch(count, n_atoms, n_clauses, 3, settings.seed).draw(), settings)
    with peer_processes() as pool:
        for size in settings.sizes or [(5, 10), (20, 91)]:
            batch = Batch(settings.count(256), *size, 3, settings.seed, True)
            yield _contest(pool, batch, _centre, "cvxpylayers", _LAYERS, settings)
        for size in settings.sizes or [(10, 43), (20, 91), (20, 40), (30, 128)]:
            batch = Batch(settings.count(1000), *size, 3, settings.seed, True)
            yield _contest(pool, batch, _chance, "PySDD", _CIRCUITS, settings)


def _centre(n_atoms: int, backend: str, literals: Any) -> Any:
    def first(xi: Any, weights: Any) -> tuple[Any, Any]:
        centre = ops.analytic_centre(literals, n_atoms, xi, weights=weights, backend=backend)
        return centre.probabilities[0], centre.probabilities

    slopes, point = jax.grad(first, (0, 1), has_aux=True)(0.9, jnp.ones(len(literals)))
    return jnp.hstack([point, *slopes])


def _chance(n_atoms: int, backend: str, literals: Any) -> Any:
    operation = partial(ops.log_probability, literals, n_atoms, backend=backend)
    return jnp.hstack(jax.value_and_grad(operation)(jnp.asarray(circuits.priors_for(n_atoms))))


def _ready(function: Callable[..., Any], kbs: jaxsat.KBBatch) -> tuple[Callable[[], Any], float]:
    """A call on the batch, and the seconds that compiling it took."""
    literals = jax.device_put(kbs.padded()[0])
    seconds, compiled = timed(lambda: jax.jit(jax.vmap(function)).lower(literals).compile())
    return lambda: jax.block_until_ready(compiled(literals)), seconds


def _beside_marginals(kbs: jaxsat.KBBatch, settings: Settings) -> dict[str, Any]:
    n_atoms = kbs.store.max_atoms
    ours, compiling = _ready(
        partial(ops.analytic_centre, n_atoms=n_atoms, backend=settings.backend), kbs
    )
    eager = partial(jaxsat.marginals, kbs, "analytic", **settings.where)
    seconds, results = in_turns({"ops": ours, "marginals": eager}, 41)
    gap = np.abs(results["ops"].probabilities - results["marginals"].probabilities).max()
    return _row("centre", kbs, seconds["ops"], compiling, "marginals", seconds["marginals"]) | {
        "error": float(gap)
    }


def _contest(
    pool: Executor,
    batch: Batch,
    work: Callable[..., Any],
    name: str,
    peers: Mapping[str, Peer],
    settings: Settings,
) -> dict[str, Any]:
    """Errors are against jaxsat in float64, so the peer's also checks that."""
    kbs = batch.draw()
    with jax.enable_x64():
        expected = np.asarray(_ready(partial(work, batch.n_atoms, "auto"), kbs)[0]())
    ours, compiling = _ready(partial(work, batch.n_atoms, settings.backend), kbs)

    def error(results: Any) -> float:
        found = np.array(results)[:, : expected.shape[1]]
        return float(np.abs(found - expected[: len(found)]).max())

    ranks = {}
    for setting, peer in peers.items():
        trial = partial(run_peer, pool, peer, batch, min(len(kbs), _TRIED_KBS))
        ranks[setting] = (max(error(trial()), _ALLOWED_ERROR), timed(trial)[0])
    setting = min(ranks, key=ranks.__getitem__)
    theirs = partial(run_peer, pool, peers[setting], batch, len(kbs))
    seconds, results = in_turns(
        {"ours": lambda: [ours() for _ in range(_CALLS)][-1], "peer": theirs}, 3
    )
    title = f"{work.__name__[1:]} and gradient"
    row = _row(title, kbs, seconds["ours"] / _CALLS, compiling, name, seconds["peer"])
    row |= {
        "error": error(results["ours"]),
        "peer error": error(results["peer"]),
        "setting": setting,
    }
    if name == "PySDD":  # on one core
        row["peer µs/KB once compiled"] = 1e6 * float(np.mean([x[-1] for x in results["peer"]]))
    return row


def _row(
    work: str, kbs: jaxsat.KBBatch, seconds: float, compiling: float, peer: str, theirs: float
) -> dict[str, Any]:
    sizes = {"work": work, "atoms": kbs.store.max_atoms, "clauses": int(kbs.n_clauses[0])}
    measured = {"KBs": len(kbs), "µs/KB": 1e6 * seconds / len(kbs), "compile s": compiling}
    return (
        sizes
        | measured
        | {"peer": peer, "peer µs/KB": 1e6 * theirs / len(kbs), "ratio": theirs / seconds}
    )
