"""How wrong a timed answer is, for 3-SAT of any size. All but `of_probabilities` use NumPy and
SciPy alone."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import optimize, sparse
from scipy.sparse.linalg import LinearOperator, cg

from jaxsat.core import status
from jaxsat.core.method import Chopping
from jaxsat.estimators.api import marginals
from jaxsat.kb.batch import KBBatch

_ELLIPSOID_ROUNDS, _BELIEF_ROUNDS, _AXES_CHECKED = 100, 400, 2


class Specimen:
    """One KB, whose region is  normals·p + constants ≥ 0. What is costly to know is kept."""

    def __init__(self, kb: KBBatch) -> None:
        self.kb, self.literals, self.n_atoms = (
            kb,
            kb.store.literals.reshape(-1, 3),
            kb.store.max_atoms,
        )
        self.atoms, self.signs = np.abs(self.literals) - 1, np.sign(self.literals)
        entries = (
            self.signs.ravel() * 1.0,
            self.atoms.ravel(),
            np.arange(0, self.atoms.size + 1, 3),
        )
        clauses = sparse.csr_array(entries, (len(self.atoms), self.n_atoms), copy=True)
        faces = sparse.eye_array(self.n_atoms)
        self.normals = sparse.vstack([clauses, faces, -faces], format="csr")
        negated = (self.signs < 0).sum(axis=1)
        self.constants = np.concatenate([negated - Chopping.xi, np.repeat([0, 1], self.n_atoms)])

    def slack(self, point: np.ndarray) -> np.ndarray:
        return self.normals @ point + self.constants

    @cached_property
    def ranges(self) -> np.ndarray:
        """The least and the greatest value of the first few atoms."""
        axes = np.eye(_AXES_CHECKED, self.n_atoms)
        ends = (optimize.linprog(x, -self.normals, self.constants).fun for x in (*axes, *-axes))
        return np.abs(list(ends))

    @cached_property
    def ellipsoid_centre(self) -> np.ndarray:
        """Each wall's load tends to the value at which the ellipsoid just touches it."""
        normals, point = self.normals, np.full(self.n_atoms, 0.5)
        loads = np.full(normals.shape[0], self.n_atoms / normals.shape[0])
        for _ in range(_ELLIPSOID_ROUNDS):
            slack = self.slack(point)
            form = normals.T @ normals.multiply((loads / slack**2)[:, None])
            shape = np.linalg.inv(form.toarray())
            reach = normals.multiply(normals @ shape).sum(axis=1)
            loads *= (reach / slack**2 + 1e-7 / loads) ** 1.5
            move = shape @ (normals.T @ (loads / slack))
            point += 0.4 * move / max(1, (-(normals @ move) / slack).max())
        return point

    @cached_property
    def beliefs(self) -> np.ndarray:
        messages = np.ones(self.atoms.shape)
        for _ in range(_BELIEF_ROUNDS):
            pulls = -self.signs * np.log(messages)
            log_odds = np.bincount(self.atoms.ravel(), pulls.ravel(), self.n_atoms)
            false = (1 - np.tanh(self.signs * (log_odds[self.atoms] - pulls) / 2)) / 2
            others = np.roll(false, 1, axis=1) * np.roll(false, 2, axis=1)
            messages = (messages + np.maximum(1 - others, 1e-7)) / 2
        return (1 + np.tanh(log_odds / 2)) / 2

    @cached_property
    def probabilities(self) -> np.ndarray:
        return marginals(self.kb, "count", device="cpu").probabilities[0]


def of_verdict(kb: Specimen, result: Any, row: int) -> float:
    """1 for a refutation or a false model. A search may give up."""
    if result.status[row] == status.UNKNOWN:
        return float(result.reason[row] in (status.CHECK_FAILED, status.TOO_LARGE))
    return float(not (result.model[row][kb.atoms] == kb.literals).any(axis=1).all())


def of_descent(kb: Specimen, result: Any, row: int) -> float:
    """The same, or how far its last point lies outside the cube."""
    point = result.diagnostics["point"][row]
    in_cube = 0.5 + np.sqrt(kb.n_atoms) * point / (1 + point @ point)
    return float(np.max([of_verdict(kb, result, row), *-in_cube, *(in_cube - 1)]))


def of_analytic_centre(kb: Specimen, result: Any, row: int) -> float:
    """The Newton step that is left."""
    if not (slack := kb.slack(result.probabilities[row])).min() > 0:
        return 1
    normals, by_atom, shape = kb.normals, kb.normals.T.tocsr(), (kb.n_atoms,) * 2
    hessian = LinearOperator(shape, lambda x: by_atom @ (normals @ x / slack**2), dtype=float)
    return float(np.abs(cg(hessian, by_atom @ (1 / slack), rtol=1e-3)[0]).max())


def of_ellipsoid(kb: Specimen, result: Any, row: int) -> float:
    return float(np.abs(result.probabilities[row] - kb.ellipsoid_centre).max())


def of_ranges(kb: Specimen, result: Any, row: int) -> float:
    found = [result.diagnostics[end][row, :_AXES_CHECKED] for end in ("lowest", "highest")]
    return float(np.abs(np.concatenate(found) - kb.ranges).max())


def of_beliefs(kb: Specimen, result: Any, row: int) -> float:
    """Beliefs that swing have no right value."""
    is_settled = result.status[row] != status.UNSETTLED
    return float(is_settled * np.abs(result.probabilities[row] - kb.beliefs).mean())


def of_p_centre(kb: Specimen, result: Any, row: int) -> float:
    """The distance to the mean midpoint of its chords."""
    nearness = (kb.normals @ kb.normals.T).toarray() / kb.slack(result.probabilities[row])
    middles = -(1 / nearness.max(axis=1) + 1 / nearness.min(axis=1)) / 2
    return float(np.abs(middles @ kb.normals).max() / len(middles))


def of_centroid(kb: Specimen, result: Any, row: int) -> float:
    """Only how far it lies outside the region, since the true centroid is out of reach."""
    return float(np.max([0, *-kb.slack(result.probabilities[row])]))


def of_probabilities(kb: Specimen, result: Any, row: int) -> float:
    return float(np.abs(result.probabilities[row] - kb.probabilities).mean())
