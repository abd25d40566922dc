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
    # One product gives a, b and the total weight. A padded clause counts in none of them.
    real = signs.any(axis=2)
    columns = np.dstack([signs, clearance * real, real])
    with np.errstate(
        invalid="ignore"
    ):  # a weight that is not finite gives NaN, which proves nothing
        sums = np.maximum(duals, 0, dtype=np.float64) @ columns
        sums /= np.maximum(sums[..., -1:], 1e-300)
        tilt = sums[..., :-2]
        slack = sums[..., -2:-1] + np.einsum("kpa->kp", np.abs(tilt))[..., None] / 2 + PROOF_MARGIN
    return (slack < 0).any(axis=(1, 2)), (tilt > slack).any(axis=1), (-tilt > slack).any(axis=1)
