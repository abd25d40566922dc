"""An analytic centre whose walls have a depth and a weight fitted to each clause width.

The walls need not keep every model, so nothing is concluded from the region itself. After unit
propagation the cube's centre is inside it, so it is never empty.
"""

import numpy as np

from jaxsat.batching.centres import WallWeights, analytic_centres
from jaxsat.batching.regions import Regions
from jaxsat.estimators.centres import centre_estimate
from jaxsat.estimators.task import Estimate, Task
from jaxsat.options import Options

# The clearance k/2 − ξ and the weight, for widths 2, 3 and 4, from `python -m bench calibrate`.
FITTED = np.array([[0.0183, 0.625], [0.567, 0.752], [1.655, 1.078]])


def estimate(task: Task, options: Options, table: np.ndarray = FITTED) -> Estimate:
    store = task.small.store
    widths = store.widths
    fitted_widths = np.minimum(widths, len(table) + 1)
    clearance, weight = table[fitted_widths - 2].T
    # A lone clause moves its atoms by 1/(2^k − 1), and a wall by its weight over its clearance.
    growth = widths / fitted_widths
    fading = (2.0**fitted_widths - 1) / (2.0 ** np.minimum(widths, 30) - 1)
    regions = Regions.at_depths(store, widths / 2 - clearance * growth)
    weights = WallWeights(weight * growth * fading, task.soft_priors())
    return centre_estimate(task, analytic_centres(regions, options, weights), unused=task.priors)
