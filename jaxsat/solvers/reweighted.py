"""The descent with adapting wall weights, which reaches far more atoms than the plain one."""

from typing import Any

import numpy as np

from jaxsat.core.limits import LINEAR
from jaxsat.core.native import key_halves
from jaxsat.core.randomness import Stream, derive
from jaxsat.engine.buckets import Bucket
from jaxsat.engine.kernel import JaxForm, Kernel, NativeForm
from jaxsat.kb.batch import KBBatch
from jaxsat.kb.store import ClauseStore
from jaxsat.options import Options
from jaxsat.solvers.findings import Findings
from jaxsat.solvers.searching import run_search, step_budget, with_best

# Past 500 atoms the default budget shrinks as the steps grow dearer, so that it lasts seconds.
_STEPS_AN_ATOM, _STEPS_TIMES_ATOMS, _FEWEST_STEPS = 200, 5 * 10**7, 10_000
_MODELS_A_BUDGET = 64
_DEEPEST = 0.99  # at ξ = 1 the origin would lie on the wall of a two-literal clause


def solve(kbs: KBBatch, options: Options) -> Findings:
    kernel = descent_kernel(
        derive(options.seed, Stream.REWEIGHTED, kbs.ids), options, 1, options.max_steps
    )
    # A unit clause would put the origin outside the region, so propagation is not optional.
    findings = run_search(kbs, kernel, options, ["steps", "restarts"], True, options.dtype, LINEAR)
    return with_best(kbs, findings)


def descent_kernel(
    keys: np.ndarray, options: Options, wanted: int, max_steps: int | None = None
) -> Kernel:
    """It runs until directions have reached a model `wanted` times."""
    halves, budgets = key_halves(keys), max(wanted // _MODELS_A_BUDGET, 1)

    def inputs(chunk: ClauseStore, rows: np.ndarray, _: Bucket) -> dict[str, Any]:
        most = np.maximum(_STEPS_TIMES_ATOMS // np.maximum(chunk.n_atoms, 1), _FEWEST_STEPS)
        usual = budgets * np.minimum(_STEPS_AN_ATOM * chunk.n_atoms, most)
        return {"key": halves[rows], "budget": step_budget(max_steps, options, usual)}

    settings = {"xi": min(options.xi, _DEEPEST)}
    native = NativeForm("descend_reweighted", inputs, settings, lambda _: {"wanted": wanted})
    return Kernel(native, lambda: _in_jax(native, wanted), options.timeout)


def _in_jax(native: NativeForm, wanted: int) -> JaxForm:
    from jaxsat_kernels.ball.reweighted import DIRECTIONS, Problem, State, descend_reweighted

    def prepare(chunk: ClauseStore, rows: np.ndarray, bucket: Bucket) -> Problem:
        def zeros(kind: type, *shape: int) -> Any:
            return np.zeros((len(rows), *shape), kind)

        per_atom, zero = zeros(np.float32, bucket.atoms, DIRECTIONS), zeros(np.int32)
        state = State(
            points=per_atom,
            moves=per_atom,
            forcing=per_atom,
            weights=zeros(np.float32, bucket.clauses, DIRECTIONS),
            is_due=zeros(bool, DIRECTIONS),
            steps=zero,
            next_restart=zero,
            restarts=zero - 1,
            values=zeros(bool, wanted, bucket.atoms),
            fewest_broken=zero + bucket.clauses + 1,
            found=zero,
            done=zeros(bool),
        )
        literals = chunk.padded(bucket.clauses, bucket.width).swapaxes(1, 2)
        own = native.prepare(chunk, rows, bucket)
        return Problem._make(
            (literals, chunk.n_atoms, own["key"][:, 1], zero + own["budget"], state)
        )

    def working_set(bucket: Bucket) -> int:
        return DIRECTIONS * (bucket.clauses * (3 * bucket.width + 4) + 10 * bucket.atoms)

    xi = native.settings["xi"]
    return JaxForm(
        descend_reweighted, prepare, working_set, xi, takes_literals=True, resumable=True
    )
