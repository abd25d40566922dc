"""The region's centroid, by hit-and-run."""

import numpy as np

from jaxsat.core.context import Context
from jaxsat.core.method import (
    Sampling,
    SelfCheck,
)
from jaxsat.estimators.base import STANDARD_ERROR
from jaxsat.estimators.centres import Centre, centre_estimate
from jaxsat.estimators.task import Estimate, Task
from jaxsat.regions.refinements import centroids


class Sample(Centre, Sampling):
    """The centroid, by sampling.

    The spread of 32 chains of hit-and-run gives the standard error. That is the centroid's error,
    and not its distance from the true probabilities.

    >>> import jaxsat
    >>> kbs = jaxsat.from_clauses([[[1, 2]]])
    >>> jaxsat.marginals(kbs, jaxsat.methods.Sample(samples=10**5)).probabilities.round(1).tolist()
    [[0.6, 0.6]]
    """

    diagnostics = STANDARD_ERROR
    context_keys = "device backend dtype seed"
    self_checks = (SelfCheck("hit-and-run", "centroid", 0.05),)

    def _estimate(self, task: Task, context: Context) -> Estimate:
        centres, errors = centroids(self._start(task, context), self.samples, context, task.ids)
        result = centre_estimate(task, centres)
        errors = task.small.expand(errors, np.zeros(task.priors.shape))
        result.diagnostics["standard_error"] = task.blank(errors, centres.converged)
        return result
