"""Proofs that a KB has no model, as text in the DRAT format."""

from collections.abc import Iterable

import numpy as np

# The empty clause, where unit propagation alone finds a conflict.
BY_PROPAGATION = "0\n"
_DELETION = -(2**31)  # as in kernels/native/search/refutation.h
_NUMBERS_AT_ONCE = 1 << 20


def drat_from_numbers(numbers: np.ndarray, atoms: np.ndarray) -> str:
    """Spell the look-ahead's proof as DRAT. `atoms` has each atom's original number."""
    # Indexed by the literal itself, so the negative ones count from the end.
    literals = [*atoms.tolist(), "d", *(-atoms[::-1]).tolist()]
    words = np.array(["0\n", *(f"{literal} " for literal in literals)], object)
    places = np.where(numbers == _DELETION, len(atoms) + 1, numbers)
    starts = range(0, len(places), _NUMBERS_AT_ONCE)
    return "".join("".join(words[places[x : x + _NUMBERS_AT_ONCE]].tolist()) for x in starts)


def drat_from_lines(lines: Iterable[str]) -> str:
    """End Glucose's proof with the empty clause, which it omits if loading finds the conflict."""
    kept = []
    for line in map(str.strip, lines):
        if line == "0":
            break
        kept.append(line + "\n")
    return "".join(kept) + BY_PROPAGATION
