"""The words that results use for a KB's outcome. docs/interface.md explains each."""

import numpy as np

SAT = "sat"
UNSAT = "unsat"
UNKNOWN = "unknown"

EXACT = "exact"
CONVERGED = "converged"
UNSETTLED = "unsettled"
ESTIMATED = "estimated"
DIED_OUT = "died_out"
STEP_LIMIT = "step_limit"
EMPTY = "empty"
FLAT = "flat"
NO_START = "no_start"
ZERO_WEIGHT = "zero_weight"
TOO_LARGE = "too_large"

CONSISTENT = "consistent"
INCONSISTENT = "inconsistent"

ENTAILED = "entailed"
NOT_ENTAILED = "not_entailed"

MODEL = "model"
SEARCH = "search"
PROPAGATION = "propagation"
CERTIFICATE = "certificate"
NO_CORNER = "no_corner"
NO_RAY = "no_ray"
TIMEOUT = "timeout"
SKIPPED = "skipped"
CHECK_FAILED = "check_failed"
CLAIMED = "claimed"
NO_MODEL = "no_model"
NOT_A_NUMBER = "not_a_number"
CRASHED = "crashed"
BAD_OUTPUT = "bad_output"

ESTIMATES = (EXACT, CONVERGED, UNSETTLED)  # the statuses that come with probabilities


def filled(count: int, word: str) -> np.ndarray:
    words = np.empty(count, object)
    words.fill(word)
    return words


def among(words: np.ndarray, *wanted: str) -> np.ndarray:
    """`isin`. Most batches have one word throughout, which a list finds at a tenth of the cost."""
    listed = words.tolist()
    if listed and listed.count(listed[0]) == len(listed):
        return np.full(len(listed), listed[0] in wanted)
    return np.isin(words, wanted)
