"""The descent with adapting wall weights, which reaches far more atoms than the plain one."""

from collections.abc import Iterator

import numpy as np

from jaxsat.batching.buckets import Bucket
from jaxsat.batching.runner import Chunk, Kernel
from jaxsat.batching.slices import run_in_slices
from jaxsat.batching.sparse import run_on_literals
from jaxsat.kb.batch import KBBatch
from jaxsat.kb.randomness import Stream, derive
from jaxsat.kb.store import ClauseStore
from jaxsat.options import Options
from jaxsat.solvers.findings import Findings
from jaxsat.solvers.searching import run_search, step_budget
from jaxsat_kernels.ball.reweighted import DIRECTIONS, Problem, State, descend_reweighted

_STEPS_AN_ATOM = 200
_DEEPEST = 0.99  # at ξ = 1 the origin would lie on the wall of a two-literal clause


def solve(kbs: KBBatch, options: Options) -> Findings:
    keys = derive(options.seed, Stream.REWEIGHTED, kbs.ids).astype(np.uint32)

    def prepare(width: int, chunk: ClauseStore, rows: np.ndarray, bucket: Bucket) -> Problem:
        per_atom = np.zeros((len(rows), bucket.atoms, DIRECTIONS), np.float32)
        weights = np.zeros((len(rows), bucket.clauses, DIRECTIONS), np.float32)
        zero, values = np.zeros(len(rows), np.int32), np.zeros(per_atom.shape[:2], bool)
        unset = values[:, 0]
        state = (per_atom, per_atom, per_atom, weights, zero, zero, zero - 1, values, unset, unset)
        budget = zero + step_budget(options.max_steps, options, _STEPS_AN_ATOM * chunk.n_atoms)
        literals = chunk.padded(bucket.clauses, width).swapaxes(1, 2)
        return Problem._make((literals, chunk.n_atoms, keys[rows], budget, State._make(state)))

    def search(store: ClauseStore, rows: np.ndarray) -> Iterator[Chunk]:
        kernel = Kernel(descend_reweighted, prepare, _working_set, min(options.xi, _DEEPEST))
        arguments = (store, rows, options.device, options.dtype)
        return run_in_slices(run_on_literals, kernel, options.timeout, *arguments)

    # A unit clause would put the origin outside the region, so propagation is not optional.
    return run_search(kbs, True, search, ["steps", "restarts"])


def _working_set(width: int, bucket: Bucket) -> int:
    return DIRECTIONS * (bucket.clauses * (3 * width + 4) + 10 * bucket.atoms)
