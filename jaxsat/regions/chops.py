"""How deep each clause is chopped, and how far out an unsatisfiable KB can then reach.

A sphere in the ball is the Klein image of a plane in the cube, so one number describes either:
the depth ξ in  Σ literal values ≥ ξ.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from jaxsat.core.errors import OptionError
from jaxsat.kb.batch import KBBatch
from jaxsat.kb.store import ClauseStore


@dataclass(frozen=True)
class Planes:
    xi: float

    def depths(self, store: ClauseStore) -> np.ndarray:
        return np.full(len(store.widths), self.xi)


@dataclass(frozen=True)
class Spheres:
    placement: str
    delta: float

    def depths(self, store: ClauseStore) -> np.ndarray:
        if store.only_width:
            by_kb = self._depth(np.full(len(store), store.only_width), store.n_atoms)
            return np.repeat(by_kb, store.n_clauses)
        return self._depth(store.widths, np.repeat(store.n_atoms, store.n_clauses))

    def _depth(self, k: np.ndarray, n: np.ndarray) -> np.ndarray:
        delta = self.delta
        if self.placement == "plain":
            return np.zeros(len(k))
        if self.placement == "push":
            return k * delta / 2
        return neighbour_depth(k, n, delta)

    def require_sound(self, kbs: KBBatch, store: ClauseStore) -> None:
        """`store` holds the clauses of `kbs` that will be chopped."""
        width = int(store.widths.max(initial=1))
        if self.placement == "push" and width * self.delta > 2:
            name = kbs.source(store.kb_of_clause()[store.widths.argmax()]).name
            raise OptionError(
                f"{name}: the push placement at delta = {self.delta} would cut off models of a "
                f"clause of {width} literals; use a delta of at most 2/{width}, or the "
                "neighbour placement"
            )


Chop = Planes | Spheres


def neighbour_depth(k: Any, n: Any, delta: Any) -> Any:
    """The depth of a chop for clauses of k literals among n atoms; k is a NumPy or a JAX array. The
    sphere passes through the point Δ of the way along an edge, scaled to the boundary. With one
    atom that edge runs through the origin, hence the guard."""
    xp = k.__array_namespace__()
    length = xp.sqrt(xp.maximum(n - 4 * delta * (1 - delta), 1e-30))
    return xp.clip((k - (k - 2 * delta) * xp.sqrt(n) / length) / 2, 0, 1)


def unsat_reach(n_atoms: np.ndarray, xi: np.ndarray) -> np.ndarray:
    """How far from the centre an unsatisfiable KB's chopped cube reaches, with corners at 1.

    The corner nearest to any point breaks some clause, so the point's offsets from that corner
    add up to at least ξ, the KB's smallest depth.
    """
    square = n_atoms + np.where(xi >= 0.5, 4 * (1 - xi) ** 2 - 2, (1 - 2 * xi) ** 2 - 1)
    return np.sqrt(np.maximum(square, 0) / np.maximum(n_atoms, 1))


def unsat_norm(n_atoms: np.ndarray, xi: np.ndarray) -> np.ndarray:
    """The bound of `unsat_reach`, as a norm in the Poincaré ball."""
    reach = unsat_reach(n_atoms, xi)
    return reach / (1 + np.sqrt(1 - reach**2))


def smallest_depths(store: ClauseStore, depths: np.ndarray) -> np.ndarray:
    smallest, has_any = np.ones(len(store)), store.n_clauses > 0
    smallest[has_any] = np.minimum.reduceat(depths, store.clause_starts[:-1][has_any])
    return np.minimum(smallest, 1)
