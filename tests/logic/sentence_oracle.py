"""Random sentences as text, each with its truth table from NumPy."""

from itertools import product

import numpy as np

NAMES = ["A", "B1,1", "P_1_2", "été", "x.y", "c", "or_else"]
ROWS = np.array(list(product([False, True], repeat=len(NAMES))))
CONNECTIVES = [
    (["&", "&&", "∧", "and", "/\\"], np.logical_and),
    (["|", "||", "∨", "OR", "\\/"], np.logical_or),
    (["=>", "->", "⇒", "→", "==>", "implies"], np.less_equal),
    (["<=", "<-", "⇐"], np.greater_equal),
    (["<=>", "<->", "⇔", "↔", "≡", "iff"], np.equal),
    (["xor", "⊕"], np.not_equal),
]
# Declares the atoms in order, and says nothing about them.
ALL_ATOMS = "; ".join(f"{name} | ~{name}" for name in NAMES)


def random_sentence(rng, depth):
    if depth == 0 or rng.random() < 0.1:
        if rng.random() < 0.04:
            value = rng.random() < 0.5
            return rng.choice(["⊤", "true"] if value else ["⊥", "False"]), np.full(len(ROWS), value)
        return NAMES[atom := rng.integers(len(NAMES))], ROWS[:, atom]
    left, left_table = random_sentence(rng, depth - 1)
    if rng.random() < 0.2:
        return rng.choice(["~", "!", "¬", "-", "not "]) + left, ~left_table
    right, right_table = random_sentence(rng, depth - 1)
    symbols, meaning = CONNECTIVES[rng.integers(len(CONNECTIVES))]
    return f"({left} {rng.choice(symbols)} {right})", meaning(left_table, right_table)


def row_of(model):
    return int("".join(str(int(model[name])) for name in NAMES), 2)
