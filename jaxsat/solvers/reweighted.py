"""The descent with adapting wall weights, which reaches far more atoms than the plain one."""

from typing import Any

import numpy as np

from jaxsat.batching.buckets import Bucket
from jaxsat.batching.kernel import JaxForm, Kernel, NativeForm
from jaxsat.kb.batch import KBBatch
from jaxsat.kb.randomness import Stream, derive
from jaxsat.kb.store import ClauseStore
from jaxsat.native import key_halves
from jaxsat.options import Options
from jaxsat.solvers.findings import Findings
from jaxsat.solvers.searching import run_search, step_budget

_STEPS_AN_ATOM = 200
_DEEPEST = 0.99  # at ξ = 1 the origin would lie on the wall of a two-literal clause


def solve(kbs: KBBatch, options: Options) -> Findings:
    keys, xi = (
        key_halves(derive(options.seed, Stream.REWEIGHTED, kbs.ids)),
        min(options.xi, _DEEPEST),
    )

    def inputs(chunk: ClauseStore, rows: np.ndarray, _: Bucket) -> dict[str, Any]:
        budget = step_budget(options.max_steps, options, _STEPS_AN_ATOM * chunk.n_atoms)
        return {"key": keys[rows], "budget": budget}

    native = NativeForm("descend_reweighted", inputs, {"xi": xi})
    kernel = Kernel(native, lambda: _in_jax(native), options.timeout)
    # A unit clause would put the origin outside the region, so propagation is not optional.
    return run_search(kbs, kernel, options, ["steps", "restarts"], True, options.dtype)


def _in_jax(native: NativeForm) -> JaxForm:
    from jaxsat_kernels.ball.reweighted import DIRECTIONS, Problem, State, descend_reweighted

    def prepare(chunk: ClauseStore, rows: np.ndarray, bucket: Bucket) -> Problem:
        per_atom = np.zeros((len(rows), bucket.atoms, DIRECTIONS), np.float32)
        weights = np.zeros((len(rows), bucket.clauses, DIRECTIONS), np.float32)
        zero, values = np.zeros(len(rows), np.int32), np.zeros(per_atom.shape[:2], bool)
        unset = values[:, 0]
        state = (per_atom, per_atom, per_atom, weights, zero, zero, zero - 1, values, unset, unset)
        literals = chunk.padded(bucket.clauses, bucket.width).swapaxes(1, 2)
        own = native.prepare(chunk, rows, bucket)
        parts = (literals, chunk.n_atoms, own["key"][:, 1], zero + own["budget"])
        return Problem._make((*parts, State._make(state)))

    def working_set(bucket: Bucket) -> int:
        return DIRECTIONS * (bucket.clauses * (3 * bucket.width + 4) + 10 * bucket.atoms)

    xi = native.settings["xi"]
    return JaxForm(
        descend_reweighted, prepare, working_set, xi, takes_literals=True, resumable=True
    )
