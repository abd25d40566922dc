"""From atoms to sentences: the most probable assignments, if the atoms were independent."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from jaxsat.core.checks import Range, check_value, real_array
from jaxsat.core.errors import OptionError
from jaxsat.core.limits import MAX_TOP, MAX_TOP_VALUES
from jaxsat.core.results import PerKB
from jaxsat.kb.literals import Cnf, resolve_cnf


@dataclass(frozen=True, eq=False, repr=False)
class Assignments(PerKB):
    """The leading axes are those of the probabilities: none for one KB, one for a batch.

    Attributes:
        values: [..., k, atom] truth values, the most probable assignment first.
        weights: [..., k] their probabilities, normalised to add up to 1. Where fewer than k
            assignments are possible the rest have the weight 0. NaN for a KB without an answer.
        coverage: [...] the share of all probability that the k held before normalising.

    >>> import jaxsat
    >>> jaxsat.most_probable([0.9, 0.2], k=1).values.tolist()
    [[True, False]]
    """

    values: np.ndarray
    weights: np.ndarray
    coverage: np.ndarray

    def _columns(self) -> dict[str, np.ndarray]:
        is_one = self.weights.ndim == 1
        return {name: x[None] if is_one else x for name, x in self._fields().items()}

    def probability(self, cnf: Cnf) -> np.ndarray:
        """The weight of the assignments that satisfy every clause, such as `[[1, -2], [3]]`."""
        holds = np.ones(self.weights.shape, bool)
        for clause in resolve_cnf(cnf, self.values.shape[-1], {}, "the query"):
            literals = np.array(clause, int)
            holds &= (self.values[..., np.abs(literals) - 1] == (literals > 0)).any(axis=-1)
        return np.minimum((self.weights * holds).sum(axis=-1), 1)


def most_probable(probabilities: ArrayLike, k: int = 100) -> Assignments:
    """The k most probable assignments of independent atoms, in O(n·k·log k) time.

    Args:
        probabilities: [atom] or [kb, atom], as from `marginals`. A NaN atom counts as false.
        k: how many.

    Returns:
        The `Assignments`.

    >>> from jaxsat import most_probable
    >>> top = most_probable([0.9, 0.2], k=2)
    >>> top.values.tolist(), top.weights.round(2).tolist(), top.probability([[2]]).round(2).item()
    ([[True, False], [True, True]], [0.8, 0.2], 0.2)
    """
    k = check_value("k", k, int, Range(1, MAX_TOP))
    given = real_array("probabilities", probabilities)
    if given.ndim not in (1, 2) or ((given < 0) | (given > 1)).any():
        raise OptionError("probabilities must be [atom] or [kb, atom] numbers in [0, 1]")
    if given.size * k > MAX_TOP_VALUES:
        raise OptionError(f"KBs · atoms · k is over the limit of {MAX_TOP_VALUES:,}; lower k")
    batch = np.atleast_2d(given)
    p = np.nan_to_num(batch)
    likelier = np.maximum(p, 1 - p)
    with np.errstate(divide="ignore"):
        flip_costs = np.log(likelier) - np.log(np.minimum(p, 1 - p))

    costs, flips = _cheapest_subsets(flip_costs, k)
    relative = np.exp(-costs)
    total = np.where(np.isnan(batch).all(axis=1) & (p.shape[1] > 0), np.nan, relative.sum(axis=1))
    parts = (flips ^ (p > 0.5)[:, None], relative / total[:, None], total * likelier.prod(axis=1))
    return Assignments(*(part if given.ndim == 2 else part[0] for part in parts))


def _cheapest_subsets(costs: np.ndarray, k: int) -> tuple[np.ndarray, np.ndarray]:
    """The k least sums of each row's subsets, and their [row, k, item] members.

    A cheapest subset of the first items is a cheapest one of those before, with or without the
    last, so k candidates are enough at every stage.
    """
    count, n_items = costs.shape
    sums = np.full((count, k), np.inf)
    sums[:, 0] = 0
    choices = []
    for item in range(n_items):
        candidates = np.hstack([sums, sums + costs[:, item, None]])
        choices.append(np.argsort(candidates, axis=1, kind="stable")[:, :k].astype(np.int32))
        sums = np.take_along_axis(candidates, choices[-1], axis=1)

    members, place = np.zeros((count, k, n_items), bool), np.tile(np.arange(k), (count, 1))
    for item in reversed(range(n_items)):
        members[..., item], place = np.divmod(np.take_along_axis(choices[item], place, axis=1), k)
    return sums, members
