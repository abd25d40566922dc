"""The 2n forcing directions of the descent."""

from functools import lru_cache

import numpy as np

from jaxsat.core.randomness import Stream, derive, normal

_NUDGE = 1e-3


def fixed_directions(n_atoms: int, kind: str, count: int | None = None) -> np.ndarray:
    """[direction, atom]: the axes, or each axis turned 45° towards the next."""
    is_second, axis = np.divmod(_numbers(n_atoms, count), n_atoms)
    every, sign = np.arange(len(axis)), 1 - 2 * is_second
    vectors = np.zeros((len(axis), n_atoms))
    if kind == "axes" or n_atoms < 2:
        vectors[every, axis] = sign
        return vectors
    vectors[every, axis] = 1 if kind == "thesis" else sign  # it turns by −45°, not to the opposite
    vectors[every, (axis + 1) % n_atoms] = sign
    if kind != "thesis" and n_atoms % 2 == 0:
        # Otherwise the corners with alternating signs are orthogonal to every direction.
        vectors[axis == n_atoms - 1, 0] *= -1
    return vectors / np.sqrt(2)


@lru_cache(maxsize=64)
def nudged_directions(n_atoms: int, kind: str, count: int | None = None) -> np.ndarray:
    """Or a symmetry of the KB, such as an unused atom, would hold the descent on a saddle."""
    noise = normal(derive(0, _numbers(n_atoms, count)[:, None], np.arange(n_atoms)))
    return fixed_directions(n_atoms, kind, count) + _NUDGE * noise


def random_directions(
    n_atoms: int, seed: int, ids: np.ndarray, count: int | None = None
) -> np.ndarray:
    """[kb, direction, atom], uniform on the sphere."""
    keys = derive(seed, Stream.DIRECTIONS, ids)[:, None, None]
    vectors = normal(derive(keys, _numbers(n_atoms, count)[:, None], np.arange(n_atoms)))
    return vectors / np.linalg.norm(vectors, axis=2, keepdims=True)


def _numbers(n_atoms: int, count: int | None) -> np.ndarray:
    """Of `count` directions that are evenly spread over the 2n, or of all."""
    count = min(count or 2 * n_atoms, 2 * n_atoms)
    return np.arange(count) * (2 * n_atoms) // max(count, 1)
