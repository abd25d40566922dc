"""The words that results use for a KB's outcome. docs/reference/statuses.md explains each."""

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

_FEW_OBJECTS = 16


def filled(count: int, word: str) -> np.ndarray:
    words = np.empty(count, object)
    words.fill(word)
    return words


def among(words: np.ndarray, *wanted: str) -> np.ndarray:
    """`isin`, at a tenth of its cost. A batch holds a few string objects many times over, so this
    compares their addresses, and reads the text of each only once."""
    if len(words) <= _FEW_OBJECTS:
        return np.array([word in wanted for word in words.tolist()], bool)
    if words.dtype == object:
        addresses = np.frombuffer(words.tobytes(), np.intp)
        is_among, is_unread = np.zeros(len(words), bool), np.ones(len(words), bool)
        for _ in range(_FEW_OBJECTS):
            if not is_unread.any():
                return is_among
            is_same = addresses == addresses[first := is_unread.argmax()]
            is_among |= is_same & (words[first] in wanted)
            is_unread &= ~is_same
    return np.isin(words, wanted)
