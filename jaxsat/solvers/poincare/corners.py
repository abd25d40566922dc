"""How far a point of the ball is from the nearest corner that is a model."""

import numpy as np

from jaxsat.core.context import Context
from jaxsat.kb.store import ClauseStore
from jaxsat.solvers.truth_table import best_scores, first_models


def corner_distances(
    store: ClauseStore,
    points: np.ndarray,
    norms: np.ndarray,
    table_atoms: int | None,
    context: Context,
) -> np.ndarray:
    """NaN where the distance is unknown or there is no model. Up to `table_atoms`, a truth table
    finds the nearest model."""
    # A corner z = ±1 is nearest when z·x is largest, and no corner beats sign(x).
    is_model = store.satisfied_by(points > 0)
    alignment = np.where(is_model, np.abs(points).sum(axis=1), np.nan)
    if table_atoms is not None:
        unknown = ~is_model & ~np.isnan(norms) & (store.n_atoms <= table_atoms)
        rows = np.flatnonzero(first_models(store, np.flatnonzero(unknown), context)[0])
        true_part = best_scores(store, rows, context, points)[rows]
        alignment[rows] = 2 * true_part - points[rows].sum(axis=1)
    square = norms**2 + 1 - 2 * alignment / np.sqrt(np.maximum(store.n_atoms, 1))
    return np.sqrt(np.maximum(square, 0))
