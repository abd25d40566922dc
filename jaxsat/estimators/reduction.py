"""A question cut down for the methods that wander: over open atoms, no two of which are equal."""

from dataclasses import dataclass, replace

import numpy as np

from jaxsat.counting.question import Question
from jaxsat.kb.simplify import Compacted, compact, normalise, simplify
from jaxsat.kb.store import ClauseStore

CERTAIN = 1 << 28  # the kernels' unit of a chance
ALL_IN_SIGHT = 10  # atoms, up to which a group of corners holds nearly every one, and loses none


@dataclass(frozen=True)
class Reduction:
    """The arrays are [kb, original atom], unless they say otherwise."""

    small: Compacted
    log_weights: np.ndarray  # with a last axis: of being true, and false
    leaders: np.ndarray | None  # the atom that stands for it, as a literal
    refuted: np.ndarray  # by KB: no model has any weight

    @classmethod
    def of(cls, question: Question) -> "Reduction":
        store, shape = question.store, (len(question), question.store.max_atoms)
        with np.errstate(divide="ignore"):
            logs = np.zeros((*shape, 2)) if question.weights is None else np.log(question.weights)
        store, refuted = _propagate(store, logs)
        if question.assumed is not None:
            _force(logs, question.assumed)
            refuted |= _has_no_weight(logs)
        if (leaders := _equal_atoms(store)) is not None:
            refuted |= (leaders == 0).any(axis=1)
            store, contradicted = _propagate(_merge(store, logs, leaders, refuted), logs)
            refuted |= contradicted
        refuted |= question.refuted
        logs[refuted[:, None] | ~store.atom_mask()] = (0, -np.inf)
        return cls(compact(store), logs, leaders, refuted)

    @property
    def store(self) -> ClauseStore:
        return self.small.store

    def log_odds(self) -> np.ndarray:
        """[kb, atom of the store]. All are finite."""
        return self.small.shrink(self.log_weights[..., 0] - self.log_weights[..., 1])

    def log_total(self) -> np.ndarray:
        """By KB: of the weight of all assignments, models or not."""
        return np.logaddexp(self.log_weights[..., 0], self.log_weights[..., 1]).sum(axis=1)

    def n_free(self) -> np.ndarray:
        """By KB: the atoms that no clause holds and nothing forces."""
        return (np.isfinite(self.log_weights).all(axis=2) & ~self.small.used).sum(axis=1)

    def probabilities(self, values: np.ndarray) -> np.ndarray:
        """Expand the probabilities of the store's atoms to all the original atoms."""
        priors = chance_of(self.log_weights[..., 0] - self.log_weights[..., 1])
        led = self._of_leaders(self.small.expand(values, priors))
        return led if self.leaders is None else np.where(self.leaders < 0, 1 - led, led)

    def errors(self, values: np.ndarray) -> np.ndarray:
        return self._of_leaders(self.small.expand(values, np.zeros(self.small.used.shape)))

    def _of_leaders(self, values: np.ndarray) -> np.ndarray:
        if self.leaders is None:
            return values
        return np.take_along_axis(values, np.abs(self.leaders) - 1, axis=1)


def chance_of(log_odds: np.ndarray) -> np.ndarray:
    with np.errstate(over="ignore"):
        return 1 / (1 + np.exp(-log_odds))


def whole_chances(log_odds: np.ndarray) -> np.ndarray:
    """The priors as integers, so that both back ends draw the same bits."""
    return np.rint(CERTAIN * chance_of(log_odds)).astype(np.int32)


def _has_no_weight(logs: np.ndarray) -> np.ndarray:
    return np.any(np.isinf(logs).all(axis=2), axis=1)


def _force(logs: np.ndarray, values: np.ndarray) -> None:
    logs[values > 0, 1] = logs[values < 0, 0] = -np.inf


def _propagate(store: ClauseStore, logs: np.ndarray) -> tuple[ClauseStore, np.ndarray]:
    """A value without weight is ruled out, and one that is ruled out loses its weight."""
    never_true, never_false = np.isinf(np.moveaxis(logs, 2, 0)) & store.atom_mask()
    assumed = never_false.astype(np.int8) - never_true
    simplified = simplify(store, True, assumed if assumed.any() else None)
    _force(logs, simplified.forced)
    return simplified.store, simplified.refuted | _has_no_weight(logs)


def _equal_atoms(store: ClauseStore) -> np.ndarray | None:
    """For each atom the first literal that binary clauses make equal to it, or 0 if that is its own
    negation. Those are the strong components of the implications, found for all KBs at once."""
    is_binary = (store.widths == 2) & np.repeat(store.n_atoms > ALL_IN_SIGHT, store.n_clauses)
    if not is_binary.any():
        return None
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    codes, size = store.code_of_literal(), store.max_atoms
    starts = store.literal_starts[:-1][is_binary]
    a, b, n_codes = codes[starts], codes[starts + 1], 2 * len(store) * size
    edges = (np.concatenate([a ^ 1, b ^ 1]), np.concatenate([b, a]))
    graph = coo_array((np.ones(2 * len(a), bool), edges), (n_codes, n_codes))
    n_classes, classes = connected_components(graph, connection="strong")
    if n_classes == n_codes:
        return None
    first = np.full(n_classes, n_codes)
    np.minimum.at(first, classes, np.arange(n_codes))
    leader_codes = first[classes[::2]]
    leaders = (
        (leader_codes // 2 % size + 1)
        * (1 - 2 * (leader_codes % 2))
        * (classes[::2] != classes[1::2])
    )
    return leaders.reshape(len(store), size)


def _merge(
    store: ClauseStore, logs: np.ndarray, leaders: np.ndarray, refuted: np.ndarray
) -> ClauseStore:
    """A leader takes over its followers' clauses and weights."""
    atoms = np.arange(1, store.max_atoms + 1)
    leaders[refuted] = atoms
    rows, followers = np.nonzero(leaders != atoms)
    theirs, given = leaders[rows, followers], logs[rows, followers]
    np.add.at(
        logs, (rows, np.abs(theirs) - 1), np.where(theirs[:, None] > 0, given, given[:, ::-1])
    )
    logs[rows, followers] = (0, -np.inf)
    literals = leaders.reshape(-1)[store.cell_of_literal()] * np.sign(store.literals)
    return normalise(replace(store, literals=literals.astype(np.int32)))
