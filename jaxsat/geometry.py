"""The chops and charts as NumPy arrays, for study and for pictures.

Points lie along the last axis. Walls come in the papers' order: the clauses, then each atom's
lower and upper face. In a batch of mixed sizes, `real` tells walls from padding.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from jaxsat.core import limits
from jaxsat.core.checks import Range, check_value, real_array
from jaxsat.core.context import Context
from jaxsat.core.errors import InputError, OptionError
from jaxsat.core.method import Chopping, MovingFaces
from jaxsat.kb.batch import KBBatch, require_batch
from jaxsat.regions import chops
from jaxsat.regions.directions import fixed_directions, random_directions
from jaxsat.regions.shapes import (
    Hyperplanes,
    Hyperspheres,
    Walls,
    face_normals,
    planes_of,
    spheres_of,
)
from jaxsat.solvers.poincare.method import Poincare
from jaxsat_kernels.ball import charts

__all__ = [
    "Geodesic",
    "Hyperplanes",
    "Hyperspheres",
    "ball_to_cube",
    "ball_to_half_space",
    "cube_to_ball",
    "forcing_directions",
    "geodesic",
    "half_space_to_ball",
    "hyperbolic_distance",
    "hyperplanes",
    "hyperspheres",
    "unsat_bound",
]


def hyperplanes(kbs: KBBatch, xi: float = Chopping.xi, face_margin: float = 0.0) -> Hyperplanes:
    """The chops and the faces of the cube [0, 1]ⁿ.

    Args:
        kbs: the batch.
        xi: the depth of the chops.
        face_margin: how far the faces move out.

    Returns:
        The `Hyperplanes`, by KB and wall.

    >>> import jaxsat
    >>> from jaxsat.geometry import hyperplanes
    >>> kbs = jaxsat.from_clauses([[[1, 2]]])
    >>> hyperplanes(kbs, xi=1).normals[0, 0].round(3).tolist()
    [0.707, 0.707]
    """
    require_batch(kbs)
    margin = MovingFaces(face_margin=face_margin).face_margin
    return planes_of(_walls(kbs, chops.Planes(Chopping(xi=xi).xi), 0.5 + margin))


def hyperspheres(
    kbs: KBBatch, placement: str = Poincare.placement, delta: float = Poincare.delta
) -> Hyperspheres:
    """The chops and faces in the Poincaré ball.

    Args:
        kbs: the batch.
        placement, delta: as for `Poincare`. A `delta` that cuts off models is refused.

    Returns:
        The `Hyperspheres`, by KB and wall.

    >>> import jaxsat
    >>> from jaxsat.geometry import hyperspheres
    >>> kbs = jaxsat.from_clauses([[[1, 2]]])
    >>> hyperspheres(kbs).centres[0, 0].round(3).tolist()
    [-6.403, -6.403]
    """
    chop = _sound_spheres(kbs, placement, delta)
    if (empty := kbs.store.any_clause(kbs.store.widths == 0)).any():
        raise InputError(f"{kbs.source(int(empty.argmax())).name}: an empty clause has no sphere")
    return spheres_of(_walls(kbs, chop, 0.5), np.maximum(kbs.store.n_atoms, 1)[:, None])


def unsat_bound(
    kbs: KBBatch, placement: str = Poincare.placement, delta: float = Poincare.delta
) -> np.ndarray:
    """The norm in the ball beyond which a feasible point proves that its KB has a model.

    Args:
        kbs, placement, delta: as in `hyperspheres`.

    Returns:
        One for each KB.

    >>> import jaxsat
    >>> from jaxsat.geometry import unsat_bound
    >>> kbs = jaxsat.from_clauses([[[1, 2]]])
    >>> unsat_bound(kbs).round(3).tolist()
    [0.079]
    """
    chop = _sound_spheres(kbs, placement, delta)
    return chops.unsat_norm(
        kbs.store.n_atoms, chops.smallest_depths(kbs.store, chop.depths(kbs.store))
    )


def forcing_directions(n_atoms: int, kind: Any = Poincare.directions, seed: int = 0) -> np.ndarray:
    """The directions along which the descent is forced.

    Args:
        n_atoms: n.
        kind: as the option `directions` of `Poincare`.
        seed: for the `random` ones, which are those of a batch's first KB.

    Returns:
        [2n, n] unit vectors.

    >>> from jaxsat.geometry import forcing_directions
    >>> forcing_directions(3).shape
    (6, 3)
    """
    n_atoms = check_value("n_atoms", n_atoms, int, Range(1, limits.GEOMETRY_ATOMS))
    if Poincare(directions=kind).directions == "random":
        return random_directions(n_atoms, Context(seed=seed).seed, np.zeros(1, int))[0]
    return fixed_directions(n_atoms, kind)


def cube_to_ball(points: ArrayLike) -> np.ndarray:
    """The inverse Klein map, from [0, 1]ⁿ. Corners go to the ball's boundary.

    Args:
        points: of the cube, along the last axis.

    Returns:
        Their images in the ball.

    >>> from jaxsat.geometry import cube_to_ball
    >>> print("%.3f %.3f" % tuple(cube_to_ball([1, 0.5])))
    0.414 0.000
    """
    p = np.atleast_1d(real_array("points", points))
    _in_ball((2 * p - 1) / np.sqrt(p.shape[-1]), "the sphere through the cube's corners")
    return charts.cube_to_ball(p, p.shape[-1])


def ball_to_cube(points: ArrayLike) -> np.ndarray:
    """The Klein map. It takes the region between the spheres onto the chopped cube.

    Args:
        points: of the ball, along the last axis.

    Returns:
        Their images in [0, 1]ⁿ.

    >>> from jaxsat.geometry import ball_to_cube
    >>> print("%.3f %.3f" % tuple(ball_to_cube([0, 0])))
    0.500 0.500
    """
    x = _in_ball(points)
    return charts.ball_to_cube(x, x.shape[-1])


def ball_to_half_space(points: ArrayLike) -> np.ndarray:
    """An isometry onto the half-space with a positive last coordinate; the origin goes to eₙ.

    Args:
        points: of the ball, along the last axis.

    Returns:
        Their images in the half-space.

    >>> from jaxsat.geometry import ball_to_half_space
    >>> print("%.3f %.3f" % tuple(ball_to_half_space([0, 0])))
    0.000 1.000
    """
    x = _in_ball(points)
    if (x[..., -1] <= -1).any():
        raise OptionError("the ball's lowest point is the half-space's point at infinity")
    return charts.swap_ball_and_half_space(x)


def half_space_to_ball(points: ArrayLike) -> np.ndarray:
    """The inverse of `ball_to_half_space`, which is the same map.

    Args:
        points: of the half-space, along the last axis.

    Returns:
        Their images in the ball.

    >>> from jaxsat.geometry import half_space_to_ball
    >>> print("%.3f %.3f" % tuple(half_space_to_ball([0, 3])))
    0.000 -0.500
    """
    y = np.atleast_1d(real_array("points", points))
    if not (y[..., -1] >= -1e-12).all():
        raise OptionError("a point of the half-space has a last coordinate of at least 0")
    return charts.swap_ball_and_half_space(y)


def hyperbolic_distance(a: ArrayLike, b: ArrayLike) -> np.ndarray:
    """The distance between points of the ball. It is infinite to a point on the boundary.

    Args:
        a, b: points along the last axis. The other axes broadcast.

    Returns:
        One distance for each pair.

    >>> from jaxsat.geometry import hyperbolic_distance
    >>> print("%.3f" % hyperbolic_distance([0, 0], [0.5, 0]))
    1.099
    """
    x, y = np.broadcast_arrays(_in_ball(a), _in_ball(b))
    ideal = np.maximum((x * x).sum(-1), (y * y).sum(-1)) >= 1
    inner = charts.hyperbolic_distance(*(np.where(ideal[..., None], 0, p) for p in (x, y)))
    return np.where(ideal & (x != y).any(-1), np.inf, inner)[()]


class Geodesic(NamedTuple):
    """The hyperbolic line through `a` and `b`: an arc of a circle, or a diameter, which has no
    centre and an infinite radius.

    >>> from jaxsat.geometry import geodesic
    >>> round(geodesic([0.5, 0], [0, 0.5]).radius, 3)
    1.458
    """

    a: np.ndarray
    b: np.ndarray
    centre: np.ndarray | None
    radius: float

    def at(self, fractions: ArrayLike) -> np.ndarray:
        """Points by hyperbolic length: 0 is `a`, 1 is `b`, and ±inf are the line's ideal ends."""
        return charts.along_geodesic(self.a, self.b, real_array("fractions", fractions))


