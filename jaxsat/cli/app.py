"""The command's entry point: its subcommands, and how errors become exit codes."""

import io
import os
import sys
import warnings
from functools import partial
from pathlib import Path
from pkgutil import resolve_name
from typing import Annotated

import typer

import jaxsat
from jaxsat.core.errors import JaxsatError, JaxsatWarning, OptionError
from jaxsat.core.progress import listening
from jaxsat.engine.cache import healing

BAD_INPUT, BAD_USAGE, INTERRUPTED = 1, 2, 130

# Each is a function of its own module, which is imported only when it is the one to run.
_COMMANDS = {
    "run": "The main job: chop, descend, estimate and score.",
    "solve": "Decide whether each KB has a model.",
    "marginals": "Give each atom's probability.",
    "count": "Count the models exactly.",
    "models": "List the models, or draw some at random.",
    "psat": "Reason with clauses that have probabilities.",
    "ask": "Decide whether a KB entails a sentence.",
    "sweep": "Run, resume or grow a grid of settings.",
    "compare": "Say which of a sweep's settings is better, by paired tests.",
    "fit": "Fit a sweep's threshold, or the growth of a measure with the size.",
    "tune": "Search a method's options, and check the winner on fresh KBs.",
    "kbs": "Give back the KBs behind rows of a sweep or a run.",
    "plot": "Draw the geometry, a descent, a sweep, or the estimators' errors.",
    "reproduce": "Repeat one of the papers' experiments.",
    "wumpus": "Compare Wumpus agents, or replay a game.",
    "doctor": "List the devices, and check and time every kernel on each.",
    "bench": "Measure throughput by size and batch, or compare saved results.",
    "generate": "Write random KBs, labelled data sets or constraint problems.",
}
_FOLDERS = {"doctor": "doctor.command", "bench": "bench.command"}


def main() -> None:
    _keep_compiled_kernels()
    if " --device cpu " in f"{' '.join(sys.argv)} ".replace("=", " "):
        os.environ["JAX_PLATFORMS"] = "cpu"  # or JAX would still open every GPU
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    sys.set_int_max_str_digits(0)  # model counts can have any number of digits
    invoke(sys.argv[1:])


def invoke(arguments: list[str]) -> None:
    """Run one command line. Always ends in `SystemExit`."""
    chosen = next((word for word in arguments if not word.startswith("-")), "")
    if chosen == "ask":
        arguments = list(map(resolve_name("jaxsat.cli.ask:shield_negation"), arguments))
    with warnings.catch_warnings():
        warnings.simplefilter("always", JaxsatWarning)
        warnings.showwarning = lambda message, *_, **__: _complain("warning", message)
        try:
            with healing(), listening(partial(_complain, "working")):
                _app(chosen, arguments)(arguments, prog_name="jaxsat")
        except (JaxsatError, OSError) as error:
            _complain("error", error)
            sys.exit(BAD_USAGE if isinstance(error, OptionError) else BAD_INPUT)
        except MemoryError:
            _complain("error", "out of memory; try smaller KBs")
            sys.exit(BAD_INPUT)


def _app(chosen: str, arguments: list[str]) -> typer.Typer:
    app = typer.Typer(
        callback=_overview,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    for name, summary in _COMMANDS.items():
        home = f"jaxsat.cli.{_FOLDERS.get(name, name)}"
        command = resolve_name(f"{home}:{name}") if name == chosen else lambda: None
        if hasattr(command, "add_flags"):
            command.add_flags(arguments)
        app.command(name, short_help=summary)(command)
    return app


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"jaxsat {jaxsat.__version__}")
        raise typer.Exit


def _overview(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """A batched Chop-SAT solver: models and atom probabilities for thousands of KBs at once."""


def _complain(kind: str, message: object) -> None:
    from jaxsat.cli.terminal import complain

    complain(kind, message)


def _keep_compiled_kernels() -> None:
    """Set through the environment, so that JAX need not be imported and the user's values win."""
    if "JAX_COMPILATION_CACHE_DIR" not in os.environ:
        try:
            folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "jaxsat")
            folder.mkdir(parents=True, exist_ok=True)
        except (OSError, RuntimeError):  # no usable home: compile every time
            return
        os.environ["JAX_COMPILATION_CACHE_DIR"] = str(folder)
    os.environ.setdefault("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0")
