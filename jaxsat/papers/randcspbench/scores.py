"""Any solvers on the benchmark's formulas, beside the published results."""

import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, Final, NamedTuple

import numpy as np

from jaxsat.core import status
from jaxsat.core.checks import Range, check_value
from jaxsat.core.context import Context
from jaxsat.core.progress import Ticker
from jaxsat.core.registry import SOLVERS
from jaxsat.engine.configuration import configure
from jaxsat.kb.batch import KBBatch
from jaxsat.papers import Reproduction, Table
from jaxsat.papers.randcspbench import published
from jaxsat.papers.randcspbench.formulas import N_TESTS, RATIOS, SIZES, draw_formulas
from jaxsat.plots import style
from jaxsat.solvers.api import solve_with
from jaxsat.solvers.base import Solver
from jaxsat.solvers.lookahead import Lookahead
from jaxsat.solvers.reweighted.method import Reweighted
from jaxsat.solvers.walksat import Walksat

FMS: Final = "fms"  # walksat with that rule, at the published budget
_METHODS = ("reweighted", FMS, "survey")
_PROVEN_SIZES, _DESCENT_ATOMS = SIZES[:5], 256
_FMS_FLIPS = 100  # for each square of the atoms
_SHOWN_RATIOS = (4.0, 4.1, 4.2, 4.3, 4.4)


class Cell(NamedTuple):
    """The formulas of one size and ratio."""

    n_atoms: int
    ratio: float
    n_formulas: int
    n_satisfiable: int | None  # None where that was not proven
    solved: dict[str, int]
    wrong_claims: dict[str, int]
    seconds: dict[str, float]


def reproduce(
    seed: int,
    quick: bool,
    methods: Sequence[str] = (),
    atoms: Sequence[int] = (),
    ratios: Sequence[float] = (),
    count: int | None = None,
    **options: Any,
) -> Reproduction:
    """`options` are those of the methods and the context."""
    sizes = sorted({check_value("number of atoms", x, int, SIZES) for x in atoms})
    sizes = sizes or [*_PROVEN_SIZES[: 1 if quick else None]]
    chosen = tuple(sorted({check_value("ratio", x, float, RATIOS) for x in ratios}))
    drawn = chosen or (RATIOS[:2] if quick else RATIOS)
    count = (20 if quick else N_TESTS) if count is None else count
    count = check_value("count", count, int, Range(1, N_TESTS))
    names = [*dict.fromkeys(methods or _METHODS)]
    given = [Walksat(rule=FMS) if name == FMS else SOLVERS.get(name) for name in names]
    solvers, context = configure(given, options | {"seed": seed})
    cells = [*_cells(dict(zip(names, solvers, strict=True)), sizes, drawn, count, context)]

    shown = chosen or (drawn if quick else _SHOWN_RATIOS)
    tables = [_scores(cells, names)] if sizes[0] in _PROVEN_SIZES else []
    tables += [_shares([x for x in cells if x.ratio in shown]), _costs(cells, names)]
    assumed = [
        f"the first {count} of the {N_TESTS} test formulas at each size, and each of "
        f"{len(drawn)} ratios; the published results, marked *, are always on all {N_TESTS}",
        f"up to {_PROVEN_SIZES[-1]} atoms every verdict is proven, and a method gets only the "
        "satisfiable formulas",
        f"fms gets the published {_FMS_FLIPS}n² steps, and other methods their own budgets",
        "fms makes one try, where the published program makes ten by default",
    ]
    source = "RandCSPBench, by Skenderi and others (arXiv 2602.18419): 3-SAT"
    return Reproduction(source, assumed, tables, lambda: _picture(cells, sizes, names))


def _cells(
    solvers: dict[str, Solver],
    sizes: list[int],
    ratios: tuple[float, ...],
    count: int,
    context: Context,
) -> Iterator[Cell]:
    ticker = Ticker()
    for n_atoms in sizes:
        if FMS in solvers and "max_flips" not in solvers[FMS]._given():
            sized = solvers | {FMS: solvers[FMS].with_options(max_flips=_FMS_FLIPS * n_atoms**2)}
        else:
            sized = solvers
        for ratio, kbs in draw_formulas(n_atoms, ratios, count):
            ticker.tick(f"at {n_atoms:,} atoms and the ratio {ratio}")
            is_proven = n_atoms in _PROVEN_SIZES
            kbs = kbs[_are_satisfiable(kbs, context)] if is_proven else kbs
            seconds, verdicts = {}, {}
            for name, solver in sized.items():
                started = time.perf_counter()
                verdicts[name] = solve_with(kbs, solver, context).status
                seconds[name] = time.perf_counter() - started
            has_model = is_proven | np.any([x == status.SAT for x in verdicts.values()], axis=0)
            yield Cell(
                n_atoms,
                ratio,
                count,
                len(kbs) if is_proven else None,
                {name: int((x == status.SAT).sum()) for name, x in verdicts.items()},
                {name: int((x == status.UNSAT)[has_model].sum()) for name, x in verdicts.items()},
                seconds,
            )


