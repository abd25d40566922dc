"""Local search, batched."""

from collections.abc import Iterator

import numpy as np

from jaxsat.batching.buckets import Bucket
from jaxsat.batching.runner import Chunk, Kernel
from jaxsat.batching.slices import run_in_slices
from jaxsat.batching.sparse import run_on_literals
from jaxsat.kb.batch import KBBatch
from jaxsat.kb.randomness import Stream, derive, uniform
from jaxsat.kb.store import ClauseStore
from jaxsat.options import Options
from jaxsat.solvers.findings import Findings
from jaxsat.solvers.searching import run_search, step_budget
from jaxsat_kernels.search import walksat

# probSAT's constants (Balint and Schöning, 2012): a power up to width 3, and a base beyond.
_POWER, _BASES = 2.38, np.array([1, 1, 1, 1, 3.0, 3.7, 5.1, 5.4])


def solve(kbs: KBBatch, options: Options) -> Findings:
    keys = derive(options.seed, Stream.WALKSAT, kbs.ids)

    def prepare(
        width: int, chunk: ClauseStore, rows: np.ndarray, bucket: Bucket
    ) -> walksat.Problem:
        values = uniform(derive(keys[rows, None], 0, np.arange(bucket.atoms))) < 0.5
        occurrences = chunk.occurrence_bits(bucket.clauses, bucket.atoms)
        planes = _true_literal_planes(chunk, values, width.bit_length(), occurrences.shape[-1])
        zero, unset = np.zeros(len(rows), np.int32), np.zeros(len(rows), bool)
        widest = np.minimum(chunk.max_widths(), len(_BASES) - 1)
        parts = (
            chunk.padded(bucket.clauses, width),
            occurrences,
            derive(keys[rows, None], 1, np.arange(3)).astype(np.uint32),
            zero + step_budget(options.max_flips, options, 10 * np.maximum(chunk.n_atoms, 10) ** 2),
            _POWER * (widest <= 3),
            _BASES[widest],
            walksat.State._make((values, planes, zero, unset, unset)),
        )
        return walksat.Problem._make(parts)

    def search(store: ClauseStore, rows: np.ndarray) -> Iterator[Chunk]:
        constants = (("probsat", options.rule == "probsat"),)
        kernel = Kernel(walksat.walk, prepare, _working_set, options.noise, constants)
        arguments = (store, rows, options.device, "float32")
        return run_in_slices(run_on_literals, kernel, options.timeout, *arguments)

    return run_search(kbs, options.propagate, search, ["flips"])


def _true_literal_planes(
    chunk: ClauseStore, values: np.ndarray, n_planes: int, n_words: int
) -> np.ndarray:
    counts = chunk.per_clause(chunk.true_literals(values).astype(np.int16), 32 * n_words, 1)
    bits = (counts[:, None] >> np.arange(n_planes)[:, None] & 1).astype(bool)
    return np.packbits(bits, axis=2, bitorder="little").view("<u4")


def _working_set(width: int, bucket: Bucket) -> int:
    return bucket.clauses * (width + bucket.atoms // 16) + 1024
