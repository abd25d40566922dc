"""`jaxsat run`."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Annotated, Any

import typer

from jaxsat.cli import parameters
from jaxsat.cli.app import BAD_INPUT
from jaxsat.cli.inputs import Inputs
from jaxsat.cli.report import print_summary
from jaxsat.cli.terminal import counted, say, say_json
from jaxsat.core.checks import Range, check_value
from jaxsat.core.errors import OptionError
from jaxsat.core.limits import RUN_REFUSAL, fits_geometry
from jaxsat.core.progress import progress_display
from jaxsat.experiments.job import NOT_IN_RUN, RUN_DEFAULTS, run_blocks, run_options
from jaxsat.experiments.scoring import SCORED_ESTIMATORS
from jaxsat.experiments.streams import BlockSize, family_blocks
from jaxsat.families.uniform import Family, family_from_words
from jaxsat.kb.batch import KBBatch
from jaxsat.options import CHOPS, COUNTING, DESCENT, ESTIMATION, FACES, GENERAL

_DEFAULT_COUNT = 3000
_PATHS_HELP = parameters.PATHS_HELP + " Without any, the KBs are random."


@parameters.with_options(
    [GENERAL, CHOPS, FACES, DESCENT, ESTIMATION, COUNTING], NOT_IN_RUN, RUN_DEFAULTS
)
def run(
    paths: Annotated[list[str] | None, typer.Argument(help=_PATHS_HELP, metavar="PATH")] = None,
    out: Annotated[
        str | None, typer.Option(help="Write a row per KB to this Parquet file.")
    ] = None,
    estimators: Annotated[
        str, typer.Option(help="The estimators to score, separated by commas.")
    ] = ",".join(SCORED_ESTIMATORS),
    json: parameters.Json = False,
    strict: parameters.Strict = False,
    count: Annotated[
        int | None, parameters.random_option("How many KBs.", show_default=str(_DEFAULT_COUNT))
    ] = None,
    atoms: parameters.Atoms = None,
    clauses: parameters.Clauses = None,
    width: parameters.Width = None,
    planted: parameters.Planted = False,
    only: parameters.Only = None,
    **flags: Any,
) -> None:
    """The main job: chop, descend, estimate each atom, and score it all against the truth."""
    options = run_options(parameters.given(flags))
    inputs, family = Inputs(paths or [], strict), None
    if paths:
        if planted or any(value is not None for value in (count, atoms, clauses, width, only)):
            raise OptionError("give either files or the options of random KBs, not both")
        total, origin = len(inputs.names), {"source": "files", "paths": paths, "strict": strict}
    else:
        family = family_from_words(atoms, clauses, width, options.seed, planted, only)
        total = check_value("count", _DEFAULT_COUNT if count is None else count, int, Range(1))
        if not fits_geometry(family.n_atoms, family.n_clauses[1]):
            raise OptionError(f"the KBs would be too large: {RUN_REFUSAL}")
        origin = {"source": "random", "count": total, **asdict(family)}

    def blocks(size: BlockSize) -> Iterator[KBBatch]:
        if family:
            yield from family_blocks(family, total, size, options)
            return
        nothing_read = True
        for kbs in inputs.blocks(size):
            fits = fits_geometry(kbs.store.n_atoms, kbs.store.n_clauses)
            for name in kbs[~fits].names:
                inputs.report(f"{name}: too large: {RUN_REFUSAL}")
            if fits.any():
                nothing_read = False
                yield kbs[fits]
        if nothing_read:  # leaving now keeps an earlier --out file
            raise typer.Exit(BAD_INPUT)

    with progress_display(total, "KBs", "Chopping and descending") as progress:
        names = estimators.replace(",", " ").split()
        summary = run_blocks(blocks, origin, options, names, out, progress, inputs.names)
    if json:
        say_json(asdict(summary))
    else:
        print_summary(summary, _describe(family) if family else "read from files", options)
        if out is not None:
            say(f"A row per KB is in {out}")
    inputs.finish()


def _describe(family: Family) -> str:
    def span(ends: tuple[int, int], noun: str) -> str:
        return counted(ends[0], noun) if ends[0] == ends[1] else f"{ends[0]}-{ends[1]} {noun}s"

    return (
        f"{'planted' if family.planted else 'random'}, {counted(family.n_atoms, 'atom')}, "
        f"{span(family.n_clauses, 'clause')} of {span(family.width, 'literal')}, seed {family.seed}"
    )