def _are_satisfiable(kbs: KBBatch, context: Context) -> np.ndarray:
    """These formulas have no structure, so `lookahead` needs no rival but a quick descent."""
    context = Context(device="cpu", threads=context.threads)
    is_sat = np.zeros(len(kbs), bool)
    if (n_atoms := kbs.store.max_atoms) >= _DESCENT_ATOMS:
        is_sat = solve_with(kbs, Reweighted(max_steps=5 * n_atoms), context).status == status.SAT
    is_sat[~is_sat] = solve_with(kbs[~is_sat], Lookahead(), context).status == status.SAT
    return is_sat


def _published(cells: Sequence[Cell], method: str) -> int | None:
    """How many of all the test formulas of these cells it solved."""
    counts = [published.solved(method, cell.n_atoms) for cell in cells]
    pairs = zip(counts, cells, strict=True)
    return sum(x[RATIOS.index(cell.ratio)] for x, cell in pairs if x) if all(counts) else None


def _percent(part: int | None, whole: int) -> float | None:
    return None if part is None or not whole else 100 * part / whole


def _scores(cells: list[Cell], names: list[str]) -> Table:
    proven = [cell for cell in cells if cell.n_satisfiable is not None]
    groups: dict[Any, list[Cell]] = {x.n_atoms: [] for x in proven}
    for cell in proven:
        groups[cell.n_atoms].append(cell)
    rows = []
    for label, group in (groups | {"all": proven}).items():
        whole, is_complete = (
            sum(x.n_satisfiable or 0 for x in group),
            group[0].n_formulas == N_TESTS,
        )
        row: dict[str, Any] = {"atoms": label, "satisfiable": whole}
        row |= {name: _percent(sum(x.solved[name] for x in group), whole) for name in names}
        for method in published.SCORES:
            row[f"{method}*"] = _percent(_published(group, method), whole) if is_complete else None
        rows.append(row)
    if len(proven) == len(_PROVEN_SIZES) * len(RATIOS):
        printed = {f"{method}*": score for method, score in published.SCORES.items()}
        rows.append(dict.fromkeys(rows[0]) | {"atoms": "paper"} | printed)
    return Table("Solved, in % of the satisfiable formulas", rows, digits=4)


def _shares(cells: list[Cell]) -> Table:
    rows = [
        {
            "atoms": x.n_atoms,
            "ratio": x.ratio,
            "satisfiable": _percent(x.n_satisfiable, x.n_formulas),
        }
        | {name: _percent(solved, x.n_formulas) for name, solved in x.solved.items()}
        | {f"{method}*": _percent(_published([x], method), N_TESTS) for method in published.SCORES}
        for x in cells
    ]
    return Table("Solved, in % of all formulas", rows)


def _costs(cells: list[Cell], names: list[str]) -> Table:
    rows = []
    for name in names:
        seconds: dict[str, float] = defaultdict(float)
        for cell in cells:
            seconds[f"{cell.n_atoms} atoms"] += cell.seconds[name]
        wrong_claims = sum(cell.wrong_claims[name] for cell in cells)
        rows.append({"method": name, **seconds, "wrong claims": wrong_claims})
    return Table("Seconds on all cores, and claims of unsat against a checked model", rows)


def _picture(cells: list[Cell], sizes: list[int], names: list[str]) -> Any:
    labels = [style.label(name) for name in names]
    figure, grid = style.panels_with_legend(len(sizes), [*labels, "satisfiable"])
    colours = style.colours(len(names) + len(published.SCORES))
    for axes, n_atoms in zip(grid, sizes, strict=False):
        row = [cell for cell in cells if cell.n_atoms == n_atoms]
        ratios = [cell.ratio for cell in row]
        if n_atoms in _PROVEN_SIZES:
            shares = [_percent(x.n_satisfiable, x.n_formulas) for x in row]
            axes.plot(ratios, shares, color="0.85", linewidth=5, label="satisfiable")
        for name, label, colour in zip(names, labels, colours, strict=False):
            shares = [_percent(x.solved[name], x.n_formulas) for x in row]
            axes.plot(ratios, shares, "o-", color=colour, label=label)
        for method, colour in zip(published.SCORES, colours[len(names) :], strict=False):
            shares = [_percent(_published([x], method), N_TESTS) for x in row]
            axes.plot(ratios, np.array(shares, float), ".:", color=colour, label=f"{method}*")
        axes.set(title=f"{n_atoms:,} atoms", xlabel="Clauses per atom", ylabel="Solved, %")
    figure.legend(*grid[0].get_legend_handles_labels(), loc="outside right center")
    return figure
