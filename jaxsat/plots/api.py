"""`plot`: from a kind of picture and its source to a figure."""

import os
from collections.abc import Mapping
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

from jaxsat.core.checks import check_value
from jaxsat.core.containers import mapping_of
from jaxsat.core.context import Context
from jaxsat.core.errors import InputError, OptionError
from jaxsat.estimators.api import warn_about_plain_models
from jaxsat.experiments.sweeps.places import MANIFEST, require_outside, require_outside_sweeps
from jaxsat.experiments.sweeps.stored import Sweep
from jaxsat.families.api import random_kbs
from jaxsat.io.files import names_a_table
from jaxsat.io.paths import PathLike, as_path
from jaxsat.io.reading import read
from jaxsat.kb.batch import KBBatch, repeated
from jaxsat.logic.knowledge import KnowledgeBase
from jaxsat.plots.scene import Scene

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# kind → the function that draws it, and the atoms of its KB
_OF_ONE_KB = {
    "square": ("cube:draw_square", 2),
    "cube": ("cube:draw_cube", 3),
    "disk": ("ball:draw_disk", 2),
    "ball": ("ball:draw_ball", 3),
    "delta": ("ball:draw_deltas", 2),
    "half-plane": ("ball:draw_half_plane", 2),
}
_OF_A_SWEEP = {"curves": "curves:draw_curves", "heatmap": "heatmaps:draw_heatmap"}
_OF_RUNS = {"run-lengths": "run_lengths:draw_run_lengths", "cactus": "run_lengths:draw_cactus"}
_OF_FITS = {"growth": "fits:draw_growth", "collapse": "fits:draw_collapse"}
_OF_ESTIMATES = {"errors": "estimates:draw_errors", "embedding": "estimates:draw_embedding"}
_DESCENT = "descent"
KINDS = (*_OF_ONE_KB, _DESCENT, *_OF_A_SWEEP, *_OF_RUNS, *_OF_FITS, *_OF_ESTIMATES)
_EXAMPLES = {2: "~A | ~B", 3: "A | B; A => C; B & C => A"}


def plot(
    kind: str,
    source: KBBatch | Sweep | PathLike | None = None,
    *,
    out: PathLike | None = None,
    value: str | None = None,
    x: str | None = None,
    y: str | None = None,
    where: Mapping[str, Any] | None = None,
    ax: Any = None,
    **options: Any,
) -> "Figure":
    """Draw a picture. docs/how-to/draw.md shows every kind.

    A sweep's `curves` give the colours to the method or else the longest other setting, the dashes
    to the next with up to four values, and up to 24 panels to the rest. A band is a 95% interval. A
    point is hollow if under ten KBs, and under a tenth of all, have its verdict. A column as `x`
    sorts the KBs into up to 16 bins.

    The geometry is drawn without unit propagation. A `descent` always runs to convergence. Past 300
    atoms its paths may be cut off, which the title says, and past 500 it has 16 directions.

    Args:
        kind: such as `disk`, `descent`, `curves` or `errors`.
        source: a batch, a KB's file, a sweep or a run's file. By default an example.
        out: a PNG, SVG or PDF file to save it in.
        value, x, y: a sweep's measure, the column that runs across, and the setting that runs up.
        where: the settings of a sweep to keep, or the row whose descent is drawn.
        ax: matplotlib's axes to draw into, or one for each panel. A single one is divided.
        **options: those of the methods that are drawn.

    Returns:
        The matplotlib figure.

    >>> from jaxsat import plot
    >>> type(plot("square")).__name__
    'Figure'
    """
    from jaxsat.plots import style

    check_value("kind of plot", kind, str, KINDS)
    for name, column in {"value": value, "x": x, "y": y}.items():
        check_value(name, "" if column is None else column, str)
    scene, where, given = Scene.of(options), mapping_of("where", where), style.checked_axes(ax)
    if out is not None:
        style.check_place(as_path(out), [source] if isinstance(source, str | os.PathLike) else [])
    if (kind in _OF_RUNS and (x or y)) or (kind in _OF_FITS and y):
        raise OptionError(f"{kind} takes no {'y' if y else 'x'}; choose what is drawn with value")
    if kind not in _OF_A_SWEEP | _OF_RUNS | _OF_FITS and (
        value or x or y or (where and kind != _DESCENT)
    ):
        raise OptionError("value, x, y and where are for the pictures of a sweep")

    arguments: tuple[Any, ...]
    if kind in _OF_ONE_KB:
        function, n_atoms = _OF_ONE_KB[kind]
        arguments = (_one_kb(kind, source, n_atoms), scene)
    elif kind == _DESCENT:
        if out is not None:
            require_outside_sweeps(as_path(out))
        function, arguments = "descent:draw_descent", _descending(source, where, options)
    elif kind in _OF_ESTIMATES:
        function, arguments = _OF_ESTIMATES[kind], (_estimates(source, scene),)
    else:
        from jaxsat.plots.grids import Grid

        if source is None or isinstance(source, KBBatch):
            raise OptionError(f"{kind} needs a sweep's folder")
        sweep = source if isinstance(source, Sweep) else Sweep(source)
        if out is not None:
            require_outside(sweep.folder, as_path(out))
        function = (_OF_A_SWEEP | _OF_RUNS | _OF_FITS)[kind]
        if kind in _OF_A_SWEEP:
            arguments = (Grid(sweep, value, where, x if kind == "curves" else None), x, y)
        else:
            arguments = (sweep, value, where, *[x] * (kind in _OF_FITS))
    with style.styled(), style.drawing_into(given):
        figure = resolve_name(f"jaxsat.plots.{function}")(*arguments)
        figure = given[0].figure.figure if given else figure
        if out is not None:
            style.save(figure, as_path(out))
    return figure


