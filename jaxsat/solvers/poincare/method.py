"""The barrier descent of Geary (2024), from each KB's analytic centre along 2n directions."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from jaxsat.core import status
from jaxsat.core.context import Context
from jaxsat.core.errors import OptionError
from jaxsat.core.limits import BALL, GEOMETRY_ATOMS, MAX_DIRECTION_NUMBERS, Limit
from jaxsat.core.method import Chopping, Diagnostic, Propagating, SelfCheck, Tabling
from jaxsat.core.options import option, without
from jaxsat.core.reports import Report
from jaxsat.engine.kernel import Chunk, Kernel, fit, precisions
from jaxsat.kb.batch import KBBatch
from jaxsat.kb.sharing import simplified_once
from jaxsat.regions import chops
from jaxsat.regions.centres import analytic_centres
from jaxsat.regions.layouts import Attempt, run_attempt
from jaxsat.regions.polytopes import Regions
from jaxsat.solvers.base import MOST_STEPS, Solver
from jaxsat.solvers.findings import Findings
from jaxsat.solvers.poincare.corners import corner_distances
from jaxsat.solvers.poincare.kernel import descent_kernel
from jaxsat.solvers.poincare.steppers import checked_optimiser, force_field

# The force field takes first-order steps, and needs more of them to near an equilibrium.
_STAGE_STEPS = {"gauss-newton": 4, "force-field": 20}
_MAX_STEPS = 1000


def _length(help: str, is_headline: bool = False) -> Diagnostic:
    return Diagnostic(float, "radii of the ball", help, is_headline=is_headline)


@dataclass(frozen=True)
class _Outcomes:
    findings: Findings
    farthest: np.ndarray
    steps: np.ndarray
    paths: list[np.ndarray | None]

    def record(self, chunk: Chunk, n_atoms: np.ndarray, max_steps: int, keeps_paths: bool) -> None:
        rows, _, result = chunk
        columns = self.farthest.shape[1]
        self.findings.add_seconds(rows, getattr(result, "seconds", None))
        self.farthest[rows] = fit(result.farthest, columns)
        self.steps[rows] = result.steps.sum(axis=1)
        self.findings.true_atoms[rows] = fit(result.model, columns)
        self.findings.mark(rows, status.UNKNOWN, status.CONVERGED)
        self.findings.reason[rows[result.steps.max(axis=1) >= max_steps]] = status.STEP_LIMIT
        self.findings.reason[rows[self.steps[rows] == 0]] = status.NO_START
        self.findings.mark(rows[result.found], status.SAT, status.MODEL)
        if keeps_paths:
            for lane, (row, n) in enumerate(zip(rows, n_atoms[rows], strict=True)):
                path = result.path[lane, : result.steps[lane].max() + 1, :n, : 2 * n]
                self.paths[row] = path.transpose(2, 0, 1).astype(np.float64)


class Poincare(Solver, Propagating, Chopping, Tabling):
    """Barrier descent.

    From each KB's analytic centre it follows 2n directions towards the corners, as in Geary,
    "Chop-SAT in Non-Euclidean Geometry" (2024).

    - A `gauss-newton` step takes three conjugate-gradient iterations, or six once a KB has no model
      after 24 steps, and goes at most 0.7 of the way to the nearest wall. A `force-field` step
      follows the objective divided by t, at most half of the way.
    - A stage ends early near equilibrium, but only once a model is known or t has passed 500n.
    - float32 resolves no more past t ≈ 2·10⁵ or a norm of 0.998, so an ε below 1e-5 matters only in
      float64. Past 500 atoms it always runs in float64.
    - `rotated` directions are ±(eᵢ + eᵢ₊₁)/√2, and for even n the last is ±(eₙ − e₁)/√2. Each fixed
      direction is nudged by 1e-3, or an unused atom would stay on a saddle.
    - `planes` is the chopped cube, shrunk until its corners touch the boundary. The region of
      `mixed` is not convex, and with an unpropagated unit clause it may have no start.
    - A forced atom stays in the ball as an unused one, so norms are always those of dimension n.

    >>> import jaxsat
    >>> kbs = jaxsat.from_clauses([[[1, 2], [-1, 2], [1, -2]]])
    >>> jaxsat.solve(kbs, jaxsat.methods.Poincare(delta=0.5)).model.tolist()
    [[1, 2]]
    """

    walls: Literal["spheres", "planes", "mixed"] = option(
        "spheres", "mixed has planes for clauses and spheres for faces."
    )
    placement: Literal["neighbour", "push", "plain"] = option(
        "neighbour", "Where a clause's sphere cuts."
    )
    delta: float = option(
        0.9, "Depth Δ of the neighbour and push placements.", at_least=0, at_most=1
    )
    directions: Literal["rotated", "thesis", "axes", "random"] = option(
        "rotated", "The 2n forcing directions."
    )
    max_directions: int | None = option(
        None,
        "Follow only this many of them, evenly spread. By default all up to 500 atoms, and past "
        "that from 512 down to 16.",
        at_least=1,
        at_most=10_000,
    )
    stepper: Literal["gauss-newton", "force-field"] = option(
        "gauss-newton", "How moves are chosen. An optimiser implies force-field."
    )
    optimiser: Any = option("adam", "The force field's optax optimiser.", convert=checked_optimiser)
    learning_rate: float = option(0.01, "For an optimiser given by name.", above=0, at_most=1000)
    t: float = option(60.0, "First strength of the forcing direction.", above=0, at_most=10**9)
    mu: float = option(1.5, "Factor μ by which each stage raises t.", above=1, at_most=1000)
    epsilon: float = option(1e-8, "A direction ends when μ/t < ε.", above=0, at_most=1)
    outward: float = option(
        0.0, "The force away from the origin, as a multiple of t.", at_least=0, at_most=1000
    )
    stage_steps: int | None = option(
        None,
        "Most steps in a stage: by default 4, or 20 for force-field.",
        at_least=1,
        at_most=10**6,
    )
    max_steps: int | None = option(
        None, "Most steps along one direction: by default 1,000.", at_least=1, at_most=MOST_STEPS
    )
    converge: bool = option(False, "Run to convergence, not just to the first model.")
    nearest: bool = option(False, "Find the nearest model's corner by truth table where needed.")
    path: bool = option(False, "Report every point of every direction.", is_bulky=True)

    diagnostics = {
        "norm": _length("The norm of `point`: the convergence value.", is_headline=True),
        "bound": _length("The norm that no unsatisfiable KB with these chops passes."),
        "hyperbolic_distance": Diagnostic(
            float, "hyperbolic units", "From the origin to `point`.", is_headline=False
        ),
        "corner_distance": _length(
            "From `point` to the nearest model. Known if it rounds to one, or through `nearest`."
        ),
        "steps": Diagnostic(int, "steps of one direction", "Summed over the directions."),
        "point": Diagnostic(help="The farthest final point in the ball.", per="other"),
        "path": Diagnostic(help="With `path`: an array [direction, step, atom].", per="other"),
    }
    revision, size_limit, can_refute = 2, BALL, True
    context_keys, _native_cost = "device backend dtype seed", (4000, 1.5)
    self_checks = (SelfCheck("descent", allowed_error=0.05),)

    def __post_init__(self) -> None:
        if self._given().keys() & {"optimiser", "stepper"} == {"optimiser"}:
            self.stepper = "force-field"

    def in_effect(self) -> dict[str, Any]:
        is_round, is_newton = self.walls == "spheres", self.stepper == "gauss-newton"
        budgets = {name: self._schedule()[name] for name in ("stage_steps", "max_steps")}
        return without(
            super().in_effect() | budgets,
            max_directions=self.max_directions is None,
            xi=is_round,
            placement=not is_round,
            delta=not is_round or self.placement == "plain",
            optimiser=is_newton,
            learning_rate=is_newton,
        )

    def _context_in_effect(self) -> list[str]:
        keys = super()._context_in_effect()
        return [key for key in keys if key != "seed" or self.directions == "random"]

    def _require_width(self, widest: int) -> None:
        if self.walls == "spheres" and self.placement == "push" and widest * self.delta > 2:
            raise OptionError(
                f"the push placement would cut off models of a clause of {widest} literals; "
                f"use a delta of at most 2/{widest}"
            )

    def _schedule(self) -> dict[str, Any]:
        """The kernel's settings."""
        return {name: getattr(self, name) for name in ("t", "mu", "epsilon", "outward")} | {
            "stage_steps": self.stage_steps or _STAGE_STEPS[self.stepper],
            "max_steps": self.max_steps or _MAX_STEPS,
            "stop_at_model": not self.converge,
        }

    def _force_field(self) -> Any:
        """The force field's stepper, or None for Gauss-Newton, which has a native form."""
        is_newton = self.stepper == "gauss-newton"
        return None if is_newton else force_field(self.optimiser, self.learning_rate)

    def _native_seconds(self, n_atoms: Any, n_clauses: Any) -> Any:
        if self.stepper != "gauss-newton":
            return np.inf
        # Past the small KBs, the default number of directions falls.
        return super()._native_seconds(np.minimum(n_atoms, GEOMETRY_ATOMS), n_clauses)

    def _limit(self) -> Limit:
        """Many directions leave room for fewer atoms."""
        atoms = MAX_DIRECTION_NUMBERS // (self.max_directions or 1)
        return replace(BALL, atoms=min(atoms, BALL.atoms))

    def solve(self, kbs: KBBatch, context: Context) -> Report:
        # Forced atoms stay as unused ones, so that norms and bounds are those of the KB's own ball.
        simplified = simplified_once(kbs, self.propagate)
        store = simplified.store
        chop: chops.Chop = chops.Planes(self.xi)
        if self.walls == "spheres":
            chop = chops.Spheres(self.placement, self.delta)
            chop.require_sound(kbs, store)

        regions = Regions.at_depths(store, chop.depths(store), limit=self._limit())
        centres = analytic_centres(regions, context, open_flat=False)
        findings = Findings.undecided(store)
        findings.reason[:] = centres.status
        findings.status[centres.status == status.EMPTY] = status.UNSAT
        findings.mark(store.n_atoms == 0, status.SAT, status.MODEL)
        farthest = np.full(centres.offset.shape, np.nan)
        outcomes = _Outcomes(
            findings, farthest, np.zeros(len(store), np.int64), [None] * len(store)
        )

        def kernel(matrix_free: bool) -> Kernel:
            untimed = descent_kernel(self, centres, kbs.run_ids, context.seed, matrix_free)
            return replace(untimed, is_timed=context._is_timed)

        rows = np.flatnonzero(centres.converged & ~simplified.refuted & (store.n_atoms > 0))
        for dtype in precisions(context.dtype):
            # Among more atoms, float32 ends t's growth while the point is far from any corner.
            tried = rows[store.n_atoms[rows] <= GEOMETRY_ATOMS] if dtype == "float32" else rows
            for chunk in run_attempt(kernel, store, tried, context, Attempt(dtype, True)):
                outcomes.record(chunk, store.n_atoms, self._schedule()["max_steps"], self.path)
            rows = rows[outcomes.steps[rows] == 0]
        farthest[rows] = np.nan

        _reflect_forced_atoms(outcomes, simplified.forced)
        reach = chops.unsat_norm if self.walls == "spheres" else chops.unsat_reach
        bound = reach(store.n_atoms, chops.smallest_depths(store, regions.depths))
        norm = np.where(outcomes.steps > 0, np.linalg.norm(farthest, axis=1), np.nan)
        table_atoms = self._table_atoms if self.nearest else None
        findings.diagnostics.update(
            norm=norm,
            bound=bound,
            hyperbolic_distance=2 * np.arctanh(np.minimum(norm, 1 - 1e-16)),
            corner_distance=corner_distances(kbs.store, farthest, norm, table_atoms, context),
            steps=outcomes.steps,
            point=np.where(store.atom_mask(), farthest, np.nan),
        )
        return findings.restore(simplified).report() | (
            {"path": outcomes.paths} if self.path else {}
        )


def _reflect_forced_atoms(outcomes: _Outcomes, forced: np.ndarray) -> None:
    """The region is symmetric in an unused atom, so points can move to its forced side."""
    np.copysign(outcomes.farthest, forced, out=outcomes.farthest, where=forced != 0)
    for row in np.flatnonzero(forced.any(axis=1)):
        if (path := outcomes.paths[row]) is not None:
            signs = forced[row, : path.shape[2]]
            np.copysign(path, signs, out=path, where=signs != 0)
