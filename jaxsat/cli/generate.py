"""`jaxsat generate`."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from jaxsat.cli import parameters
from jaxsat.cli.terminal import counted
from jaxsat.core.checks import check_value
from jaxsat.core.errors import OptionError
from jaxsat.experiments.datasets import write_dataset
from jaxsat.experiments.streams import by_memory, family_blocks
from jaxsat.families.api import COUNTS
from jaxsat.families.puzzles import FAMILIES, RANDOM, any_family
from jaxsat.io.export import format_dimacs, names_one_file, write_blocks
from jaxsat.io.files import STDIN, names_a_table
from jaxsat.options import Options, parse_options

_LABELS_HELP = "In Parquet, also store the verdicts, counts and exact probabilities."
_DENSITY_HELP = "Edges per node, or the share of a map's borders, of given cells, or of mines."


def _puzzle_option(help: str) -> Any:
    return typer.Option(help=help, rich_help_panel="Constraint problems")


def generate(
    out: parameters.KBsOut = STDIN,
    count: Annotated[int, parameters.random_option("How many KBs.")] = 1,
    atoms: parameters.Atoms = None,
    clauses: parameters.Clauses = None,
    width: parameters.Width = None,
    planted: parameters.Planted = False,
    only: parameters.Only = None,
    seed: Annotated[int, parameters.random_option("KB i depends on this and i alone.")] = 0,
    family: Annotated[str, parameters.random_option(f"One of: {', '.join(FAMILIES)}.")] = RANDOM,
    size: Annotated[int | None, _puzzle_option("Nodes, regions, or a board's side.")] = None,
    colours: Annotated[int | None, _puzzle_option("For a graph or a map.")] = None,
    density: Annotated[float | None, _puzzle_option(_DENSITY_HELP)] = None,
    labels: Annotated[bool, typer.Option(help=_LABELS_HELP)] = True,
    overwrite: parameters.Overwrite = False,
    backend: parameters.Backend = Options.backend,
    device: parameters.Device = Options.device,
) -> None:
    """Write random KBs, or constraint problems, as DIMACS files or as a labelled data set."""
    own = {"size": size, "colours": colours, "density": density}
    random = {"atoms": atoms, "clauses": clauses, "width": width, "planted": planted or None}
    drawn = any_family(family, seed=seed, only=only, **own, **random)
    if check_value("count", count, int, COUNTS) != 1 and (
        out == STDIN or names_one_file(Path(out))
    ):
        raise OptionError(
            f"a file holds one KB; for {count:,}, name a folder or a .parquet file with --out"
        )
    options = parse_options({"backend": backend, "device": device})
    blocks = family_blocks(drawn, count, by_memory, options)
    if out == STDIN:
        sys.stdout.write(format_dimacs(next(blocks), 0))
        return
    if names_a_table(out):
        origin = {"source": "random", "family": family, "seed": seed, "only": only} | own | random
        labelling = options if labels else None
        written = write_dataset(blocks, Path(out), overwrite, labelling, parameters.given(origin))
    else:
        written = sum(1 for _ in write_blocks(blocks, Path(out), overwrite))
    print(f"wrote {counted(written, 'KB')}", file=sys.stderr)
