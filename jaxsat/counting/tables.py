"""Truth tables over a batch. Every KB must be within the table's limit, with no empty clause."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from jaxsat.batching.backends import Where, runs_natively
from jaxsat.batching.buckets import Bucket
from jaxsat.batching.engine import run_kernel
from jaxsat.batching.kernel import Chunk, JaxForm, Kernel, NativeForm, fit
from jaxsat.counting.backtracking import counting_kernel
from jaxsat.kb.store import ClauseStore, as_slice
from jaxsat.limits import TABLE_ATOMS

_SMALL_TABLE = 16  # atoms


def first_models(
    store: ClauseStore, rows: np.ndarray, where: Where
) -> tuple[np.ndarray, np.ndarray]:
    """Whether each KB has a model, and its [kb, atom] truth values."""
    numbers = np.full(len(store), -1)
    for chunk in _run("first_model", store, rows, where):
        numbers[chunk.rows] = chunk.output.number
    bits = numbers[:, None] >> np.arange(min(store.max_atoms, TABLE_ATOMS)) & 1
    return numbers >= 0, fit(bits.astype(bool), store.max_atoms)


def count_models(
    store: ClauseStore, rows: np.ndarray, where: Where, priors: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """The models of each KB, and those in which each atom is true. With priors, their weight."""
    name = "count_models" if priors is None else "weigh_models"
    total = np.zeros(len(store), np.int64 if priors is None else np.float64)
    true = np.zeros((len(store), store.max_atoms), total.dtype)
    if priors is None and not runs_natively(where):  # the native table skips its empty blocks
        rows = _count_few_models(store, rows, where, total, true)
    for chunk in _run(name, store, rows, where, priors):
        total[place := as_slice(chunk.rows)] = chunk.output.total
        true[place] = fit(chunk.output.true, store.max_atoms)
    return total, true


def _count_few_models(
    store: ClauseStore, rows: np.ndarray, where: Where, total: np.ndarray, true: np.ndarray
) -> np.ndarray:
    """A table's cost doubles with each atom, and backtracking's grows with the models. Gives the
    rows that are left to the table."""
    if store.max_atoms <= _SMALL_TABLE:
        return rows
    kept = np.log2(1 - 0.5 ** np.arange(1, store.max_atoms + 1))  # by a clause of each width
    expected = store.n_atoms + np.bincount(store.kb_of_clause(), kept[store.widths - 1], len(store))
    left = np.zeros(len(store), bool)
    left[rows] = True
    # Sizes share a limit five at a time, as they share buckets, so that a chunk is not split.
    for most in range(20, TABLE_ATOMS + 1, 5):
        sized = (store.n_atoms > max(most - 5, _SMALL_TABLE)) & (store.n_atoms <= most)
        few = left & sized & (expected < store.n_atoms - 9)
        # A split costs about as much as a thousand assignments of the table.
        kernel = counting_kernel(1 << most - 12)
        for chunk, _, state in run_kernel(kernel, store, np.flatnonzero(few), where, "float32"):
            total[chunk], true[chunk] = state.total, fit(state.true, store.max_atoms)
            left[chunk[state.refuted]] = False
    return np.flatnonzero(left)


def best_scores(
    store: ClauseStore, rows: np.ndarray, where: Where, scores: np.ndarray
) -> np.ndarray:
    """The largest total score of any model's true atoms, or −inf."""
    best = np.full(len(store), -np.inf)
    for chunk in _run("best_score", store, rows, where, scores):
        best[chunk.rows] = chunk.output.best
    return best


def _run(
    name: str, store: ClauseStore, rows: np.ndarray, where: Where, values: np.ndarray | None = None
) -> Iterator[Chunk]:
    def inputs(_: ClauseStore, rows: np.ndarray, bucket: Bucket) -> dict[str, Any]:
        return {} if values is None else {"values": fit(values[rows], bucket.atoms)}

    def in_jax() -> JaxForm:
        from jaxsat_kernels.counting import truth_table

        def prepare(chunk: ClauseStore, rows: np.ndarray, bucket: Bucket) -> truth_table.Problem:
            own = np.zeros((len(rows), 0), np.float32) if values is None else values[rows]
            bits = chunk.atom_bits(bucket.clauses)
            return truth_table.Problem._make((*bits, chunk.n_atoms, fit(own, bucket.atoms)))

        def working_set(bucket: Bucket) -> int:
            # Values unpack each word into 32 numbers. Past 20 atoms a KB has so many blocks that
            # it is best given a core, and a tile, to itself.
            words = truth_table.block_words(bucket.atoms) * (8 if values is None else 32)
            return (words << max(bucket.atoms - 20, 0)) + bucket.clauses * 8

        return JaxForm(getattr(truth_table, name), prepare, working_set)

    # A tile takes as long as its largest table, so similar sizes go together.
    if store.max_atoms > _SMALL_TABLE and not runs_natively(where):
        rows = rows[np.argsort(store.n_atoms[rows], kind="stable")]
    dtype = "float32" if values is None else "float64"
    return run_kernel(Kernel(NativeForm(name, inputs), in_jax), store, rows, where, dtype)
