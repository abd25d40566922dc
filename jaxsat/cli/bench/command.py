"""`jaxsat bench`."""

from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Annotated, Any

import typer

from jaxsat.cli import parameters
from jaxsat.cli.app import BAD_INPUT
from jaxsat.cli.bench import comparison, saved
from jaxsat.cli.bench.timing import MOST_CLAUSES, Stopwatch
from jaxsat.cli.bench.works import USUAL_WORKS, WORKS, clauses_for
from jaxsat.cli.doctor import examination
from jaxsat.cli.terminal import complain, say, say_json, say_table
from jaxsat.core.checks import Range, check_value
from jaxsat.core.context import AUTO, Context
from jaxsat.core.errors import DeviceError, OptionError, unknown_name
from jaxsat.core.limits import LINEAR_ATOMS
from jaxsat.core.native import core_count, using_threads
from jaxsat.core.progress import progress_display
from jaxsat.engine.configuration import context_of
from jaxsat.io.paths import as_path
from jaxsat.io.writing import check_target

_USUAL_ATOMS, _FEWEST_ATOMS = "20,100", 5
_FILES_HELP = "Saved results to compare. With any, nothing is timed."
_WORK_HELP = f"What to time, with commas between: {', '.join(WORKS)}."
_BATCH_HELP = "Batch sizes. By default 1, 16, 256 and so on, as far as --seconds allows."
_SECONDS_HELP = "About the longest that one call should take."


def bench(
    files: Annotated[list[str] | None, typer.Argument(help=_FILES_HELP, metavar="FILE")] = None,
    work: Annotated[str, typer.Option(help=_WORK_HELP)] = ",".join(USUAL_WORKS),
    atoms: Annotated[str, typer.Option(help="Sizes, with commas between.")] = _USUAL_ATOMS,
    batch: Annotated[str, typer.Option(help=_BATCH_HELP, show_default=False)] = "",
    seconds: Annotated[float, typer.Option(help=_SECONDS_HELP)] = 0.3,
    repeats: Annotated[int, typer.Option(help="Timed calls, after one that warms up.")] = 3,
    seed: Annotated[int, typer.Option(help="Of the KBs.")] = 0,
    device: parameters.Device = AUTO,
    backend: parameters.Backend = AUTO,
    threads: parameters.Threads = None,
    out: Annotated[str | None, typer.Option(help="Save the results in this JSON file.")] = None,
    plot: Annotated[
        str | None, typer.Option(help="Draw throughput against batch size, as PNG, SVG or PDF.")
    ] = None,
    json: parameters.Json = False,
) -> None:
    """Time the main kernels by size and batch, and check their answers. Or compare saved results.

    Here auto means every device and back end. It takes about a minute on a CPU.

    The KBs are 3-SAT at the ratio 4.26: satisfiable up to 100 atoms, and planted past that. A time
    is that of the public call, less compiling. Each batch's first and last KB are checked against
    NumPy and SciPy, and a wrong answer gives the exit code 1.
    """
    if plot is not None:
        from jaxsat.plots.style import check_place

        check_place(as_path(plot), files or ())
    if files:
        if out is not None:
            raise OptionError("give either files to compare, or --out for a new measurement")
        results = {name: saved.read(name) for name in files}
        _compare(results, json)
    else:
        context = context_of(device=device, backend=backend, seed=seed, threads=threads)
        stopwatch = Stopwatch(
            _numbers("batch", batch, Range(1)),
            check_value("seconds", seconds, float, Range(0, 3600, open_below=True)),
            check_value("repeats", repeats, int, Range(1, 1000)),
            context.seed,
            context.threads,
        )
        cases = _cases(
            work, _numbers("atoms", atoms, Range(_FEWEST_ATOMS, LINEAR_ATOMS)), stopwatch
        )
        results = {
            "": _measure(cases, stopwatch, context, None if out is None else as_path(out), json)
        }
    if plot is not None:
        from jaxsat.cli.bench.picture import draw

        draw(results, as_path(plot))
    if not files and not all(record["ok"] for record in results[""]):
        complain("error", "some answers were wrong; please report it, with what jaxsat doctor says")
        raise typer.Exit(BAD_INPUT)


