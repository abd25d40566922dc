"""What a weighting of the chops proves, checked in float64 without trust in the kernel."""

import numpy as np

from jaxsat.regions.polytopes import PROOF_MARGIN


def consequences(
    signs: np.ndarray, clearance: np.ndarray, duals: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Per KB: whether no corner is left, and the [kb, atom] atoms proven true and proven false.

    `duals` is [kb, probe, clause]. Every model keeps any weighted mean of the chops, a·q + b ≥ 0.
    The best corner has the slack b + ‖a‖₁/2, and the wrong value of atom i costs |aᵢ| of it.
    """
    real = np.abs(signs).max(axis=2)[:, None] > 0
    weights = np.where(np.isfinite(duals) & real, np.maximum(duals, 0), 0)
    weights = weights / np.maximum(weights.sum(axis=2, keepdims=True, dtype=np.float64), 1e-300)
    tilt = weights @ signs.astype(np.float64)
    slack = weights @ clearance[..., None] + np.abs(tilt).sum(axis=2, keepdims=True) / 2
    slack += PROOF_MARGIN
    return (slack < 0).any(axis=(1, 2)), (tilt > slack).any(axis=1), (-tilt > slack).any(axis=1)
