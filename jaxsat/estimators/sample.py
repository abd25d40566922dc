"""The region's centroid, by hit-and-run."""

import numpy as np

from jaxsat.estimators.centres import centre_estimate
from jaxsat.estimators.task import Estimate, Task
from jaxsat.options import Options
from jaxsat.regions.refinements import centroids


def estimate(task: Task, options: Options) -> Estimate:
    centres, errors = centroids(task.plain_centres(options), options, task.ids)
    result = centre_estimate(task, centres)
    errors = task.small.expand(errors, np.zeros(task.priors.shape))
    result.diagnostics["standard_error"] = task.blank(errors, centres.converged)
    return result
