"""Centres of the chopped cube as estimates of the atoms' probabilities."""

import numpy as np

from jaxsat.core import limits
from jaxsat.core.context import Context
from jaxsat.core.errors import InputError, OptionError
from jaxsat.core.limits import GEOMETRY, LINEAR
from jaxsat.core.method import (
    Chopping,
    Diagnostic,
    MovingFaces,
    Propagating,
    SelfCheck,
)
from jaxsat.core.options import option
from jaxsat.estimators.task import Estimate, Task, TaskEstimator
from jaxsat.regions.centres import Centres, analytic_centres
from jaxsat.regions.polytopes import Regions
from jaxsat.regions.refinements import ellipsoid_centres, p_centres
from jaxsat.regions.wall_weights import WallWeights

CENTRE_DIAGNOSTICS = {
    "steps": Diagnostic(int, "iterations", "Of the search for the centre."),
    "flat": Diagnostic(bool, help="Whether the region has no interior.", is_headline=False),
}


class Centre(TaskEstimator, Propagating, Chopping, MovingFaces):
    """A centre of the papers' polytope."""

    diagnostics = CENTRE_DIAGNOSTICS | {
        "centre": Diagnostic(help="With a `face_margin`: the centre, unclipped.", per="atom")
    }
    size_limit = GEOMETRY
    context_keys = "device backend dtype"

    def _start(self, task: Task, context: Context) -> Centres:
        return task.plain_centres(self.xi, self.face_margin, self.size_limit, context)


class Analytic(Centre):
    """The analytic centre.

    A repeated clause counts each time. Newton's steps are solved by a factorisation up to about 40
    atoms of 3-SAT, or 150 on a GPU, and past that by conjugate gradients. In float32 the native
    form first tries conjugate gradients on the barrier itself. An ill-conditioned KB goes back to a
    factorisation up to 4,000 atoms, or 500 in JAX, and past that can end with `step_limit`.

    With a prior π, an atom's faces weigh π : 1 − π, and the lighter weighs 1. No face can be
    heavier than 10⁶, so the widest gaps between the logarithms of odds above 10³ shrink until all
    fit. That keeps the order of the odds, and the ratios of similar ones.

    >>> import jaxsat
    >>> kbs = jaxsat.from_clauses([[[1, 2]]])
    >>> jaxsat.marginals(kbs, jaxsat.methods.Analytic(xi=0.9)).probabilities.round(1).tolist()
    [[0.7, 0.7]]
    """

    revision, size_limit, takes_priors, is_slow = 2, LINEAR, True, False
    _native_cost = (60, 0)
    self_checks = (
        SelfCheck("analytic centre", "analytic centre", 2e-4),
        SelfCheck("interior point", "analytic centre", 2e-4, "cramped", {"propagate": False}),
    )

    def _estimate(self, task: Task, context: Context) -> Estimate:
        if not task.has_priors:
            return centre_estimate(task, self._start(task, context))
        if self.face_margin:
            raise OptionError("priors weigh the cube's own faces, so they need a face_margin of 0")
        store, weights = task.small.store, WallWeights.of(1.0, task.log_odds())
        regions = Regions.at_depths(store, self.xi, limit=self.size_limit)
        centres = analytic_centres(regions, context, weights)
        return centre_estimate(task, centres, unused=task.priors)


class PCenter(Centre):
    """The mean of its chords' midpoints.

    The chords run along the walls' normals, which a flat region projects into itself. The paper's
    iteration, with momentum, finds the point from the analytic centre.

    >>> import jaxsat
    >>> kbs = jaxsat.from_clauses([[[1, 2]]])
    >>> jaxsat.marginals(kbs, jaxsat.methods.PCenter()).probabilities.round(1).tolist()
    [[0.7, 0.7]]
    """

    self_checks = (SelfCheck("p-centre", "p-centre", 3e-3),)

    def _estimate(self, task: Task, context: Context) -> Estimate:
        return centre_estimate(task, p_centres(self._start(task, context), context))


class MveEstimator(Centre):
    """The largest inscribed ellipsoid's centre.

    >>> import jaxsat
    >>> kbs = jaxsat.from_clauses([[[1, 2]]])
    >>> jaxsat.marginals(kbs, jaxsat.methods.MveEstimator()).probabilities.round(1).tolist()
    [[0.6, 0.6]]
    """

    revision, _native_cost = 2, (1800, 1.7)
    axes: bool = option(False, "Report the ellipsoid's axes.", is_bulky=True)

    diagnostics = {
        "axes": Diagnostic(help="With `axes`: unit rows, the longest first.", per="other"),
        "radii": Diagnostic(help="With `axes`: their half-lengths.", per="other"),
    }
    self_checks = (SelfCheck("ellipsoid", "ellipsoid", 3e-3),)

    def _estimate(self, task: Task, context: Context) -> Estimate:
        if not self.axes:
            return centre_estimate(task, ellipsoid_centres(self._start(task, context), context))

        count, n_atoms = task.priors.shape
        if n_atoms > limits.GEOMETRY_ATOMS:
            raise InputError(f"axes are reported for at most {limits.GEOMETRY_ATOMS} atoms")
        axes, radii = np.full((count, n_atoms, n_atoms), np.nan), np.full((count, n_atoms), np.nan)
        unused = task.unused

        def take_form(rows: np.ndarray, _: object, __: object, forms: np.ndarray) -> None:
            for row, form in zip(rows, forms, strict=True):
                n = task.simplified.store.n_atoms[row]
                # A forced atom is an axis of length 0, and an unused one spans the cube.
                others = unused[row, :n] * (0.5 + self.face_margin)
                axes[row, :n, :n], radii[row, :n] = _principal_axes(
                    form, task.small.used[row, :n], others
                )

        centres = ellipsoid_centres(self._start(task, context), context, take_form)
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
