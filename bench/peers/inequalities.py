"""A KB's chopped cube, built from its definition."""

from itertools import chain

import numpy as np

Clauses = list[list[int]]


def sign_matrix(clauses: Clauses, n_atoms: int) -> np.ndarray:
    signs = np.zeros((len(clauses), n_atoms))
    literals = np.fromiter(chain.from_iterable(clauses), int)
    rows = np.repeat(np.arange(len(clauses)), [len(clause) for clause in clauses])
    signs[rows, np.abs(literals) - 1] = np.sign(literals)
    return signs


def inequalities(
    clauses: Clauses, n_atoms: int, xi: float = 0.9, face_margin: float = 0.0
) -> tuple[np.ndarray, np.ndarray]:
    """A and b of  A·p ≤ b:  each clause's literal values add up to at least ξ, inside the cube."""
    signs = sign_matrix(clauses, n_atoms)
    faces = np.repeat([face_margin, 1 + face_margin], n_atoms)
    matrix = np.vstack([-signs, -np.eye(n_atoms), np.eye(n_atoms)])
    return matrix, np.concatenate([(signs < 0).sum(axis=1) - xi, faces])
