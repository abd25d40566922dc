"""Centres of the chopped cube as estimates of the atoms' probabilities."""

import numpy as np

from jaxsat import limits
from jaxsat.batching.centres import Centres, analytic_centres, ellipsoid_centres
from jaxsat.batching.regions import Regions
from jaxsat.errors import InputError
from jaxsat.estimators.task import Estimate, Task
from jaxsat.kb.chops import Planes
from jaxsat.options import Options


def analytic(task: Task, options: Options) -> Estimate:
    return _estimate(task, analytic_centres(_regions(task, options), options), options)


def mve(task: Task, options: Options) -> Estimate:
    regions = _regions(task, options)
    if not options.axes:
        return _estimate(task, ellipsoid_centres(regions, options), options)

    count, n_atoms = task.priors.shape
    if n_atoms > limits.GEOMETRY_ATOMS:
        raise InputError(f"axes are reported for at most {limits.GEOMETRY_ATOMS} atoms")
    axes, radii = np.full((count, n_atoms, n_atoms), np.nan), np.full((count, n_atoms), np.nan)
    unused = task.unused

    def take_form(rows: np.ndarray, forms: np.ndarray) -> None:
        for row, form in zip(rows, forms, strict=True):
            n = task.simplified.store.n_atoms[row]
            # A forced atom is an axis of length 0, and an unused one spans the cube.
            others = unused[row, :n] * (0.5 + options.face_margin)
            axes[row, :n, :n], radii[row, :n] = _principal_axes(
                form, task.small.used[row, :n], others
            )

    estimate = _estimate(task, ellipsoid_centres(regions, options, take_form), options)
    axes[task.simplified.refuted], radii[task.simplified.refuted] = np.nan, np.nan
    estimate.diagnostics.update(axes=axes, radii=radii)
    return estimate


def _regions(task: Task, options: Options) -> Regions:
    return Regions(task.small.store, Planes(options.xi), options.face_margin)


def _estimate(task: Task, centres: Centres, options: Options) -> Estimate:
    centre = task.expand(centres.offset + 0.5, 0.5)
    diagnostics = {"steps": centres.steps}
    if options.face_margin:  # the centre can then lie outside the cube
        answered = (centres.converged & ~task.simplified.refuted)[:, None]
        diagnostics["centre"] = np.where(
            answered & task.simplified.store.atom_mask(), centre, np.nan
        )
    return Estimate(centres.status, np.clip(centre, 0, 1), diagnostics)


def _principal_axes(
    form: np.ndarray, used: np.ndarray, other_radii: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Unit axes as rows, longest first and each with its largest entry positive, and lengths."""
    size = used.sum()
    values, vectors = np.linalg.eigh(form[:size, :size])
    axes, radii = np.eye(len(used)), other_radii.copy()
    axes[np.ix_(used, used)], radii[used] = vectors.T, values**-0.5
    if len(used):
        axes *= np.sign(np.take_along_axis(axes, np.abs(axes).argmax(1)[:, None], axis=1))
    order = np.argsort(-radii, kind="stable")
    return axes[order], radii[order]
