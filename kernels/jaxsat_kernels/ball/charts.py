"""Maps between the cube, the Poincaré ball and the half-space, and hyperbolic lengths.

Points lie along the last axis. The functions take NumPy or JAX arrays and return the same kind.
"""

from typing import Any, TypeVar

Points = TypeVar("Points", bound=Any)


def cube_to_ball(point: Points, n_atoms: Any) -> Points:
    """The inverse Klein map. It takes the cube's corners to the ball's boundary."""
    xp = point.__array_namespace__()
    klein = (2 * point - 1) / n_atoms**0.5
    return klein / (1 + xp.sqrt(xp.maximum(1 - _square(klein), 0)))


def ball_to_cube(point: Points, n_atoms: Any) -> Points:
    """The Klein map. It takes spheres orthogonal to the ball's boundary to planes."""
    return 0.5 + n_atoms**0.5 * point / (1 + _square(point))


def swap_ball_and_half_space(point: Points) -> Points:
    """The inversion in the sphere of radius √2 about −eₙ, which is its own inverse."""
    xp = point.__array_namespace__()
    pole = xp.eye(point.shape[-1], dtype=point.dtype)[-1]
    return 2 * (point + pole) / _square(point + pole) - pole


def hyperbolic_distance(a: Points, b: Points) -> Points:
    """Distance in the ball. Unlike the acosh form, this one is accurate for close points."""
    xp = a.__array_namespace__()
    ratio = _square(a - b) / ((1 - _square(a)) * (1 - _square(b)))
    return 2 * xp.asinh(xp.sqrt(ratio))[..., 0]


def along_geodesic(a: Points, b: Points, fraction: Points) -> Points:
    """The point that lies `fraction` of the hyperbolic distance from `a` to `b`."""
    xp = a.__array_namespace__()
    # Seen from a, the geodesic is a ray from the origin.
    target = _translate(-a, b)
    length = xp.sqrt(_square(target))
    scale = xp.tanh(fraction[..., None] * xp.atanh(length)) / xp.where(length > 0, length, 1)
    return _translate(a, scale * target)


def _translate(origin: Points, point: Points) -> Points:
    """Möbius addition: move `point` by the isometry that takes 0 to `origin`."""
    cross = 1 + 2 * (origin * point).sum(-1, keepdims=True)
    numerator = (cross + _square(point)) * origin + (1 - _square(origin)) * point
    return numerator / (cross + _square(origin) * _square(point))


def _square(point: Points) -> Points:
    return (point * point).sum(-1, keepdims=True)
