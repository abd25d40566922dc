"""The descent's kernel, with each KB's start and forcing directions."""

from typing import Any

import numpy as np

from jaxsat.core.errors import OptionError
from jaxsat.core.limits import GEOMETRY_ATOMS, MAX_PATH_NUMBERS
from jaxsat.engine.buckets import Bucket, padded_atoms
from jaxsat.engine.kernel import JaxForm, Kernel, NativeForm, fit
from jaxsat.kb.store import ClauseStore
from jaxsat.regions.centres import Centres
from jaxsat.regions.directions import nudged_directions, random_directions
from jaxsat.solvers.poincare.steppers import gauss_newton
from jaxsat_kernels.ball import charts

_ATOMS_A_LITERAL = 10.1  # with this many for each literal of a clause, gathers beat a dense product
# Past the small KBs, the directions halve as the atoms double, so the work stays about the same.
_USUAL_NUMBERS, _FEWEST_DIRECTIONS = 2 * GEOMETRY_ATOMS**2, 16


def count_directions(n_atoms: int, most: int | None) -> int:
    """Those that a KB follows, with `max_directions` at `most`."""
    if most is None and n_atoms > GEOMETRY_ATOMS:
        affordable = _USUAL_NUMBERS // padded_atoms(n_atoms)
        most = 1 << max(affordable, _FEWEST_DIRECTIONS).bit_length() - 1
    return min(most or 2 * n_atoms, 2 * n_atoms)


def descent_kernel(
    descent: Any, centres: Centres, ids: np.ndarray, seed: int, matrix_free: bool
) -> Kernel:
    """The kernel that runs `descent`, a `Poincare`, from these centres."""
    regions, settings, force_field = centres.regions, descent._schedule(), descent._force_field()
    curved_clauses, curved_faces = descent.walls == "spheres", descent.walls != "planes"
    path_length = settings["max_steps"] + 2 if descent.path else 0

    def inputs(chunk: ClauseStore, rows: np.ndarray, bucket: Bucket) -> dict[str, Any]:
        n_atoms = chunk.n_atoms[:, None]
        offset = fit(centres.offset[rows], bucket.atoms) * (np.arange(bucket.atoms) < n_atoms)
        start = 2 * offset / np.sqrt(n_atoms)
        if curved_faces:
            start = charts.cube_to_ball(offset + 0.5, n_atoms)
        directions = _directions(chunk.n_atoms, ids[rows], bucket, descent, seed)
        return regions.inputs(rows) | {"start": start, "forcing_directions": directions}

    def sizes(bucket: Bucket) -> dict[str, int]:
        count = count_directions(bucket.atoms, descent.max_directions)
        if (longest := MAX_PATH_NUMBERS // (count * bucket.atoms)) < path_length:
            raise OptionError(f"for paths of KBs this large, max_steps is at most {longest - 2:,}")
        return {"directions": count, "path_length": path_length, "n_points": 0}

    def in_jax() -> JaxForm:
        from jaxsat_kernels.ball.descent import Problem, Settings, descend
        from jaxsat_kernels.ball.walls import Curved

        def prepare(chunk: ClauseStore, rows: np.ndarray, bucket: Bucket) -> Problem:
            (clauses, clearance, _), given = (
                regions.padded(rows, bucket),
                inputs(chunk, rows, bucket),
            )
            shape = (len(rows), bucket.atoms, sizes(bucket)["directions"])
            directions = np.broadcast_to(given["forcing_directions"], shape)
            return Problem._make(
                (clauses, clearance, chunk.n_atoms, given["start"], directions, None)
            )

        def working_set(bucket: Bucket) -> int:
            per_direction = (4 + matrix_free * bucket.width) * bucket.clauses + (
                16 + path_length
            ) * bucket.atoms
            return sizes(bucket)["directions"] * per_direction

        constants: tuple = (
            ("curved", Curved(curved_clauses, curved_faces)),
            ("path_length", path_length),
        )
        traced = Settings(force_field or gauss_newton(), **settings)
        if matrix_free:
            constants += (("sparse", True),)
            return JaxForm(descend, prepare, working_set, traced, constants, takes_literals=True)
        return JaxForm(
            descend,
            prepare,
            working_set,
            traced,
            constants,
            atoms_a_literal=_ATOMS_A_LITERAL,
            gathers_on_a_gpu=True,
        )

    curved = {"curved_clauses": curved_clauses, "curved_faces": curved_faces}
    native = NativeForm("descend", inputs, settings | curved, sizes)
    return Kernel(None if force_field else native, in_jax)


def _directions(
    n_atoms: np.ndarray, ids: np.ndarray, bucket: Bucket, descent: Any, seed: int
) -> np.ndarray:
    """[kb, atom, direction], or one such table if it serves all."""
    sizes, random = np.unique(n_atoms).tolist(), descent.directions == "random"
    if len(sizes) == 1 and not random:
        n_atoms = n_atoms[:1]
    count = count_directions(bucket.atoms, descent.max_directions)
    directions = np.zeros((len(n_atoms), bucket.atoms, count))
    for n in sizes:
        if random:
            vectors = random_directions(n, seed, ids[n_atoms == n], count)
        else:
            vectors = nudged_directions(n, descent.directions, count)
        directions[n_atoms == n, :n, : 2 * n] = vectors.swapaxes(-1, -2)
    return directions