def _one_kb(kind: str, source: Any, n_atoms: int) -> KBBatch:
    if source is None:
        return KnowledgeBase(_EXAMPLES[n_atoms]).to_batch()
    kbs = source if isinstance(source, KBBatch) else read(source)
    name = "the batch" if isinstance(source, KBBatch) else source
    if len(kbs) != 1 or kbs.store.max_atoms != n_atoms:
        found = f"{kbs.store.max_atoms} atoms" if len(kbs) == 1 else f"{len(kbs)} KBs"
        raise InputError(f"{name}: {kind} draws one KB of {n_atoms} atoms, not {found}")
    if not kbs.store.widths.all():
        raise InputError(f"{name}: an empty clause leaves nothing to draw")
    warn_about_plain_models(kbs.sources, "a plot")
    return kbs


def _descending(
    source: Any, where: Mapping[str, Any], options: dict[str, Any]
) -> tuple[KBBatch, Scene]:
    """The KB to draw, and its options. A stored row brings options, which given ones replace."""
    if where or _is_sweep(source):
        from jaxsat.experiments.picking import Results

        if source is None or isinstance(source, KBBatch):
            raise OptionError("where needs a sweep's folder or a run's file")
        rows = (results := Results(source)).matching(where)
        if len(rows) > 1:
            raise OptionError(
                f"{len(rows):,} rows match; choose one by its setting, index and any repeat"
            )
        setting, index = (rows[key][0].as_py() for key in ("setting", "index"))
        stored = results.descent_options(setting)
        if "optimiser" in options:
            stored.pop("stepper", None)
        kb, repeat = results.kbs(setting, index), rows.to_pylist()[0].get("repeat", 0)
        return repeated(kb, range(repeat, repeat + 1)), Scene.of(stored | options)
    scene = Scene.of(options)
    if source is None:
        source = _satisfiable_kbs(1, 20, None, 3, scene.context)
    if len(kbs := source if isinstance(source, KBBatch) else read(source)) != 1:
        name = "the batch" if isinstance(source, KBBatch) else source
        raise InputError(f"{name}: descent draws one KB, not {len(kbs):,}")
    return kbs, scene


def _satisfiable_kbs(
    count: int, n_atoms: int, clauses: Any, width: Any, context: Context
) -> KBBatch:
    where: Any = {"backend": context.backend, "device": context.device}
    return random_kbs(count, n_atoms, clauses, width, context.seed, satisfiable=True, **where)


def _is_sweep(source: Any) -> bool:
    return isinstance(source, Sweep) or (
        isinstance(source, str | os.PathLike) and (as_path(source) / MANIFEST).exists()
    )


def _estimates(source: Any, scene: Scene) -> Any:
    from jaxsat.io.tables import has_clauses
    from jaxsat.plots.estimates import Estimates

    if source is None:
        source = _satisfiable_kbs(1000, 5, (1, 10), (1, 3), scene.context)
    elif not isinstance(source, KBBatch):
        if _is_sweep(source):
            raise OptionError("for a sweep, draw curves with the value error")
        if names_a_table(source := as_path(source)) and not has_clauses(source):
            return Estimates.read(source)
        source = read(source)
    if not len(source):
        raise InputError("the batch has no KBs")
    warn_about_plain_models(source.sources, "a plot")
    return Estimates.compute(source, scene)
