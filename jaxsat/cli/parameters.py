"""Parameters that several commands share, and the flags made from the table of options."""

import inspect
from collections.abc import Callable, Collection, Mapping
from typing import Annotated, Any, TypeVar

import typer

from jaxsat.core.errors import OptionError
from jaxsat.engine.backends import BACKENDS, DEVICES
from jaxsat.families.uniform import DEFAULT_ATOMS
from jaxsat.methods import Method
from jaxsat.options import SPECS, Options

Command = TypeVar("Command", bound=Callable[..., None])


def random_option(help: str, *names: str, **details: Any) -> Any:
    return typer.Option(*names, help=help, rich_help_panel="Random KBs", **details)


PATHS_HELP = "DIMACS, .kb or Parquet files, folders or archives, or - for standard input."
Paths = Annotated[list[str], typer.Argument(help=PATHS_HELP, metavar="PATH")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object a line.")]
Strict = Annotated[bool, typer.Option("--strict", help="Refuse files that need a repair.")]
_OUT_HELP = "A folder, a .parquet file, or for one KB a .cnf file. By default standard output."
KBsOut = Annotated[str, typer.Option(help=_OUT_HELP, show_default=False)]
Overwrite = Annotated[
    bool, typer.Option("--overwrite", help="Replace files that hold something else.")
]
Backend = Annotated[
    str, typer.Option(help=f"{SPECS['backend'].help} One of: {', '.join(BACKENDS)}.")
]
Device = Annotated[str, typer.Option(help=f"{SPECS['device'].help} One of: {', '.join(DEVICES)}.")]
_GIVEN_HELP = "Literals known to be true, by number or name, such as '1 -3'. Repeatable."
Given = Annotated[list[str] | None, typer.Option(help=_GIVEN_HELP)]
Prior = Annotated[
    list[str] | None, typer.Option(help="An atom's prior, such as 1=0.2. Repeatable.")
]
Query = Annotated[
    str | None, typer.Option(help="A sentence over atom names or numbers, such as 'A => ~2'.")
]
Atoms = Annotated[int | None, random_option("Atoms in a KB.", show_default=str(DEFAULT_ATOMS))]
Clauses = Annotated[
    str | None,
    random_option("Clauses in a KB, or a span such as 1-10.", show_default="the threshold"),
]
Width = Annotated[
    str | None, random_option("Literals in a clause, or a span such as 1-3.", show_default="3")
]
Planted = Annotated[bool, random_option("Hide a model in every KB.", "--planted")]
Only = Annotated[str | None, random_option("Keep one kind of KB.", metavar="sat|unsat")]


def method_option(table: Mapping[str, Method], auto_help: str) -> Any:
    entries = "; ".join(f"{name}: {method.help}" for name, method in table.items())
    return typer.Option(help=f"auto: {auto_help}; {entries}.")


def with_options(
    groups: Collection[str], without: Collection[str] = (), defaults: Mapping[str, Any] = {}
) -> Callable[[Command], Command]:
    """Replace a command's `**options` by a flag per option. A flag left out arrives as None.

    `groups` may also name single options.
    """

    def decorate(command: Command) -> Command:
        signature = inspect.signature(command)
        own = [p for p in signature.parameters.values() if p.kind is not p.VAR_KEYWORD]
        flags = [
            _flag(name, defaults.get(name, getattr(Options, name)))
            for name, spec in SPECS.items()
            if (spec.group in groups or name in groups) and name not in without
        ]
        command.__signature__ = signature.replace(parameters=own + flags)  # type: ignore[attr-defined]
        return command

    return decorate


def given(options: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


def conditions(where: list[str] | None) -> dict[str, str]:
    if not all("=" in condition for condition in where or ()):
        raise OptionError("--where takes NAME=VALUE, such as atoms=20")
    return dict(condition.split("=", 1) for condition in where or ())


def _flag(name: str, default: Any) -> inspect.Parameter:
    spec = SPECS[name]
    choices = f" One of: {', '.join(spec.allowed)}." if isinstance(spec.allowed, tuple) else ""
    shown = {True: "on", False: "off"}[default] if spec.kind is bool else str(default)
    option = typer.Option(
        help=spec.help + choices,
        show_default=default is not None and shown,
        rich_help_panel=spec.group,
    )
    kind: Any = (spec.kind or str) | None
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=Annotated[kind, option]
    )
