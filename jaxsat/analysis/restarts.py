"""The time to solution of each KB, from the lengths of its runs.

Everything here takes arrays [kb, run], and works on all the KBs at once.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

_HAZARD = -math.log(0.01)  # what the restarts must add up to, for a model 99 times in 100
_FOLDS = 5
# The chances of missing above and below. The choice of a length widens the lower end by itself, and
# narrows the upper. `python -m bench coverage` checks that they add up to about 5%.
_TAILS = 0.02, 0.07
_TELLING = 0.8  # times the root of a KB's successes
_STEADY = special.kolmogi(0.05)
_NEWTON_STEPS = 12
_MOST_NUMBERS = 1 << 16  # at a time, so that they stay in the cache


class Restarts(NamedTuple):
    """By KB, in the unit of the lengths. Without a solved run the time is infinite, and only `low`
    says anything."""

    time: np.ndarray
    low: np.ndarray
    high: np.ndarray
    cutoff: np.ndarray  # the best restart length
    cutoff_low: np.ndarray  # the ends of those that the runs cannot tell from the best
    cutoff_high: np.ndarray


def with_restarts(lengths: np.ndarray, is_solved: np.ndarray) -> Restarts:
    """An unsolved run is censored: it counts as a failure at every restart length. A KB with a
    length that is not a number gets none."""
    step = max(_MOST_NUMBERS // max(lengths.shape[1], 1), 1)
    answers = np.full((len(Restarts._fields), len(lengths)), np.nan)
    known = np.flatnonzero(np.isfinite(lengths).all(axis=1) & (lengths.shape[1] > 0))
    with np.errstate(divide="ignore", invalid="ignore"):
        for rows in (known[start : start + step] for start in range(0, len(known), step)):
            answers[:, rows] = _estimate(lengths[rows].astype(float), is_solved[rows])
    return Restarts(*answers)


def _estimate(lengths: np.ndarray, is_solved: np.ndarray) -> Restarts:
    # Where the start itself can be a model, a restart is one more try, and must cost a step.
    start = (is_solved & (lengths == 0)).any(axis=1)
    runs = _Runs(lengths + start[:, None], is_solved)
    n_runs, everyone = lengths.shape[1], np.ones(lengths.shape, bool)

    # Each fold is measured at the restart length that the other folds choose.
    folds = [runs.numbers % _FOLDS == fold for fold in range(min(_FOLDS, n_runs))]
    cutoffs = np.array([runs.best_cutoff(~fold) for fold in folds])
    successes = sum(
        (x & (runs.ends <= t[:, None])).sum(axis=1) for x, t in zip(folds, cutoffs, strict=True)
    )
    shares = np.array([fold[0].mean() for fold in folds])[:, None]
    hazards, typical = _hazards(n_runs), (shares * cutoffs).sum(axis=0)
    time, high = (
        np.maximum(_time_at(hazard[successes], cutoffs, shares), typical)
        for hazard in (hazards.middle, hazards.least)
    )
    # The folds may have missed the best length, so the lower end is the least of any length's,
    # among those with enough successes to say something.
    n_solved = is_solved.sum(axis=1, keepdims=True)
    is_telling = np.arange(1, n_runs + 1) >= np.floor(np.sqrt(n_solved) * _TELLING)
    low = np.where(is_telling, runs.times(hazards.most), np.inf).min(axis=1)

    time = np.where(np.isnan(steady := runs.time_at_a_steady_rate()), time, steady)
    is_constant = runs.ends[:, 0] == runs.ends[:, -1]
    time = np.where(is_constant, runs.ends[:, 0], time)
    is_unsolved = ~is_solved.any(axis=1)
    low = np.where(is_unsolved, runs.longest * max(_HAZARD / hazards.most[0], 1), low)
    time = np.where(is_unsolved, np.inf, time)
    low, high = np.minimum(low, time), np.fmax(high, time)

    cutoff = np.where(is_unsolved, np.nan, runs.best_cutoff(everyone))
    plausible = np.where(
        (runs.times(hazards.middle) <= high[:, None]) & (runs.ends < np.inf), runs.ends, np.nan
    )
    ends = (
        np.fmin(np.fmin.reduce(plausible, 1), cutoff),
        np.fmax(np.fmax.reduce(plausible, 1), cutoff),
    )
    return Restarts(*(x - start for x in (time, low, high, cutoff, *ends)))


class _Hazards(NamedTuple):
    """−ln(1 − p) by the number of successes: Nelson and Aalen's estimate, and its bounds from
    Jeffreys's interval for p."""

    middle: np.ndarray
    least: np.ndarray
    most: np.ndarray