def _numbers(name: str, text: str, allowed: Range) -> list[int]:
    try:
        listed = [int(word) for word in text.replace(",", " ").split()]
    except ValueError:
        raise OptionError(
            f"--{name} takes whole numbers with commas between, not {text!r}"
        ) from None
    return sorted({check_value(name, number, int, allowed) for number in listed})


def _cases(work: str, sizes: list[int], stopwatch: Stopwatch) -> list[tuple[str, int]]:
    """Each work at each size that it takes."""
    names = [*dict.fromkeys(work.replace(",", " ").split())]
    for name in (name for name in names if name not in WORKS):
        raise unknown_name("work", name, WORKS)
    if clauses_for(max(sizes, default=0)) * max(stopwatch.batches, default=1) > MOST_CLAUSES:
        raise OptionError(f"a batch has at most {MOST_CLAUSES:,} clauses; lower --batch or --atoms")
    cases = [(x, n_atoms) for x, n_atoms in product(names, sizes) if n_atoms <= WORKS[x].most_atoms]
    if not cases:
        raise OptionError("no such work takes KBs of those sizes")
    for name in (name for name in names if sizes[-1] > WORKS[name].most_atoms):
        complain("warning", f"{name} is timed only up to {WORKS[name].most_atoms:,} atoms")
    return cases


def _measure(
    cases: list[tuple[str, int]],
    stopwatch: Stopwatch,
    context: Context,
    out: Path | None,
    json: bool,
) -> list[saved.Record]:
    if out:
        check_target(out, saved.RESULTS)
    records = []
    with using_threads(context.threads):
        for record in _records(cases, stopwatch, context):
            records.append(record)
            if json:
                say_json(record)
    if out:
        saved.write(out, records)
    if not json:
        _print_timings(records)
        say()
        comparison.show({"": records})
    return records


def _records(
    cases: list[tuple[str, int]], stopwatch: Stopwatch, context: Context
) -> Iterator[saved.Record]:
    places, notes = examination.find_places(context)
    if not places:
        raise DeviceError("; ".join(notes))
    for note in notes:
        complain("warning", note)
    about = {
        "processor": examination.processor(),
        "threads": core_count(),
        "versions": examination.versions(),
        "settings": examination.settings(),
        "format_version": saved.FORMAT_VERSION,
    }
    with progress_display(len(places) * len(cases), "series", "Timing") as progress:
        for number, (place, case) in enumerate(product(places, cases), 1):
            card = None if place.device == "cpu" else place.jax_devices[0].device_kind
            for record in stopwatch.series(place, *case):
                yield record | {"card": card, "hardware": place.hardware} | about
            progress(number)


def _compare(results: comparison.Results, json: bool) -> None:
    if not json:
        comparison.show(results)
        return
    for entry in comparison.compared(results):
        say_json(entry)


def _print_timings(records: list[saved.Record]) -> None:
    def cells(x: dict[str, Any]) -> list[str]:
        spread = (x["kbs_per_second_high"] - x["kbs_per_second_low"]) / x["kbs_per_second"]
        compiling = f"{x['compile_seconds']:.1f} s" * (x["compile_seconds"] > 0)
        return [
            *(x["work"], f"{x['atoms']:,}", f"{x['backend']} on {x['device']}", f"{x['kbs']:,}"),
            *(
                comparison.rate(x["kbs_per_second"]) if x["ok"] else "WRONG",
                f"{spread:.0%}",
                compiling,
            ),
        ]

    say_table(
        [["work", "atoms", "", "batch", "KBs/s", "spread", "compiling"], *map(cells, records)]
    )
