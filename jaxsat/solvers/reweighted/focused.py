"""The kernel of the one direction that visits only the walls and atoms that are not at rest."""

from typing import Any

import numpy as np

from jaxsat.core.context import UNLIMITED, Context
from jaxsat.core.native import key_halves
from jaxsat.engine.buckets import Bucket
from jaxsat.engine.kernel import JaxForm, Kernel, NativeForm
from jaxsat.kb.store import ClauseStore, starts_of

# For a mean width of 3, 4 and 5, from searches on uniform KBs of 1,000 to 10,000 atoms. Pushes are
# cut to whole numbers, so the scale of the first four matters too.
_WIDTHS = (3, 4, 5)
DEFAULTS = {
    "pull": (2.0, 8.4, 17),
    "sharp_pull": (75, 130, 150),
    "face_weight": (2.33, 2.9, 3.9),
    "barrier_per_weight": (0.33, 0.61, 0.26),
    "weight_rise": (0.17, 0.27, 0.13),
    "weight_growth": (0.21, 0.17, 0.14),
    "max_weight": (2000,) * 3,
    "weight_decay": (0.145, 0.18, 0.22),
    "memory_rise": (0.02, 0.055, 0.077),
    "memory_decay": (0.001, 0.002, 0.0007),
    "boldness": (0.72, 1.3, 2.0),
    "momentum": (0.765, 0.965, 0.96),
    "wall_fraction": (0.93, 0.99, 0.996),
    "rest": (0.12, 0.18, 0.3),
    "patience": (15,) * 3,
}
# Past those widths the pull makes up for the products, which halve with each further literal.
_GROWTH_A_LITERAL, _WIDEST = {"pull": 2}, 9
FEWEST_ATOMS, _WIDEST_MEAN = 400, 5.25
_MOST_PAIRS, _MOST_ECHOES, _CLAUSES_LOOKED_AT = 0.25, 0.6, 1000  # the first two are shares

# An opening has no weights or barriers, and forces so large that cutting them changes little.
_OPENING_FACE, _OPENING_GAIN, _OPENING_STEPS_A_DOUBLING = 1e4, 1.35, 8
_OPENING = {"face_weight": _OPENING_FACE, "max_weight": 1.0, "boldness": 1.2, "momentum": 0.8}
_OPENING |= {"wall_fraction": 0.9, "rest": 0.001}

# The default budget, in visits to walls: so many for each atom up to a size, and for each clause.
_WORK_AN_ATOM, _MOST_FOR_ATOMS, _WORK_A_CLAUSE = 500_000, 8 * 10**8, 1000
_WALLS_A_UNIT = 16  # of the kernels' work, so that it fits an int32
_MOST_PATIENCE, _ATOMS_A_FEW_BROKEN = 1 << 30, 100


def suits(store: ClauseStore) -> np.ndarray:
    """Per KB. The sixteen directions are faster on small KBs and on wide clauses, and chains of
    implications and of parities need their tempers."""
    if not (is_suited := store.n_atoms >= FEWEST_ATOMS).any():
        return is_suited
    is_suited &= store.n_literals <= _WIDEST_MEAN * store.n_clauses
    if store.has_clause_under(3):
        is_suited &= _sums(store, store.widths == 2) < _MOST_PAIRS * store.n_clauses
    for row in np.flatnonzero(is_suited).tolist():
        is_suited[row] = _share_of_echoes(store.one(row)) < _MOST_ECHOES
    return is_suited


def _share_of_echoes(kb: ClauseStore) -> float:
    """Of its first clauses, those with the same atoms as the one before, by a hash."""
    starts = starts_of(kb.widths[:_CLAUSES_LOOKED_AT])
    sums = np.diff(starts_of(kb.literals[: starts[-1]].astype(np.int64) ** 2)[starts])
    return float((sums[1:] == sums[:-1]).sum() / max(len(sums), 1))


