"""Parameters that several commands share, and the flags made from the classes' options."""

import inspect
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import MISSING
from functools import partial, wraps
from itertools import pairwise
from typing import Annotated, Any, TypeVar

import typer

from jaxsat.core.context import Context
from jaxsat.core.errors import OptionError
from jaxsat.core.native import using_threads
from jaxsat.core.registry import Registry, Routine
from jaxsat.core.text import printable
from jaxsat.families.api import DEFAULT_ATOMS

Command = TypeVar("Command", bound=Callable[..., None])


def _help(declared: Any) -> str:
    is_choice = isinstance(declared.allowed, tuple)
    return (declared.help or "See its class.") + (
        f" One of: {', '.join(map(str, declared.allowed))}." if is_choice else ""
    )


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
Backend = Annotated[str, typer.Option(help=_help(Context._options["backend"]))]
Device = Annotated[str, typer.Option(help=_help(Context._options["device"]))]
Threads = Annotated[int | None, typer.Option(help=_help(Context._options["threads"]))]
_GIVEN_HELP = "Literals known to be true, by number or name, such as '1 -3'. Repeatable."
Given = Annotated[list[str] | None, typer.Option(help=_GIVEN_HELP)]
_PROJECTION_HELP = "Tell models apart by these atoms alone, such as '1 3', or by all. Repeatable."
Projection = Annotated[
    list[str] | None, typer.Option(help=_PROJECTION_HELP, show_default="the file's")
]
Prior = Annotated[
    list[str] | None, typer.Option(help="An atom's prior, such as 1=0.2. Repeatable.")
]
Query = Annotated[
    str | None, typer.Option(help="A sentence over atom names or numbers, such as 'A => ~2'.")
]
Folder = Annotated[str, typer.Argument(help="A sweep's folder.", metavar="DIR")]
_WHERE_HELP = "Keep one value of a setting, such as atoms=50, or satisfiable=true. Repeatable."
Where = Annotated[list[str] | None, typer.Option(help=_WHERE_HELP)]
_VALUE_HELP = "The measure, such as solved, steps, seconds, tts_seconds, broken or error."
Value = Annotated[str | None, typer.Option(help=_VALUE_HELP, show_default="solved or error")]
_GOAL_HELP = "Whether the measure is better high or low: by default high only for a share."
Goal = Annotated[str | None, typer.Option(help=_GOAL_HELP, metavar="max|min")]
Atoms = Annotated[int | None, random_option("Atoms in a KB.", show_default=str(DEFAULT_ATOMS))]
Clauses = Annotated[
    str | None,
    random_option(
        "Clauses in a KB, or a span such as 1-10. At the default, most small KBs have a model.",
        show_default="4.26 an atom for 3-SAT",
    ),
]
Only = Annotated[str | None, random_option("Keep one kind of KB.", metavar="sat|unsat")]


def method_option(table: Mapping[str, Routine], auto_help: str) -> Any:
    entries = "; ".join(f"{name}: {method.help}" for name, method in table.items())
    return typer.Option(help=f"auto: {auto_help}; {entries}.")


def choice_of(registry: Registry, **details: Any) -> Any:
    entries = "; ".join(f"{x.name}: {x._summary()}" for x in registry.classes())
    others = f"an installed {registry.role}'s name, or your own as module:Class"
    return typer.Option(help=f"{entries}; or {others}.", **details)


def with_options(
    owners: Sequence[Any],
    without: Collection[str] = (),
    defaults: Mapping[str, Any] = {},
    choosers: Mapping[str, Registry] = {},
) -> Callable[[Command], Command]:
    """Replaces a command's `**flags` by one for each option of these classes, and of any that the
    `choosers` name on the command line. A flag that is left out arrives as None."""

    def add_flags(command: Any, fixed: list[inspect.Parameter], arguments: list[str]) -> None:
        chosen = [type(x) for x in _chosen(arguments, choosers) if type(x) not in owners]
        everyone, taken = [*chosen, *owners], {*without, *(x.name for x in fixed)}
        names = dict.fromkeys(name for x in [*owners, *chosen] for name in x._options)
        flags = [
            _flag(name, [x for x in everyone if name in x._options], defaults)
            for name in names
            if name not in taken
        ]
        command.__signature__ = inspect.Signature(fixed + flags)

    def decorate(command: Command) -> Command:
        fixed = [
            x for x in inspect.signature(command).parameters.values() if x.kind != x.VAR_KEYWORD
        ]

        @wraps(command)
        def on_its_threads(**given: Any) -> None:
            with using_threads(Context(threads=given.get("threads")).threads):
                command(**given)

        wrapper: Any = on_its_threads
        wrapper.add_flags = partial(add_flags, wrapper, fixed)
        return wrapper

    return decorate


def given(options: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


def require_json_for_bulk(flags: dict[str, Any], methods: Sequence[Any], json: bool) -> None:
    for name, declared in (entry for method in methods for entry in method._options.items()):
        if declared.is_bulky and flags.get(name) and not json:
            raise OptionError(f"--{name} needs --json")


def conditions(where: list[str] | None) -> dict[str, str]:
    if not all("=" in condition for condition in where or ()):
        raise OptionError("--where takes NAME=VALUE, such as atoms=20")
    return dict(condition.split("=", 1) for condition in where or ())


def _chosen(arguments: list[str], choosers: Mapping[str, Registry]) -> Iterator[Any]:
    words = [x for word in arguments for x in (word.split("=", 1) if word[:2] == "--" else [word])]
    for flag, value in pairwise(words):
        for name in value.split(",") if flag in choosers else ():
            if ":" in name or (name.strip() in choosers[flag].names()):
                yield choosers[flag].get(name.strip())


def _flag(name: str, owners: list[Any], defaults: Mapping[str, Any]) -> inspect.Parameter:
    """Classes that declare the option in different ways each get their say."""
    sayings: dict[str, list[Any]] = {}
    for owner in owners:
        sayings.setdefault(_help(owner._options[name]), []).append(owner)
    declared, role = owners[0]._options[name], getattr(owners[0], "_role", "")
    text, panel = next(iter(sayings)), "Random KBs" if role == "family" else "General"
    if role and len(owners) == 1 and role != "family":
        panel = f"Options of {owners[0].name}"
    elif role:
        names = {
            said: dict.fromkeys(getattr(x, "name", "") for x in group)
            for said, group in sayings.items()
        }
        text = " ".join(f"For {', '.join(filter(None, names[said]))}: {said}" for said in sayings)
        panel = panel if role == "family" else "Options of several methods"
    default = defaults.get(name, declared.default)
    is_shown = all(x._options[name].default is declared.default for x in owners)
    shown = {True: "on", False: "off"}[default] if isinstance(default, bool) else str(default)
    option = typer.Option(
        help=_escaped(text),
        show_default=is_shown
        and default is not None
        and default is not MISSING
        and _escaped(shown),
        rich_help_panel=_escaped(panel),
    )
    kind: Any = (declared.kind or str) | None
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=Annotated[kind, option]
    )


def _escaped(text: str) -> str:
    """A user's help is text, not markup."""
    return printable(text).replace("[", "\\[")
