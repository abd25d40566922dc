"""The 2n forcing directions of the descent."""

from functools import cache

import numpy as np

from jaxsat.core.randomness import Stream, derive, normal

_NUDGE = 1e-3


def fixed_directions(n_atoms: int, kind: str) -> np.ndarray:
    """[direction, atom]: the axes, or each axis turned 45° towards the next."""
    axes = np.eye(n_atoms)
    if kind == "axes" or n_atoms < 2:
        return np.vstack([axes, -axes])
    following = np.roll(axes, 1, axis=1)
    if kind == "thesis":  # turned by −45° in place of the opposite
        return np.vstack([axes + following, axes - following]) / np.sqrt(2)
    if n_atoms % 2 == 0:
        # Otherwise the corners with alternating signs are orthogonal to every direction.
        following[-1] *= -1
    return np.vstack([axes + following, -axes - following]) / np.sqrt(2)


@cache
def nudged_directions(n_atoms: int, kind: str) -> np.ndarray:
    """Or a symmetry of the KB, such as an unused atom, would hold the descent on a saddle."""
    noise = normal(derive(0, np.arange(2 * n_atoms)[:, None], np.arange(n_atoms)))
    return fixed_directions(n_atoms, kind) + _NUDGE * noise


def random_directions(n_atoms: int, seed: int, ids: np.ndarray) -> np.ndarray:
    """[kb, direction, atom], uniform on the sphere."""
    keys = derive(seed, Stream.DIRECTIONS, ids)[:, None, None]
    vectors = normal(derive(keys, np.arange(2 * n_atoms)[:, None], np.arange(n_atoms)))
    return vectors / np.linalg.norm(vectors, axis=2, keepdims=True)
