"""Families with fair signs, whose clauses do not all choose their atoms alike."""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from jaxsat.core.errors import OptionError
from jaxsat.core.options import option
from jaxsat.core.randomness import below, derive, uniform
from jaxsat.families.base import THRESHOLD_RATIO, Ensemble
from jaxsat.families.independent.base import Independent, distinct, width_option

_LIKE_TWO_SAT = 0.4  # up to this share of wide clauses, the narrow ones alone set the threshold
_LEAST_CHANCE = 1e-3  # that a draw repeats no atom
_MOST_GROUPS, _MODULARITY = 40, 0.8
_KIND, _GROUPS, _MEMBERS = range(3)  # labels of a clause's random streams


class TwoPlusP(Independent):
    """(2 + p)-SAT: a share p of the clauses has three literals, and the rest two.

    The default number of clauses is the threshold: n/(1 − p) up to p = 0.4, and interpolated past
    it.
    """

    p: float = option(0.5, "The share of clauses with three literals.", at_least=0, at_most=1)

    def _threshold(self, width: int) -> float:
        """Past the known part, a geometric interpolation to 3-SAT's."""
        onward = max(self.p - _LIKE_TWO_SAT, 0) / (1 - _LIKE_TWO_SAT)
        return (1 - min(self.p, _LIKE_TWO_SAT)) ** (onward - 1) * THRESHOLD_RATIO**onward

    def _atoms(self, keys: np.ndarray, numbers: np.ndarray, n_atoms: int) -> np.ndarray:
        atoms = super()._atoms(keys, numbers, n_atoms)
        # The wide ones are spread evenly, so that any leading part has the share too.
        atoms[-1] *= np.floor((numbers + 1) * self.p + 0.5) > np.floor(numbers * self.p + 0.5)
        return atoms


class ScaleFree(Independent):
    """k-SAT in which atom i has the weight i^−β, after Ansótegui, Bonet and Levy (2009).

    A clause that repeats an atom is drawn again.

    At width 2 the threshold is (1 − 2β)/(1 − β)². At width 3 it falls from 4.26 as β rises.
    """

    width: int | None = width_option()
    beta: float = option(0.5, "The exponent β; 0 is uniform.", at_least=0, at_most=3)

    def _require_possible(self, ensemble: Ensemble) -> None:
        totals, width = (
            _power_law(ensemble.n_atoms, self.beta).totals,
            self._width(ensemble.n_atoms),
        )
        chances, rising = np.diff(totals, prepend=0), np.ones(len(totals) + 1)
        # The chance that so many atoms come in rising order, and end before each atom.
        for _ in range(width):
            rising = np.concatenate([[0], np.cumsum(rising[:-1] * chances)])
        if rising[-1] * math.factorial(width) < _LEAST_CHANCE:
            raise OptionError(
                f"nearly every clause of width {width} would repeat an atom; "
                "use more atoms, or a lower beta or width"
            )

    def _atoms(self, keys: np.ndarray, numbers: np.ndarray, n_atoms: int) -> np.ndarray:
        law, width = _power_law(n_atoms, self.beta), self._width(n_atoms)
        atoms, open_ones = np.empty((width, len(keys)), np.int64), np.arange(len(keys))
        while len(open_ones):
            shares = uniform(derive(keys, np.arange(width)[:, None]))
            atoms[:, open_ones] = drawn = law.atoms(shares)
            repeats = np.zeros(len(keys), bool)
            for place in range(1, width):
                repeats |= (drawn[:place] == drawn[place]).any(axis=0)
            open_ones, keys = open_ones[repeats], derive(keys[repeats], width)
        return atoms


class _PowerLaw:
    """Draws atom i with the weight i^−β."""

    def __init__(self, n_atoms: int, beta: float) -> None:
        # Rounding the weights hides the last bit of a power, which depends on the processor.
        totals = np.cumsum((np.arange(1.0, n_atoms + 1) ** -beta).astype(np.float32), dtype=float)
        self.totals, self._n_cells = totals / totals[-1], 1 << n_atoms.bit_length()
        self._firsts = np.searchsorted(self.totals, np.arange(self._n_cells) / self._n_cells)

    def atoms(self, shares: np.ndarray) -> np.ndarray:
        """The inverse of the distribution. A table of starting places saves most bisections,
        which would miss the cache at every step."""
        places = self._firsts[(shares * self._n_cells).astype(np.int64)]
        for _ in range(2):
            places += self.totals[places] < shares
        is_short = self.totals[places] < shares
        places[is_short] = np.searchsorted(self.totals, shares[is_short])
        return 1 + places


_power_law = lru_cache(maxsize=1)(_PowerLaw)


class Community(Independent):
    """k-SAT over groups of atoms, after Giráldez-Cru and Levy (2016).

    With c groups and the modularity Q, a clause lies within one group with the chance Q + 1/c, and
    otherwise across k different ones. A group is a run of consecutive atoms.
    """

    width: int | None = width_option()
    groups: int | None = option(
        None, "The number c of groups: by default 40, or fewer if they would be tiny.", at_least=2
    )
    modularity: float | None = option(
        None, "Q: by default 0.8, or 1 − 1/c if that is less.", at_least=0, at_most=1
    )

    def _layout(self, n_atoms: int) -> tuple[int, float]:
        width = self._width(n_atoms)
        groups = self.groups or max(width, min(_MOST_GROUPS, n_atoms // (2 * width)))
        highest = 1 - 1 / groups
        return groups, min(_MODULARITY, highest) if self.modularity is None else self.modularity

    def _require_possible(self, ensemble: Ensemble) -> None:
        (groups, modularity), width = self._layout(ensemble.n_atoms), self._width(ensemble.n_atoms)
        if groups < width or groups * width > ensemble.n_atoms:
            raise OptionError(
                f"clauses of width {width} need at least {width} groups of at least {width} atoms, "
                f"not {ensemble.n_atoms:,} atoms in {groups:,} groups"
            )
        if modularity + 1 / groups > 1 + 1e-9:
            raise OptionError(
                f"{groups} groups allow a modularity of at most {1 - 1 / groups:.6g}, "
                f"not {modularity}"
            )

    def _resolved(self, ensemble: Ensemble) -> dict[str, Any]:
        groups, modularity = self._layout(ensemble.n_atoms)
        return super()._resolved(ensemble) | {"groups": groups, "modularity": modularity}

    def _atoms(self, keys: np.ndarray, numbers: np.ndarray, n_atoms: int) -> np.ndarray:
        (n_groups, modularity), width = self._layout(n_atoms), self._width(n_atoms)
        is_within = uniform(derive(keys, _KIND)) < modularity + 1 / n_groups
        groups, member_keys = (
            distinct(derive(keys, _GROUPS), width, n_groups),
            derive(keys, _MEMBERS),
        )
        groups = np.where(is_within, groups[0], groups)
        firsts = groups * n_atoms // n_groups
        sizes = (groups + 1) * n_atoms // n_groups - firsts
        across = below(derive(member_keys, np.arange(width)[:, None]), sizes)
        return 1 + firsts + np.where(is_within, distinct(member_keys, width, sizes[0]), across)
