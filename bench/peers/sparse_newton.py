"""The analytic centre from Newton's method, with SciPy's sparse conjugate gradients."""

from itertools import chain

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, cg

from bench.peers.inequalities import Clauses


def clause_walls(clauses: Clauses, n_atoms: int, xi: float) -> tuple[sparse.csr_array, np.ndarray]:
    """The signs, and each clause's slack at the cube's centre."""
    widths = np.fromiter(map(len, clauses), np.int32)
    literals = np.fromiter(chain.from_iterable(clauses), np.int32)
    entries = (np.sign(literals).astype(float), np.abs(literals) - 1, np.r_[0, widths.cumsum()])
    return sparse.csr_array(entries, (len(widths), n_atoms)), widths / 2 - xi


def analytic_centre(
    last_move: float, clauses: Clauses, n_atoms: int, xi: float = 0.9
) -> np.ndarray:
    """Each step goes at most 0.9 of the way to the nearest wall."""
    signs, slack = clause_walls(clauses, n_atoms, xi)
    by_atom, point = signs.T.tocsr(), np.full(n_atoms, 0.5)
    holds = abs(by_atom)
    while True:
        stiffness, faces = slack**-2, point**-2 + (1 - point) ** -2
        force = by_atom @ (1 / slack) + 1 / point - 1 / (1 - point)
        move = _solve(signs, by_atom, stiffness, faces, 1 / (holds @ stiffness + faces), force)
        rates = signs @ move
        nearness = max(0.9, *(x.max() for x in (-rates / slack, -move / point, move / (1 - point))))
        point, slack = point + 0.9 / nearness * move, slack + 0.9 / nearness * rates
        if np.abs(move).max() < last_move:
            return point


def _solve(
    signs: sparse.csr_array,
    by_atom: sparse.csr_array,
    stiffness: np.ndarray,
    faces: np.ndarray,
    scale: np.ndarray,
    force: np.ndarray,
) -> np.ndarray:
    shape = (len(faces),) * 2
    hessian = LinearOperator(
        shape, lambda x: by_atom @ (stiffness * (signs @ x)) + faces * x, dtype=float
    )
    return cg(hessian, force, rtol=0.03, M=LinearOperator(shape, scale.__mul__, dtype=float))[0]
