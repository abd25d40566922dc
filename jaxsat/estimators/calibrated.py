"""An analytic centre whose walls have a depth and a weight fitted to each clause width.

The walls need not keep every model, so nothing is concluded from the region itself. After unit
propagation the cube's centre is inside it, so it is never empty.
"""

import numpy as np

from jaxsat.core.context import Context
from jaxsat.core.limits import LINEAR
from jaxsat.estimators.centres import CENTRE_DIAGNOSTICS, centre_estimate
from jaxsat.estimators.task import Estimate, Task, TaskEstimator
from jaxsat.regions.centres import analytic_centres
from jaxsat.regions.polytopes import Regions
from jaxsat.regions.wall_weights import WallWeights

# For widths 2, 3 and 4: the clearance k/2 − ξ, the weight, and the factor by which a load of 1
# multiplies the weight. From `python -m bench calibrate`.
FITTED = np.array([[0.03177, 0.3336, 53.58], [0.6129, 0.41, 54.34], [0.7744, 1.23, 0.03313]])
_HIGHEST_LOAD = 0.7  # satisfiable random KBs stay below ln 2


class Calibrated(TaskEstimator):
    """An analytic centre with walls fitted by width.

    It always propagates. Walls of the widths 2, 3 and 4 each have a depth, and a weight that
    changes with the KB's clauses per atom. The nine numbers were fitted on random KBs.

    >>> import jaxsat
    >>> kbs = jaxsat.from_clauses([[[1, 2]]])
    >>> jaxsat.marginals(kbs, jaxsat.methods.Calibrated()).probabilities.round(1).tolist()
    [[0.7, 0.7]]
    """

    diagnostics = CENTRE_DIAGNOSTICS
    revision, size_limit, takes_priors, is_slow = 2, LINEAR, True, False
    context_keys = "device backend dtype"

    def _estimate(self, task: Task, context: Context, table: np.ndarray = FITTED) -> Estimate:
        store = task.small.store
        # Everything is worked out by width and by KB first, since there are far more clauses.
        widths = np.arange(store.widths.max(initial=0) + 1)
        fitted_widths = np.clip(widths, 2, len(table) + 1)
        clearance, weight, _ = table[fitted_widths - 2].T
        # A lone clause moves its atoms by 1/(2^k − 1), and a wall by its weight over its clearance.
        growth = widths / fitted_widths
        fading = (2.0**fitted_widths - 1) / (2.0 ** np.clip(widths, 1, 30) - 1)
        depths, weight = widths / 2 - clearance * growth, weight * growth * fading

        # The load is the number of clauses per atom that a random assignment breaks. As it nears
        # the threshold's, few models remain, and each clause says more about them.
        owners = store.kb_of_clause()
        load = np.bincount(owners, (0.5**widths)[store.widths], len(store)) / np.maximum(
            store.n_atoms, 1
        )
        crowding = table[:, 2] ** np.minimum(load, _HIGHEST_LOAD)[:, None]  # [kb, fitted width]
        cells = owners * len(table) + (fitted_widths - 2)[store.widths]
        weights = WallWeights.of(weight[store.widths] * crowding.ravel()[cells], task.log_odds())
        regions = Regions.at_depths(store, depths[store.widths], limit=self.size_limit)
        return centre_estimate(
            task, analytic_centres(regions, context, weights), unused=task.priors
        )
