"""Centres of the chopped cube as estimates of the atoms' probabilities."""

import numpy as np

from jaxsat.core import limits
from jaxsat.core.errors import InputError, OptionError
from jaxsat.estimators.task import Estimate, Task
from jaxsat.options import Options
from jaxsat.regions.centres import Centres, analytic_centres
from jaxsat.regions.polytopes import Regions
from jaxsat.regions.refinements import ellipsoid_centres, p_centres
from jaxsat.regions.wall_weights import WallWeights


def analytic(task: Task, options: Options) -> Estimate:
    if not task.has_priors:
        return centre_estimate(task, task.plain_centres(options))
    if options.face_margin:
        raise OptionError("priors weigh the cube's own faces, so they need a face_margin of 0")
    store, weights = task.small.store, WallWeights.of(1.0, task.log_odds())
    centres = analytic_centres(Regions.at_depths(store, options.xi), options, weights)
    return centre_estimate(task, centres, unused=task.priors)


def p_center(task: Task, options: Options) -> Estimate:
    return centre_estimate(task, p_centres(task.plain_centres(options), options))


def mve(task: Task, options: Options) -> Estimate:
    if not options.axes:
        return centre_estimate(task, ellipsoid_centres(task.plain_centres(options), options))

    count, n_atoms = task.priors.shape
    if n_atoms > limits.GEOMETRY_ATOMS:
        raise InputError(f"axes are reported for at most {limits.GEOMETRY_ATOMS} atoms")
    axes, radii = np.full((count, n_atoms, n_atoms), np.nan), np.full((count, n_atoms), np.nan)
    unused = task.unused

    def take_form(rows: np.ndarray, _: object, __: object, forms: np.ndarray) -> None:
        for row, form in zip(rows, forms, strict=True):
            n = task.simplified.store.n_atoms[row]
            # A forced atom is an axis of length 0, and an unused one spans the cube.
            others = unused[row, :n] * (0.5 + options.face_margin)
            axes[row, :n, :n], radii[row, :n] = _principal_axes(
                form, task.small.used[row, :n], others
            )

    centres = ellipsoid_centres(task.plain_centres(options), options, take_form)
    estimate = centre_estimate(task, centres)
    axes[task.simplified.refuted], radii[task.simplified.refuted] = np.nan, np.nan
    estimate.diagnostics.update(axes=axes, radii=radii)
    return estimate


def centre_estimate(task: Task, centres: Centres, unused: np.ndarray | float = 0.5) -> Estimate:
    centre = task.expand(centres.offset + 0.5, unused)
    diagnostics = {"steps": centres.steps, "flat": centres.regions.thickness > 0}
    if centres.regions.face_margin:  # the centre can then lie outside the cube
        diagnostics["centre"] = task.blank(centre, centres.converged)
    return Estimate(centres.status.copy(), np.clip(centre, 0, 1, out=centre), diagnostics)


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
