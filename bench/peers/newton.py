"""The two centres from Newton's method in NumPy. The cube's centre must be inside the region."""

import numpy as np
from scipy.linalg.lapack import dposv


def analytic_centre(matrix: np.ndarray, limits: np.ndarray, decrement: float) -> np.ndarray:
    """Each step goes at most 0.9 of the way to the nearest wall."""
    point = np.full(matrix.shape[1], 0.5)
    slack = limits - matrix @ point
    while True:
        scaled = matrix / slack[:, None]
        move = dposv(scaled.T @ scaled, -scaled.sum(axis=0))[1]
        shares = scaled @ move
        length = 0.9 / max(shares.max(), 0.9)
        point += length * move
        if shares @ shares < decrement**2:
            return point
        slack *= 1 - length * shares


def ellipsoid_centre(matrix: np.ndarray, limits: np.ndarray, steps: int) -> np.ndarray:
    """PolyRound's solver, called directly: without its simplification, scaling and restarts."""
    from PolyRound.static_classes.rounding.maximum_volume_ellipsoid import (
        MaximumVolumeEllipsoidFinder,
    )

    origin, slack = np.zeros((matrix.shape[1], 1)), limits - matrix.sum(axis=1) / 2
    found = MaximumVolumeEllipsoidFinder.solve_mve(
        matrix, slack[:, None], origin, 1e-10, steps, 1e-8
    )
    return found[0] + 0.5
