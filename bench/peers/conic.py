"""The two centres from general conic solvers."""

import warnings

import clarabel
import numpy as np
from scipy import sparse
from scipy.optimize import minimize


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


def polished_ellipsoid_centre(matrix: np.ndarray, limits: np.ndarray) -> np.ndarray:
    """Clarabel's ellipsoid, refined by SciPy's active-set method SLSQP.

    The volume is flat at its optimum. So a duality gap of 1e-10 leaves the centre loose by its
    square root times the radius, which is 1e-4 in a region of radius 10.
    """
    centre, shape = ellipsoid(matrix, limits, 1e-10)
    # In these coordinates Clarabel's ellipsoid is the unit ball.
    slack = limits - matrix @ centre
    normals, n_atoms = matrix @ shape / slack[:, None], len(centre)
    rows, columns = np.tril_indices(n_atoms)
    diagonal = n_atoms + np.flatnonzero(rows == columns)

    def images(point: np.ndarray) -> np.ndarray:
        factor = np.zeros((n_atoms, n_atoms))
        factor[rows, columns] = point[n_atoms:]
        return normals @ factor

    def room(point: np.ndarray) -> np.ndarray:
        return 1 - normals @ point[:n_atoms] - np.linalg.norm(images(point), axis=1)

    def room_rates(point: np.ndarray) -> np.ndarray:
        units = images(point) / np.linalg.norm(images(point), axis=1, keepdims=True)
        return -np.hstack([normals, normals[:, rows] * units[:, columns]])

    def loss(point: np.ndarray) -> tuple[float, np.ndarray]:
        gradient = np.zeros_like(point)
        gradient[diagonal] = -1 / point[diagonal]
        return -np.log(point[diagonal]).sum(), gradient

    start = np.concatenate([np.zeros(n_atoms), 0.99 * (rows == columns)])
    inside = {"type": "ineq", "fun": room, "jac": room_rates}
    limit = {"ftol": 1e-15, "maxiter": 60}
    best = minimize(loss, start, jac=True, method="SLSQP", constraints=inside, options=limit).x
    return centre + shape @ best[:n_atoms]
