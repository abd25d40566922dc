"""`jaxsat run`."""

from collections.abc import Iterator
from dataclasses import asdict
from itertools import chain, islice
from typing import Annotated, Any

import typer

from jaxsat.cli import parameters
from jaxsat.cli.app import BAD_INPUT
from jaxsat.cli.inputs import Inputs
from jaxsat.cli.report import print_summary
from jaxsat.cli.terminal import counted, say, say_json
from jaxsat.core.checks import Range, check_value
from jaxsat.core.context import Context
from jaxsat.core.errors import OptionError
from jaxsat.core.limits import BALL, RUN_REFUSAL
from jaxsat.core.progress import progress_display
from jaxsat.core.registry import ESTIMATORS, FAMILIES
from jaxsat.experiments.job import RUN_DEFAULTS, Job, run_blocks
from jaxsat.experiments.scoring import TruthBudget, default_estimators, estimators_from
from jaxsat.experiments.streams import BlockSize, by_descent_work, family_blocks
from jaxsat.families.api import DEFAULT_FAMILY, described, ensemble_from_words
from jaxsat.kb.batch import KBBatch
from jaxsat.solvers.poincare.method import Poincare

_DEFAULT_COUNT = 3000
_PATHS_HELP = parameters.PATHS_HELP + " Without any, the KBs are random."
_METHODS = [Poincare, *(x for x in ESTIMATORS.classes() if not x.is_exact), TruthBudget]
_BULKY = [name for x in _METHODS for name, declared in x._options.items() if declared.is_bulky]


@parameters.with_options(
    [Context, *_METHODS, *FAMILIES.classes()],
    _BULKY,
    RUN_DEFAULTS,
    {"--estimators": ESTIMATORS, "--family": FAMILIES},
)
def run(
    paths: Annotated[list[str] | None, typer.Argument(help=_PATHS_HELP, metavar="PATH")] = None,
    out: Annotated[
        str | None, typer.Option(help="Write a row per KB to this Parquet file.")
    ] = None,
    estimators: Annotated[
        str | None,
        typer.Option(
            help="The estimators to score, separated by commas: ours, or yours as module:Class.",
            show_default=",".join(default_estimators()),
        ),
    ] = None,
    json: parameters.Json = False,
    strict: parameters.Strict = False,
    count: Annotated[
        int | None, parameters.random_option("How many KBs.", show_default=str(_DEFAULT_COUNT))
    ] = None,
    atoms: parameters.Atoms = None,
    clauses: parameters.Clauses = None,
    family: Annotated[
        str | None,
        parameters.choice_of(FAMILIES, rich_help_panel="Random KBs", show_default=DEFAULT_FAMILY),
    ] = None,
    only: parameters.Only = None,
    **flags: Any,
) -> None:
    """The main job: chop, descend, estimate each atom, and score it all against the truth."""
    chosen, given = FAMILIES.get(family or DEFAULT_FAMILY), parameters.given(flags)
    of_families = {name for x in (chosen, *FAMILIES.classes()) for name in x._options}
    of_methods = {
        name for x in (*_METHODS, *estimators_from(estimators or "")) for name in x._options
    }
    job = Job.of(
        estimators, {k: x for k, x in given.items() if k in of_methods or k not in of_families}
    )
    words = {
        k: x for k, x in given.items() if k in chosen._options or k in of_families - of_methods
    }
    words |= parameters.given({"atoms": atoms, "clauses": clauses, "only": only})
    inputs, ensemble = Inputs(paths or [], strict), None
    if paths:
        if words or family or count is not None:
            raise OptionError("give either files or the options of random KBs, not both")
        total, origin = len(inputs.names), {"source": "files", "paths": paths, "strict": strict}
        # The first KB stands for all in the choice of a device, which then sizes the blocks.
        block_size = by_descent_work(0)
        stream = inputs.blocks(lambda *size: block_size(*size))
        for first in (peeked := list(islice(stream, 1))):
            job = job.placed(first.store.n_atoms[0], first.store.n_clauses[0], total)
    else:
        ensemble = ensemble_from_words(chosen, words | {"seed": job.context.seed})
        total = check_value("count", _DEFAULT_COUNT if count is None else count, int, Range(1))
        if not BALL.admits(*ensemble.size[:2]):
            raise OptionError(f"the KBs would be too large: {RUN_REFUSAL}")
        job = job.placed(*ensemble.size[:2], total)
        origin = {"source": "random", "count": total, **described(ensemble)}

    def blocks(size: BlockSize) -> Iterator[KBBatch]:
        nonlocal block_size
        if ensemble:
            yield from family_blocks(ensemble, total, size, job.context)
            return
        nothing_read, block_size = True, size
        for kbs in chain(peeked, stream):
            fits = BALL.admits(kbs.store.n_atoms, kbs.store.n_clauses)
            for name in kbs[~fits].names:
                inputs.report(f"{name}: too large: {RUN_REFUSAL}")
            if fits.any():
                nothing_read = False
                yield kbs[fits]
        if nothing_read:  # leaving now keeps an earlier --out file
            raise typer.Exit(BAD_INPUT)

    with progress_display(total, "KBs", "Chopping and descending") as progress:
        summary = run_blocks(blocks, origin, job, out, progress, inputs.names)
    if json:
        say_json(asdict(summary))
    else:
        print_summary(summary, _describe(origin) if ensemble else "read from files", job)
        if out is not None:
            say(f"A row per KB is in {out}")
    inputs.finish()


def _describe(drawn: dict[str, Any]) -> str:
    def span(ends: list[int], noun: str) -> str:
        return counted(ends[0], noun) if ends[0] == ends[1] else f"{ends[0]}-{ends[1]} {noun}s"

    rest = {k: x for k, x in drawn.items() if k not in ("source", "count", "code", "satisfiable")}
    name, n_atoms, clauses, seed = map(rest.pop, ("family", "n_atoms", "n_clauses", "seed"))
    parts = ["planted" if rest.pop("planted", False) else name]
    parts += [counted(n_atoms, "atom")] if n_atoms else []
    if clauses:
        is_span = isinstance(rest.get("width"), list)
        parts.append(
            span(clauses, "clause")
            + (f" of {span(rest.pop('width'), 'literal')}" if is_span else "")
        )
    return ", ".join([*parts, *(f"{key} {value}" for key, value in rest.items()), f"seed {seed}"])
