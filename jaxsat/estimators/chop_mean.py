"""The chop mean: the mean of the region's extreme points along ±each axis."""

from dataclasses import replace

import numpy as np

from jaxsat.estimators.centres import centre_estimate
from jaxsat.estimators.task import Estimate, Task
from jaxsat.options import Options
from jaxsat.regions.extremes import axis_extremes


def estimate(task: Task, options: Options) -> Estimate:
    start = task.plain_centres(options)
    extremes = axis_extremes(start, options)
    # Along an unused atom, the optimal face is the whole region in the other atoms.
    unused = 2 * task.unused.sum(axis=1, keepdims=True)
    count = np.maximum(2 * task.small.store.n_atoms[:, None] + unused, 1)
    mean = (extremes.sums.offset + unused * start.offset) / count
    result = centre_estimate(task, replace(extremes.sums, offset=mean))

    margin, solved = options.face_margin, extremes.sums.converged
    for side, (name, end) in enumerate((("lowest", -margin), ("highest", 1 + margin))):
        values = task.expand(extremes.reach[..., side] + 0.5, end)
        result.diagnostics[name] = task.blank(values, solved)
    return result