@lru_cache(maxsize=8)
def _hazards(n_runs: int) -> _Hazards:
    successes = np.arange(n_runs + 1)
    middle = special.digamma(n_runs + 1) - special.digamma(n_runs + 1 - successes)
    failing = special.betaincinv(
        n_runs - successes + 0.5, successes + 0.5, [[1 - _TAILS[0]], [_TAILS[1]]]
    )
    least, most = -np.log(failing)
    least[0], most[-1] = 0, np.inf
    return _Hazards(middle, least, most)


class _Runs:
    """Each KB's runs in the order in which they find a model."""

    def __init__(self, lengths: np.ndarray, is_solved: np.ndarray) -> None:
        self.longest, self._is_censored = lengths.max(axis=1), ~is_solved.all(axis=1)
        ends = np.where(is_solved, lengths, np.inf)
        self.numbers = np.argsort(ends, axis=1)
        self.ends = np.take_along_axis(ends, self.numbers, axis=1)
        # Only the last of equal lengths has all their successes behind it.
        self._cutoffs = np.where(np.diff(self.ends, append=np.inf) > 0, self.ends, np.inf)

    def times(self, hazards: np.ndarray) -> np.ndarray:
        """[kb, run]: the time to solution with restarts at that run's length."""
        return self._cutoffs * np.maximum(_HAZARD / hazards[1:], 1)

    def time_at_a_steady_rate(self) -> np.ndarray:
        """If success is as likely at one step as at another, restarts change nothing, and all the
        work measures one rate. The successes then keep pace with the work. It is NaN where
        Kolmogorov's test says that they do not."""
        is_solved, ranks = self.ends < np.inf, np.arange(1, self.ends.shape[1] + 1)
        lengths, n_later = np.minimum(self.ends, self.longest[:, None]), ranks[::-1] - 1
        is_whole = (lengths == np.rint(lengths)).all(axis=1, keepdims=True)
        work = np.cumsum(lengths, axis=1) + lengths * n_later  # of all runs, up to each length
        n_solved, total = is_solved.sum(axis=1, keepdims=True), work[:, -1:]
        ahead = ranks / n_solved - work / total
        behind = (work - is_whole * (n_later + 1)) / total - (ranks - 1) / n_solved
        gap = np.where(is_solved, np.maximum(ahead, behind), 0).max(axis=1, keepdims=True)
        rate = n_solved / total
        time = np.where(is_whole, np.maximum(_HAZARD / -np.log1p(-rate), 1), _HAZARD / rate)
        return np.where(gap * np.sqrt(n_solved) < _STEADY, time, np.nan)[:, 0]

    def best_cutoff(self, is_heard: np.ndarray) -> np.ndarray:
        """From the runs that are heard. A length is judged by the upper end of its time, or a few
        lucky runs would win. It must beat the estimate for no restart before the budget."""
        hazards = _hazards(int(is_heard[0].sum()))
        tries = np.maximum(_HAZARD / hazards.middle, 1)
        cautious = np.nan_to_num(tries * hazards.middle / hazards.least, nan=np.inf, posinf=np.inf)
        successes = np.cumsum(is_heard & (self.ends < np.inf), axis=1, dtype=np.int32)
        times = np.where(is_heard, self.ends, np.inf) * cautious[successes]
        best, rows = times.argmin(axis=1), np.arange(len(times))
        at_budget = np.where(self._is_censored, self.longest * tries[successes[:, -1]], np.inf)
        return np.where(times[rows, best] < at_budget, self.ends[rows, best], self.longest)


def _time_at(hazard: np.ndarray, cutoffs: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """The time to solution at the steady rate of success under which folds with these `cutoffs`
    [fold, kb] would together reach that hazard."""
    first = hazard / (shares * cutoffs).sum(axis=0)
    rate, shortest = first, cutoffs.min(axis=0)
    for _ in range(_NEWTON_STEPS):
        failing = shares * np.exp(-rate * (cutoffs - shortest))
        gap = hazard + np.log(failing.sum(axis=0)) - rate * shortest
        rate = rate + gap * failing.sum(axis=0) / (failing * cutoffs).sum(axis=0)
    return _HAZARD / np.where((first > 0) & (first < np.inf), rate, first)
