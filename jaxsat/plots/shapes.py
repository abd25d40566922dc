"""The corners and faces of a region  normals·p + constants ≥ 0  in two or three dimensions."""

from itertools import combinations, product

import numpy as np

from jaxsat.kb.batch import KBBatch

_ON_WALL = 1e-9


def vertices(normals: np.ndarray, constants: np.ndarray) -> np.ndarray:
    """Every meeting of n walls is tried, which also serves an empty or a flat region."""
    walls, n = np.unique(np.column_stack([normals, constants]), axis=0), normals.shape[1]
    meetings = walls[list(combinations(range(len(walls)), n))]
    meetings = meetings[np.abs(np.linalg.det(meetings[..., :n])) > _ON_WALL]
    points = np.linalg.solve(meetings[..., :n], -meetings[..., n:])[..., 0]
    return np.unique(
        points[(points @ normals.T + constants).min(axis=1) > -_ON_WALL].round(11) + 0.0, axis=0
    )


def polygon(points: np.ndarray) -> np.ndarray:
    """Points of one plane, in order around their mean."""
    if len(points) < 3:
        return points
    centred = points - points.mean(axis=0)
    x, y = (centred @ np.linalg.svd(centred)[2][:2].T).T
    return points[np.argsort(np.arctan2(y, x))]


def faces(normals: np.ndarray, constants: np.ndarray) -> dict[int, np.ndarray]:
    """By wall: the part of it that bounds the region."""
    points = vertices(normals, constants)
    on_wall = np.abs(points @ normals.T + constants) < 10 * _ON_WALL
    touching = np.flatnonzero(on_wall.sum(axis=0) >= normals.shape[1])
    return {wall: polygon(points[on_wall[:, wall]]) for wall in touching.tolist()}


def outline(points: np.ndarray, steps: int = 60) -> np.ndarray:
    """A polygon's edges as many points, which a map can then bend."""
    return np.linspace(points, np.roll(points, -1, axis=0), steps, axis=1).reshape(
        -1, points.shape[1]
    )


def corners(kb: KBBatch) -> tuple[np.ndarray, np.ndarray]:
    """The cube's corners, and which are models."""
    points = np.array(list(product((0, 1), repeat=kb.store.max_atoms)))
    return points, kb[[0] * len(points)].store.satisfied_by(points > 0)


def spell(kb: KBBatch, clause: list[int]) -> str:
    names = kb.atom_names(0)
    return " ∨ ".join("¬" * (x < 0) + names[abs(x) - 1] for x in clause)
