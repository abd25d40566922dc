"""The thesis's barrier method (Geary 2024, chapter 4 and Appendix B) in NumPy, for one KB.

The thesis gives the forces and the schedule, but not how an equilibrium is found. Here each step
follows the force, with a Barzilai-Borwein length cut to half the way to the nearest wall.
"""

import numpy as np

from bench.peers.inequalities import Clauses, sign_matrix

_T, _MU, _DELTA = 60.0, 1.5, 0.9
_BALANCE = 0.05  # a stage ends when the net force is this share of t


def descend(clauses: Clauses, n_atoms: int, stage_steps: int, epsilon: float) -> tuple[float, bool]:
    """The largest final norm, and whether a final point rounds to a model.

    The 2n directions are the rows of one array, which is many times faster than following one
    after another. The KB must have no unit clause, so that the origin is inside.
    """
    signs = sign_matrix(clauses, n_atoms)
    widths = np.abs(signs).sum(axis=1)
    cosines = (widths - 2 * _DELTA) / np.sqrt(widths * (n_atoms - 4 * _DELTA * (1 - _DELTA)))
    axes = np.eye(n_atoms)
    faces = np.sqrt(n_atoms) * np.vstack([axes, -axes])
    centres = np.vstack([-signs / (np.sqrt(widths) * cosines)[:, None], faces])
    rotated = (axes + np.roll(axes, 1, axis=1)) / np.sqrt(2)
    directions = np.vstack([rotated, -rotated])

    start = _follow(centres, np.zeros((1, n_atoms)), np.zeros((1, n_atoms)), _T, 50)
    points, t = np.repeat(start, len(directions), axis=0), _T
    while True:
        points = _follow(centres, points, directions, t, stage_steps)
        if _MU / t < epsilon:
            break
        t *= _MU
    is_model = (np.where(points > 0, 1, -1) @ signs.T > -widths).all(axis=1)
    return float(np.linalg.norm(points, axis=1).max()), bool(is_model.any())


def _follow(
    centres: np.ndarray, points: np.ndarray, directions: np.ndarray, t: float, steps: int
) -> np.ndarray:
    centre_squares = (centres * centres).sum(axis=1)
    radii = np.sqrt(centre_squares - 1)
    move = last_force = np.zeros_like(points)
    for step in range(steps):
        squares = (points * points).sum(axis=1, keepdims=True)
        to_centres = np.sqrt(squares - 2 * points @ centres.T + centre_squares)
        gaps = to_centres - radii
        weights = 1 / (to_centres * gaps)
        force = t * directions + points * weights.sum(axis=1, keepdims=True) - weights @ centres
        strength = np.sqrt((force * force).sum(axis=1, keepdims=True))
        if strength.max() < _BALANCE * t:
            break
        # A sphere lies behind its tangent plane, so the plane gives a safe distance.
        closing = (force @ centres.T - (force * points).sum(axis=1, keepdims=True)) * weights
        length = 0.5 / np.maximum(closing.max(axis=1, keepdims=True), strength)
        if step:
            bend = np.abs((move * (last_force - force)).sum(axis=1, keepdims=True)) + 1e-300
            length = np.minimum(length, (move * move).sum(axis=1, keepdims=True) / bend)
        move, last_force = length * force, force
        points = points + move
    return points