def kernel(
    given: dict[str, Any],
    max_steps: int | None,
    most_work: np.ndarray | None,
    keys: np.ndarray,
    context: Context,
) -> Kernel:
    """`given` has ξ, and any constants in place of the defaults."""
    halves = key_halves(keys)

    def inputs(chunk: ClauseStore, rows: np.ndarray, _: Bucket) -> dict[str, Any]:
        descent = _defaults(chunk) | given | {"cancelled": 0.0}
        patience = descent.pop("patience")
        n_atoms, pull = chunk.n_atoms, _OPENING_GAIN * _critical_pull(chunk)
        opening = _OPENING | {"xi": descent["xi"], "pull": pull, "cancelled": pull}
        usual = np.minimum(_WORK_AN_ATOM * n_atoms, _MOST_FOR_ATOMS)
        usual += _WORK_A_CLAUSE * chunk.n_clauses
        work = np.inf if max_steps or context.timeout else usual
        work = work if most_work is None else most_work[rows]
        rules = {
            name: np.column_stack(np.broadcast_arrays(value, opening.get(name, 0), n_atoms)[:2])
            for name, value in descent.items()
        }
        return rules | {
            "key": halves[rows],
            "budget": max_steps or UNLIMITED,
            "most_work": np.minimum(work / _WALLS_A_UNIT, UNLIMITED).astype(np.int32),
            "patience": np.minimum(patience * n_atoms, _MOST_PATIENCE).astype(np.int32),
            "few_broken": n_atoms // _ATOMS_A_FEW_BROKEN,
            "opening_steps": _OPENING_STEPS_A_DOUBLING * np.frexp(n_atoms)[1],
        }

    native = NativeForm("descend_focused", inputs)
    return Kernel(native, lambda: _in_jax(native), context.timeout)


def _defaults(store: ClauseStore) -> dict[str, np.ndarray]:
    """Per KB. A few very wide clauses should not count for much."""
    widths = np.minimum(store.only_width or store.widths, _WIDEST)
    means = _sums(store, widths) / store.n_clauses
    excess = np.maximum(means - _WIDTHS[-1], 0)
    return {
        name: np.interp(means, _WIDTHS, values) * _GROWTH_A_LITERAL.get(name, 1) ** excess
        for name, values in DEFAULTS.items()
    }


def _critical_pull(store: ClauseStore) -> np.ndarray:
    """Per KB: the pull at which the origin of a random KB with these widths turns unstable. Near
    it, a clause of k literals couples each pair of its atoms by 2^(1 − k)."""
    widths = store.only_width or store.widths
    squares = widths * (widths - 1) * np.ldexp(1.0, 2 - 2 * np.minimum(widths, 60))
    return _OPENING_FACE / np.sqrt(np.maximum(_sums(store, squares) / store.n_atoms, 1e-6))


def _sums(store: ClauseStore, by_clause: Any) -> np.ndarray:
    """Per KB, of a value for each clause, or of one that all share."""
    if not np.ndim(by_clause):
        return by_clause * store.n_clauses
    return np.bincount(store.kb_of_clause(), by_clause, len(store))


def _in_jax(native: NativeForm) -> JaxForm:
    from jaxsat_kernels.ball.focused import Problem, Rule, descend_focused, start_focused

    def prepare(chunk: ClauseStore, rows: np.ndarray, bucket: Bucket) -> Problem:
        inputs, zero = native.prepare(chunk, rows, bucket), np.zeros(len(rows), np.int32)
        names = ("budget", "most_work", "patience", "few_broken", "opening_steps")
        limits = (zero + inputs[name] for name in names)
        literals = chunk.padded(bucket.clauses, bucket.width).swapaxes(1, 2)
        rule = Rule._make(inputs[name].astype(float) for name in Rule._fields)
        atom_room = np.zeros((len(rows), bucket.atoms), bool)
        return Problem._make((literals, atom_room, inputs["key"][:, 1], *limits, rule, None))

    def working_set(bucket: Bucket) -> int:
        return bucket.clauses * (4 * bucket.width + 8) + 16 * bucket.atoms

    return JaxForm(
        descend_focused,
        prepare,
        working_set,
        takes_literals=True,
        resumable=True,
        begin=start_focused,
    )
