"""The Poincaré disk, ball and half-plane: walls, the force field, and the descent's paths."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from mpl_toolkits.mplot3d.art3d import Poly3DCollection

from jaxsat import geometry
from jaxsat.kb.batch import KBBatch
from jaxsat.plots import shapes, style
from jaxsat.plots.cube import mark_corners, space, title, unit_sphere
from jaxsat.plots.scene import Scene
from jaxsat.solvers.api import solve_with

Chart = Callable[[np.ndarray], np.ndarray]
_DELTAS = (0.1, 0.4, 0.7, 0.95)


def draw_disk(kb: KBBatch, scene: Scene) -> Figure:
    figure, (left, right) = style.panels(2, size=(3.3, 3.5), legend=1.3)
    paths = _paths(kb, scene)
    _draw_disk_walls(left, kb, scene)
    figure.legend(*_draw_paths(left, paths).get_legend_handles_labels(), loc="outside right center")
    _draw_disk_walls(right, kb, scene)
    _draw_force(right, kb, scene)
    left.set_title(title(kb, f"Δ = {scene.descent.delta:g}"))
    right.set_title("The force for the first direction")
    return figure


def draw_deltas(kb: KBBatch, scene: Scene) -> Figure:
    figure, row = style.packed_panels(len(_DELTAS), (2.3, 2.5))
    for axes, delta in zip(row, _DELTAS, strict=True):
        _draw_disk_walls(axes, kb, scene._replace(descent=scene.descent.with_options(delta=delta)))
        bound = geometry.unsat_bound(kb, scene.descent.placement, delta)[0]
        axes.plot(
            *(bound * _circle()).T,
            "--",
            color=style.ORANGE,
            linewidth=0.8,
            label="bound without a model",
        )
        axes.set_title(f"Δ = {delta:g}")
    figure.legend(*row[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


def draw_half_plane(kb: KBBatch, scene: Scene) -> Figure:
    figure, (axes,) = style.panels(1, size=(5.6, 3.0), legend=1.3)
    _draw_walls(axes, kb, scene, geometry.ball_to_half_space)
    _draw_paths(axes, [geometry.ball_to_half_space(path) for path in _paths(kb, scene)])
    axes.set(xlim=(-2.8, 2.8), ylim=(0, 2.7), aspect="equal", yticks=[])
    axes.set_title(title(kb, f"Δ = {scene.descent.delta:g}"))
    axes.spines["left"].set_visible(False)
    figure.legend(loc="outside right center")
    return figure


def draw_ball(kb: KBBatch, scene: Scene) -> Figure:
    figure, (axes,) = style.panels(1, size=(4.0, 4.0), legend=1.3, subplot_kw=space())
    axes.plot_wireframe(*unit_sphere().T, rcount=8, ccount=6, color=style.GREY, linewidth=0.25)
    normals, constants = _klein_walls(kb, scene)
    for wall, face in shapes.faces(normals, constants).items():
        rim, middle = shapes.outline(face, 14), face.mean(axis=0)
        rings = _from_klein(np.linspace(middle, rim, 9))
        ahead = np.roll(rings, -1, axis=1)
        patches = np.stack([rings[:-1], rings[1:], ahead[1:], ahead[:-1]], axis=2).reshape(-1, 4, 3)
        colour = style.SKY if wall < len(normals) - 6 else style.GREY
        axes.add_collection3d(Poly3DCollection(patches, facecolor=(colour, 0.2), linewidth=0))
        axes.plot(*_from_klein(shapes.outline(face)).T, color=style.INK, linewidth=0.5)
    corners, is_model = shapes.corners(kb)
    mark_corners(axes, geometry.cube_to_ball(corners), is_model)
    _draw_paths(axes, _paths(kb, scene))
    axes.set(
        xlim=(-1, 1), ylim=(-1, 1), zlim=(-1, 1), title=title(kb, f"Δ = {scene.descent.delta:g}")
    )
    axes.set_box_aspect((1, 1, 1), zoom=1.5)
    axes.set_axis_off()
    figure.legend(loc="outside right center")
    return figure


def _draw_disk_walls(axes: Any, kb: KBBatch, scene: Scene) -> None:
    axes.plot(*_circle().T, color=style.INK, linewidth=0.8)
    _draw_walls(axes, kb, scene, lambda points: points)
    axes.set(xlim=(-1.06, 1.06), ylim=(-1.06, 1.06), aspect="equal")
    axes.set_axis_off()


def _draw_walls(axes: Any, kb: KBBatch, scene: Scene, chart: Chart) -> None:
    """Draw the walls in Klein's chart, where they are straight, and bend them into `chart`."""
    normals, constants = _klein_walls(kb, scene)
    if len(region := shapes.polygon(shapes.vertices(normals, constants))):
        axes.fill(
            *chart(_from_klein(shapes.outline(region, 400))).T, color=style.REGION, label="region"
        )
    n_clauses, share = len(normals) - 4, np.sin(np.linspace(-1, 1, 400) * np.pi / 2) * (1 - 1e-9)
    for wall, (normal, constant) in enumerate(zip(normals, constants, strict=True)):
        along = np.array([normal[1], -normal[0]]) * np.sqrt(max(1 - constant**2, 0))
        chord = (1 - 1e-9) * (share[:, None] * along - constant * normal)
        colour, name = (style.BLUE, "chop") if wall < n_clauses else (style.GREY, "face")
        first = wall in (0, n_clauses)
        axes.plot(
            *chart(_from_klein(chord)).T, color=colour, linewidth=1, label=name if first else None
        )
    corners, is_model = shapes.corners(kb)
    mark_corners(axes, chart(geometry.cube_to_ball(corners)), is_model)


