"""One descent at any size: each direction's norm against its steps, and the bound."""

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from jaxsat.core import status
from jaxsat.core.errors import InputError
from jaxsat.core.limits import GEOMETRY_ATOMS, MAX_PATH_NUMBERS
from jaxsat.engine.buckets import padded_atoms
from jaxsat.kb.batch import KBBatch
from jaxsat.plots import style
from jaxsat.plots.scene import Scene
from jaxsat.solvers.api import solve_with
from jaxsat.solvers.poincare.kernel import count_directions

_DIRECTIONS_OF_A_LARGE_KB = 16


def draw_descent(kb: KBBatch, scene: Scene) -> Figure:
    name, n_atoms = kb.names[0], kb.store.max_atoms
    padded = padded_atoms(n_atoms)
    count = count_directions(padded, scene.descent.max_directions)
    if n_atoms > GEOMETRY_ATOMS:  # fewer directions leave room for whole paths
        count = scene.descent.max_directions or _DIRECTIONS_OF_A_LARGE_KB
    room = MAX_PATH_NUMBERS // (count * padded) - 2
    steps = max(min(scene.descent._schedule()["max_steps"], room), 1)
    descent = scene.descent.with_options(
        converge=True, path=True, nearest=False, max_steps=steps, max_directions=count
    )
    result = solve_with(kb, descent, scene.context)
    if (reason := result.reason[0]) == status.TOO_LARGE:
        raise InputError(f"{name}: too large: {descent._refusal()}")
    if not result.diagnostics["steps"][0]:
        raise InputError(f"{name}: there is no descent to draw; it ends at once, with {reason}")
    path, bound = result.diagnostics["path"][0], result.diagnostics["bound"][0]

    lines, reach_models = [], []
    for points in path:
        moves = np.flatnonzero((points[1:] != points[:-1]).any(axis=1))
        norms = np.linalg.norm(points[: moves.max(initial=0) + 2], axis=1)
        lines.append(np.column_stack([np.arange(len(norms)), norms]))
        reach_models.append(bool(kb.store.satisfied_by(points[-1:] > 0)[0]))

    figure, (axes,) = style.panels(1, size=(5.0, 3.3))
    endings = ((False, style.BLUE, "ends elsewhere"), (True, style.GREEN, "ends at a model"))
    for wanted, colour, ending in endings:
        if chosen := [line for line, x in zip(lines, reach_models, strict=True) if x == wanted]:
            alpha = min(max(10 / len(chosen), 0.2), 0.9)
            label = f"{ending}: {len(chosen):,} of {len(lines):,} directions"
            axes.add_collection(
                LineCollection(chosen, label=label, color=colour, lw=0.8, alpha=alpha)
            )
    axes.axhline(
        bound, color=style.ORANGE, linestyle="--", label=f"bound without a model: {bound:.3f}"
    )
    cut = f", cut off at {steps:,} steps" * (path.shape[1] > steps)
    title = f"{style.label(name)}: {n_atoms:,} atoms, norm {result.diagnostics['norm'][0]:.3f}{cut}"
    axes.set(xlabel="step", ylabel="norm", title=title, xlim=(0, path.shape[1]), ylim=(0, 1.02))
    for handle in axes.legend(loc="lower right").legend_handles:
        handle.set_alpha(1)
    return figure