def geodesic(a: ArrayLike, b: ArrayLike) -> Geodesic:
    """The hyperbolic line through two points.

    Args:
        a, b: different points strictly inside the ball.

    Returns:
        The `Geodesic`.

    >>> from jaxsat.geometry import geodesic
    >>> geodesic([0, 0], [0.8, 0]).at(0.5).round(3).tolist()
    [0.5, 0.0]
    """
    x, y = _in_ball(a), _in_ball(b)
    if x.ndim != 1 or x.shape != y.shape or max(x @ x, y @ y) >= 1 or (x == y).all():
        raise OptionError("a geodesic needs two different points strictly inside the same ball")
    ends = np.stack([x, y])
    # A circle about C is orthogonal to the boundary and passes through p if 2p·C = ‖p‖² + 1.
    centre, _, rank, _ = np.linalg.lstsq(2 * ends, (ends**2).sum(axis=1) + 1, rcond=1e-12)
    if rank < 2:
        return Geodesic(x, y, None, np.inf)
    return Geodesic(x, y, centre, float(np.linalg.norm(centre - x)))


def _sound_spheres(kbs: KBBatch, placement: Any, delta: float) -> chops.Spheres:
    require_batch(kbs)
    checked = Poincare(placement=placement, delta=delta)
    (chop := chops.Spheres(checked.placement, checked.delta)).require_sound(kbs, kbs.store)
    return chop


def _in_ball(points: ArrayLike, ball: str = "the unit ball") -> np.ndarray:
    x = np.atleast_1d(real_array("points", points))
    if not ((x * x).sum(-1) <= 1 + 1e-12).all():
        raise OptionError(f"a point lies outside {ball}")
    return x


def _walls(kbs: KBBatch, chop: chops.Chop, half_width: float) -> Walls:
    store = kbs.store
    n_atoms, n_clauses = store.max_atoms, int(store.n_clauses.max(initial=0))
    if not limits.fits_geometry(n_atoms, n_clauses):
        raise InputError(f"the batch is too large: {limits.GEOMETRY.text}")
    lengths = store.per_clause(np.sqrt(np.maximum(store.widths, 1)), n_clauses, 1)
    clearances = store.per_clause(store.widths / 2 - chop.depths(store), n_clauses, 0) / lengths
    real_faces = np.repeat(store.atom_mask(), 2, axis=1)
    faces = face_normals(n_atoms) * real_faces[..., None]
    return Walls(
        np.hstack([store.signs(n_clauses, n_atoms) / lengths[..., None], faces]),
        np.hstack([clearances, half_width * real_faces]),
        np.hstack([np.arange(n_clauses) < store.n_clauses[:, None], real_faces]),
    )
