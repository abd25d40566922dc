"""Truth tables over a batch. Every KB must be within the table's limit, with no empty clause."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from jaxsat.core.context import Context
from jaxsat.core.limits import TABLE_ATOMS
from jaxsat.engine.backends import runs_natively
from jaxsat.engine.buckets import Bucket
from jaxsat.engine.dispatch import run_kernel
from jaxsat.engine.kernel import Chunk, JaxForm, Kernel, NativeForm, fit
from jaxsat.kb.store import ClauseStore, as_slice
from jaxsat.solvers.dpll import counting_kernel

_SMALL_TABLE = 16  # atoms
# Powers of two. The heaviest model is scaled to about the first, which leaves room for 2³⁰ of
# them and for the lightest that can matter. The second stands for odds against a weight of 0.
_HEAVIEST, _CERTAIN = 900, 1 << 20


def first_models(
    store: ClauseStore, rows: np.ndarray, context: Context
) -> tuple[np.ndarray, np.ndarray]:
    """Whether each KB has a model, and its [kb, atom] truth values."""
    numbers = np.full(len(store), -1)
    for chunk in _run("first_model", store, rows, context):
        numbers[chunk.rows] = chunk.output.number
    bits = numbers[:, None] >> np.arange(min(store.max_atoms, TABLE_ATOMS)) & 1
    return numbers >= 0, fit(bits.astype(bool), store.max_atoms)


def count_models(
    store: ClauseStore, rows: np.ndarray, context: Context
) -> tuple[np.ndarray, np.ndarray]:
    """The models of each KB, and those in which each atom is true."""
    total, true = np.zeros(len(store), np.int64), np.zeros((len(store), store.max_atoms), np.int64)
    if not runs_natively(context):  # the native table skips its empty blocks
        rows = _count_few_models(store, rows, context, total, true)
    _add_up(_run("count_models", store, rows, context), total, true)
    return total, true


def weigh_models(
    store: ClauseStore, rows: np.ndarray, context: Context, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The logarithm of the models' total weight, and each atom's share of it. `weights` is
    [kb, atom, 2]: of being true, and false. No product of them underflows."""
    fractions, powers = np.frexp(np.where(store.atom_mask()[..., None], weights, 1))
    is_zero = fractions == 0
    fractions[is_zero], powers[is_zero] = 1, -_CERTAIN
    odds, exponents = fractions[..., 0] / fractions[..., 1], powers[..., 0] - powers[..., 1]

    # Of the heaviest model, over that in which all atoms are false. A bound does for most KBs.
    top = np.maximum(exponents, 0).sum(axis=1).astype(np.float64)
    steep = rows[np.abs(exponents[rows]).sum(axis=1) > _HEAVIEST]
    top[steep] = best_scores(store, steep, context, exponents.astype(np.float64))[steep]
    whole_top = top + powers[..., 1].sum(axis=1)
    rows = rows[whole_top[rows] > -_CERTAIN / 2]

    total, true = np.zeros(len(store)), np.zeros((len(store), store.max_atoms))
    per_atom = {"values": odds, "exponents": exponents}
    _add_up(_run("weigh_models", store, rows, context, per_atom, _HEAVIEST - top), total, true)
    with np.errstate(divide="ignore"):
        fraction, power = np.frexp(total)
        log_total = np.log(fraction) + np.log(fractions[..., 1]).sum(axis=1)
    log_total += (power + whole_top - _HEAVIEST) * np.log(2)
    return log_total, np.minimum(true / np.where(total > 0, total, 1)[:, None], 1)


def _add_up(chunks: Iterator[Chunk], total: np.ndarray, true: np.ndarray) -> None:
    for chunk in chunks:
        total[place := as_slice(chunk.rows)] = chunk.output.total
        true[place] = fit(chunk.output.true, true.shape[1])


def _count_few_models(
    store: ClauseStore, rows: np.ndarray, context: Context, total: np.ndarray, true: np.ndarray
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
        for chunk, _, state in run_kernel(kernel, store, np.flatnonzero(few), context, "float32"):
            total[chunk], true[chunk] = state.total, fit(state.true, store.max_atoms)
            left[chunk[state.refuted]] = False
    return np.flatnonzero(left)


def best_scores(
    store: ClauseStore, rows: np.ndarray, context: Context, scores: np.ndarray
) -> np.ndarray:
    """The largest total score of any model's true atoms, or −inf."""
    best = np.full(len(store), -np.inf)
    for chunk in _run("best_score", store, rows, context, {"values": scores}):
        best[chunk.rows] = chunk.output.best
    return best


def _run(
    name: str,
    store: ClauseStore,
    rows: np.ndarray,
    context: Context,
    per_atom: dict[str, np.ndarray] | None = None,
    shift: np.ndarray | None = None,
) -> Iterator[Chunk]:
    def inputs(_: ClauseStore, rows: np.ndarray, bucket: Bucket) -> dict[str, Any]:
        padded = {key: fit(values[rows], bucket.atoms) for key, values in (per_atom or {}).items()}
        return padded if shift is None else padded | {"shift": shift[rows].astype(np.int32)}

    def in_jax() -> JaxForm:
        from jaxsat_kernels.counting import truth_table

        def prepare(chunk: ClauseStore, rows: np.ndarray, bucket: Bucket) -> truth_table.Problem:
            arguments = {"values": np.zeros((len(rows), bucket.atoms), np.float32)}
            arguments |= inputs(chunk, rows, bucket)
            given = map(arguments.get, ("values", "exponents", "shift"))
            return truth_table.Problem._make(
                (*chunk.atom_bits(bucket.clauses), chunk.n_atoms, *given)
            )

        def working_set(bucket: Bucket) -> int:
            # Values unpack each word into 32 numbers. Past 20 atoms a KB has so many blocks that
            # it is best given a core, and a tile, to itself.
            words = truth_table.block_words(bucket.atoms) * (32 if per_atom else 8)
            return (words << max(bucket.atoms - 20, 0)) + bucket.clauses * 8

        return JaxForm(getattr(truth_table, name), prepare, working_set)

    # A tile takes as long as its largest table, so similar sizes go together.
    if store.max_atoms > _SMALL_TABLE and not runs_natively(context):
        rows = rows[np.argsort(store.n_atoms[rows], kind="stable")]
    dtype = "float64" if per_atom else "float32"
    return run_kernel(Kernel(NativeForm(name, inputs), in_jax), store, rows, context, dtype)
