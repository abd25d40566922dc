"""Right answers for one small KB, by NumPy and SciPy alone. They share no code with the kernels."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import optimize

DEPTH = 0.9


@dataclass(frozen=True)
class Reference:
    clauses: list[list[int]]
    n_atoms: int

    @cached_property
    def models(self) -> np.ndarray:
        corners = np.arange(1 << self.n_atoms)[:, None] >> np.arange(self.n_atoms) & 1
        normals, constants = self.walls(1)
        return corners[(corners @ normals.T + constants >= 0).all(axis=1)]

    def walls(self, depth: float = DEPTH) -> tuple[np.ndarray, np.ndarray]:
        """The region is  normals·p + constants ≥ 0."""
        signs, faces = np.zeros((len(self.clauses), self.n_atoms)), np.eye(self.n_atoms)
        for row, clause in zip(signs, self.clauses, strict=True):
            row[np.abs(clause) - 1] = np.sign(clause)
        constants = [np.sum(signs < 0, axis=1) - depth, np.repeat([0, 1], self.n_atoms)]
        return np.vstack([signs, faces, -faces]), np.concatenate(constants)

    def log_weights(self, prior: float) -> np.ndarray:
        return np.log(prior * self.models + (1 - prior) * (1 - self.models)).sum(axis=1)

    def marginals(self, prior: float = 0.5) -> np.ndarray:
        logs = self.log_weights(prior)
        return np.average(self.models, axis=0, weights=np.exp(logs - logs.max()))

    def chance(self, prior: float) -> np.ndarray:
        """The logarithm of the chance of a model, and then its slope in each prior."""
        slope = (self.marginals(prior) - prior) / (prior * (1 - prior))
        return np.append(np.logaddexp.reduce(self.log_weights(prior)), slope)

    def analytic_centre(self, depth: float = DEPTH) -> np.ndarray:
        normals, constants = self.walls(depth)
        with_margin = np.column_stack([-normals, np.ones(len(normals))])
        point = optimize.linprog(-np.eye(self.n_atoms + 1)[-1], with_margin, constants).x[:-1]
        for _ in range(60):
            scaled = normals / (normals @ point + constants)[:, None]
            move = np.linalg.solve(scaled.T @ scaled, scaled.sum(axis=0))
            point += move / (1 + np.linalg.norm(scaled @ move))
        return point

    def centre_and_slope(self) -> np.ndarray:
        above, below = (self.analytic_centre(DEPTH + step) for step in (1e-5, -1e-5))
        return np.concatenate([(above + below) / 2, (above - below) / 2e-5])

    def ranges(self) -> np.ndarray:
        """Each atom's least value in the region, and then each one's greatest."""
        (normals, constants), axes = self.walls(), np.eye(self.n_atoms)
        ends = (optimize.linprog(x, -normals, constants).fun for x in (*axes, *-axes))
        return np.abs(list(ends))

    @cached_property
    def ellipsoid_centre(self) -> np.ndarray:
        """The largest {centre + L·u : ‖u‖ ≤ 1} inside, with L triangular."""
        (normals, constants), n = self.walls(), self.n_atoms
        rows, columns = np.tril_indices(n)
        on_diagonal = np.append(np.zeros(n, bool), rows == columns)

        def reaches(x: np.ndarray) -> np.ndarray:
            factor = np.zeros((n, n))
            factor[rows, columns] = x[n:]
            return normals @ factor

        def room(x: np.ndarray) -> np.ndarray:
            return normals @ x[:n] + constants - np.linalg.norm(reaches(x), axis=1)

        def room_slopes(x: np.ndarray) -> np.ndarray:
            units = reaches(x) / np.linalg.norm(reaches(x), axis=1, keepdims=True)
            return np.hstack([normals, -normals[:, rows] * units[:, columns]])

        return optimize.minimize(
            lambda x: -np.log(x[on_diagonal]).sum(),
            np.append(self.analytic_centre(), 0.1 * (rows == columns)),
            jac=lambda x: -1.0 * on_diagonal / np.where(on_diagonal, x, 1),
            bounds=[(1e-3 if is_diagonal else None, None) for is_diagonal in on_diagonal],
            constraints={"type": "ineq", "fun": room, "jac": room_slopes},
            method="SLSQP",
            options={"ftol": 1e-10, "maxiter": 300},
        ).x[:n]

    def p_centre(self) -> np.ndarray:
        (normals, constants), point = self.walls(), self.analytic_centre()
        rates = normals @ normals.T
        for _ in range(2000):
            nearness = rates / (normals @ point + constants)
            middles = -(1 / nearness.max(axis=1) + 1 / nearness.min(axis=1)) / 2
            point += middles @ normals / len(normals)
        return point

    def centroid(self) -> np.ndarray:
        normals, constants = self.walls()
        points = np.random.default_rng(0).random((100_000, self.n_atoms))
        return points[(points @ normals.T + constants >= 0).all(axis=1)].mean(axis=0)
