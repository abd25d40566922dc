"""The two centres from general conic solvers."""

import warnings

import clarabel
import numpy as np
from scipy import sparse


def analytic_centre(matrix: np.ndarray, limits: np.ndarray, tolerance: float) -> np.ndarray:
    """Clarabel, called directly: maximise Σ tᵢ with (tᵢ, 1, slackᵢ) in the exponential cone."""
    walls, n_atoms = matrix.shape
    rows, columns = np.nonzero(matrix)
    each = np.arange(walls)
    entries = np.concatenate([matrix[rows, columns], -np.ones(walls)])
    places = np.concatenate([3 * rows + 2, 3 * each]), np.concatenate([columns, n_atoms + each])
    constraints = sparse.csc_matrix((entries, places), shape=(3 * walls, n_atoms + walls))
    constants = np.column_stack([np.zeros(walls), np.ones(walls), limits]).ravel()
    cost = np.concatenate([np.zeros(n_atoms), -np.ones(walls)])

    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads = False, 1
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = tolerance
    cones = [clarabel.ExponentialConeT()] * walls
    no_quadratic = sparse.csc_matrix((len(cost), len(cost)))
    # At a tight tolerance Clarabel can stall 1e-5 from the centre. Shorter steps get it there.
    for fraction in (0.99, 0.8, 0.6, 0.4):
        settings.max_step_fraction = fraction
        solver = clarabel.DefaultSolver(no_quadratic, cost, constraints, constants, cones, settings)
        solution = solver.solve()
        if solution.status == clarabel.SolverStatus.Solved or tolerance > 1e-9:
            break
    return np.array(solution.x[:n_atoms])


def ellipsoid(
    matrix: np.ndarray, limits: np.ndarray, tolerance: float, solver: str = "CLARABEL"
) -> tuple[np.ndarray, np.ndarray]:
    """CVXPY: the centre d and shape B of the largest {Bu + d : ‖u‖ ≤ 1} inside the region."""
    import cvxpy as cp

    n_atoms = matrix.shape[1]
    shape, centre = cp.Variable((n_atoms, n_atoms), symmetric=True), cp.Variable(n_atoms)
    walls = sparse.csr_matrix(matrix)
    inside = cp.norm(walls @ shape, axis=1) + walls @ centre <= limits
    names = {"CLARABEL": ("tol_gap_abs", "tol_gap_rel", "tol_feas"), "SCS": ("eps_abs", "eps_rel")}
    problem = cp.Problem(cp.Maximize(cp.log_det(shape)), [inside])
    with warnings.catch_warnings():  # callers compare the answer, whatever CVXPY thinks of it
        warnings.filterwarnings("ignore", "Solution may be inaccurate")
        problem.solve(solver=solver, **dict.fromkeys(names[solver], tolerance))
    return np.asarray(centre.value), np.asarray(shape.value)
