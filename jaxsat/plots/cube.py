"""The chopped square and cube, with the centres and the ellipsoid."""

from itertools import combinations
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from mpl_toolkits.mplot3d.art3d import Poly3DCollection

from jaxsat import geometry
from jaxsat.engine.configuration import taking
from jaxsat.estimators.api import marginals_with
from jaxsat.kb.batch import KBBatch
from jaxsat.plots import shapes, style
from jaxsat.plots.scene import Scene

CENTRES = ("analytic", "mve", "p-center", "chop-mean")


def draw_square(kb: KBBatch, scene: Scene) -> Figure:
    figure, (axes,) = style.panels(1, size=(3.6, 3.5), legend=1.3)
    normals, constants, _ = (
        part[0] for part in geometry.hyperplanes(kb, scene.descent.xi, scene.face_margin)
    )
    axes.fill(
        *shapes.polygon(shapes.vertices(normals, constants)).T, color=style.REGION, label="region"
    )
    axes.plot([0, 1, 1, 0, 0], [0, 0, 1, 1, 0], color=style.GREY, linewidth=0.8)
    n_clauses = len(normals) - 4
    for wall, (normal, constant) in enumerate(zip(normals[:n_clauses], constants, strict=False)):
        foot = -constant * normal
        along = foot + np.array([normal[1], -normal[0]])
        axes.axline(
            foot, along, color=style.INK, linewidth=0.9, label="chop" if wall == 0 else None
        )
    turn = np.linspace(0, 2 * np.pi, 200)
    if (
        ellipse := _mark_centres(axes, kb, scene, np.stack([np.cos(turn), np.sin(turn)], -1))
    ) is not None:
        axes.plot(*ellipse.T, color=style.ORANGE, linewidth=1, label="ellipsoid")
    span = (-0.12 - scene.face_margin, 1.12 + scene.face_margin)
    axes.set(xlim=span, ylim=span, aspect="equal")
    return _finish(figure, axes, kb, scene)


def draw_cube(kb: KBBatch, scene: Scene) -> Figure:
    figure, (axes,) = style.panels(1, size=(4.0, 3.8), legend=1.3, subplot_kw=space())
    normals, constants, _ = (
        part[0] for part in geometry.hyperplanes(kb, scene.descent.xi, scene.face_margin)
    )
    for wall, face in shapes.faces(normals, constants).items():
        colour = style.SKY if wall < len(normals) - 6 else style.REGION
        axes.add_collection3d(
            Poly3DCollection([face], facecolor=(colour, 0.25), edgecolor=style.INK, linewidth=0.6)
        )
    for a, b in combinations(shapes.corners(kb)[0], 2):
        if np.abs(a - b).sum() == 1:
            axes.plot(*np.stack([a, b]).T, color=style.GREY, linewidth=0.6, linestyle=":")
    if (surface := _mark_centres(axes, kb, scene, unit_sphere())) is not None:
        axes.plot_wireframe(
            *surface.T, rcount=12, ccount=8, color=style.ORANGE, linewidth=0.35, label="ellipsoid"
        )
    span = (-scene.face_margin, 1 + scene.face_margin)
    axes.set(
        xlim=span, ylim=span, zlim=span, zticks=[0, 1], zlabel=style.label(kb.atom_names(0)[2])
    )
    axes.set_box_aspect((1, 1, 1), zoom=0.92)
    axes.grid(False)
    for axis in (axes.xaxis, axes.yaxis, axes.zaxis):
        axis.pane.set_visible(False)
        axis.line.set_visible(False)
        axis.labelpad = -8
    return _finish(figure, axes, kb, scene)


def space() -> dict[str, Any]:
    """Markers go on top, in the order drawn, or the faces would hide them."""
    return {"projection": "3d", "computed_zorder": False, "elev": 18, "azim": -28}


def unit_sphere() -> np.ndarray:
    around, down = np.meshgrid(np.linspace(0, 2 * np.pi, 49), np.linspace(0, np.pi, 25))
    return np.stack(
        [np.cos(around) * np.sin(down), np.sin(around) * np.sin(down), np.cos(down)], -1
    )


def mark_corners(axes: Any, points: np.ndarray, is_model: np.ndarray) -> None:
    for chosen, fill, name in (
        (is_model, style.INK, "model"),
        (~is_model, "white", "chopped corner"),
    ):
        if chosen.any():
            look = {"color": style.INK, "markerfacecolor": fill, "markersize": 6, "zorder": 5}
            axes.plot(*points[chosen].T, "o", **look, label=name, clip_on=False, in_layout=False)


def _mark_centres(axes: Any, kb: KBBatch, scene: Scene, sphere: np.ndarray) -> np.ndarray | None:
    """Returns the ellipsoid's image of the points of `sphere`, if there is an ellipsoid."""
    corners, is_model = shapes.corners(kb)
    mark_corners(axes, corners, is_model)
    if is_model.any():
        look = {"color": style.INK, "markersize": 9, "zorder": 6}
        axes.plot(*corners[is_model].mean(axis=0), "*", **look, label="exact")
    ellipsoid = None
    for name, colour, marker in zip(CENTRES, style.COLOURS, style.MARKERS, strict=False):
        estimator = taking(scene.estimators[name], {"propagate": False, "axes": True})
        if (result := marginals_with(kb, estimator, scene.context)).answered[0]:
            centre = result.diagnostics.get("centre", result.probabilities)[0]
            axes.plot(*centre, marker, color=colour, markersize=5, zorder=7, label=name)
            if "radii" in result.diagnostics:
                ellipsoid = (
                    centre + sphere * result.diagnostics["radii"][0] @ result.diagnostics["axes"][0]
                )
    return ellipsoid


def title(kb: KBBatch, setting: str) -> str:
    clauses = [shapes.spell(kb, clause) for clause in kb.clauses(0)]
    text = ",  ".join(clauses) or "No clauses"
    return style.label(f"{text if len(text) <= 44 else f'{len(clauses)} clauses'};  {setting}")


def _finish(figure: Figure, axes: Any, kb: KBBatch, scene: Scene) -> Figure:
    x, y = map(style.label, kb.atom_names(0)[:2])
    axes.set(
        xlabel=x,
        ylabel=y,
        xticks=[0, 1],
        yticks=[0, 1],
        title=title(kb, f"ξ = {scene.descent.xi:g}"),
    )
    figure.legend(loc="outside right center")
    return figure