def _draw_force(axes: Any, kb: KBBatch, scene: Scene) -> None:
    """Draw only the force's direction, since its size is unbounded at the walls."""
    spheres = geometry.hyperspheres(kb, scene.descent.placement, scene.descent.delta)
    ticks = np.linspace(-1, 1, 37)
    points = np.stack(np.meshgrid(ticks, ticks), axis=-1).reshape(-1, 2)
    distances = spheres.distances(points)
    inside = (distances.min(axis=1) > 0.01) & ((points**2).sum(axis=1) < 1)
    away = spheres.cosines[0, :, None] * points[inside, None] - spheres.axes[0]
    away /= np.linalg.norm(away, axis=2, keepdims=True)
    direction = geometry.forcing_directions(2, scene.descent.directions, scene.context.seed)[0]
    force = scene.descent.t * direction + (away / distances[inside, :, None]).sum(axis=1)
    force /= np.linalg.norm(force, axis=1, keepdims=True)
    axes.quiver(
        *points[inside].T, *force.T, color=style.INK, scale=46, width=0.003, pivot="mid", zorder=3
    )


def _paths(kb: KBBatch, scene: Scene) -> list[np.ndarray]:
    descent = scene.descent.with_options(walls="spheres", propagate=False, converge=True, path=True)
    paths = solve_with(kb, descent, scene.context).diagnostics["path"][0]
    return [] if paths is None else list(paths)


def _draw_paths(axes: Any, paths: list[np.ndarray]) -> Any:
    for number, path in enumerate(paths):
        name = "descent" if number == 0 else None
        axes.plot(
            *path.T, ".-", color=style.ORANGE, linewidth=1, markersize=3, zorder=4, label=name
        )
    return axes


def _klein_walls(kb: KBBatch, scene: Scene) -> tuple[np.ndarray, np.ndarray]:
    spheres = geometry.hyperspheres(kb, scene.descent.placement, scene.descent.delta)
    return -spheres.axes[0], spheres.cosines[0]


def _from_klein(points: np.ndarray) -> np.ndarray:
    return geometry.cube_to_ball(0.5 + (1 - 1e-10) * points * np.sqrt(points.shape[-1]) / 2)


def _circle() -> np.ndarray:
    turn = np.linspace(0, 2 * np.pi, 361)
    return np.column_stack([np.cos(turn), np.sin(turn)])
