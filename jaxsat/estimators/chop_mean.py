"""The chop mean: the mean of the region's extreme points along ±each axis."""

from dataclasses import replace

import numpy as np

from jaxsat.core.context import Context
from jaxsat.core.method import (
    Diagnostic,
    SelfCheck,
)
from jaxsat.estimators.centres import Centre, centre_estimate
from jaxsat.estimators.task import Estimate, Task
from jaxsat.regions.extremes import axis_extremes


class ChopMean(Centre):
    """The mean of the 2n extreme points.

    Each is the analytic centre of its optimal face, with a value good to 5e-5, or 1e-6 in float64.
    Unused atoms count among the n, and forced ones do not.

    >>> import jaxsat
    >>> kbs = jaxsat.from_clauses([[[1, 2]]])
    >>> jaxsat.marginals(kbs, jaxsat.methods.ChopMean()).probabilities.round(2).tolist()
    [[0.65, 0.65]]
    """

    diagnostics = {
        "lowest": Diagnostic(help="Each atom's least value in the region.", per="atom"),
        "highest": Diagnostic(help="Its greatest.", per="atom"),
    }
    _native_cost = (2700, 1.25)
    self_checks = (SelfCheck("linear programmes", "ranges", 2e-4, "cramped", {"propagate": False}),)

    def _estimate(self, task: Task, context: Context) -> Estimate:
        start = self._start(task, context)
        extremes = axis_extremes(start, context)
        # Along an unused atom, the optimal face is the whole region in the other atoms.
        unused = 2 * task.unused.sum(axis=1, keepdims=True)
        count = np.maximum(2 * task.small.store.n_atoms[:, None] + unused, 1)
        mean = (extremes.sums.offset + unused * start.offset) / count
        result = centre_estimate(task, replace(extremes.sums, offset=mean))

        margin, solved = self.face_margin, extremes.sums.converged
        for side, (name, end) in enumerate((("lowest", -margin), ("highest", 1 + margin))):
            values = task.expand(extremes.reach[..., side] + 0.5, end)
            result.diagnostics[name] = task.blank(values, solved)
        return result
