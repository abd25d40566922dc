"""The command's entry point: its subcommands, and how errors become exit codes."""

import io
import os
import sys
import warnings
from pathlib import Path
from typing import Annotated

import typer

import jaxsat
from jaxsat.cli.ask import ask, shield_negation
from jaxsat.cli.generate import generate
from jaxsat.cli.inputs import BAD_INPUT
from jaxsat.cli.marginals import marginals
from jaxsat.cli.plot import plot
from jaxsat.cli.psat import psat
from jaxsat.cli.reproduce import reproduce
from jaxsat.cli.run import run
from jaxsat.cli.solve import solve
from jaxsat.cli.sweep import sweep
from jaxsat.cli.terminal import complain
from jaxsat.cli.wumpus import wumpus
from jaxsat.errors import JaxsatError, JaxsatWarning, OptionError

BAD_USAGE = 2

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (run, solve, marginals, psat, ask, sweep, plot, reproduce, wumpus, generate):
    app.command()(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"jaxsat {jaxsat.__version__}")
        raise typer.Exit


@app.callback()
def overview(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """A batched Chop-SAT solver: models and atom probabilities for thousands of KBs at once."""


def main() -> None:
    _keep_compiled_kernels()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    sys.set_int_max_str_digits(0)  # model counts can have any number of digits
    invoke(sys.argv[1:])


def invoke(arguments: list[str]) -> None:
    """Run one command line. Always ends in `SystemExit`."""
    if arguments[:1] == ["ask"]:
        arguments = list(map(shield_negation, arguments))
    with warnings.catch_warnings():
        warnings.simplefilter("always", JaxsatWarning)
        warnings.showwarning = lambda message, *_, **__: complain("warning", message)
        try:
            app(arguments, prog_name="jaxsat")
        except (JaxsatError, OSError) as error:
            complain("error", error)
            sys.exit(BAD_USAGE if isinstance(error, OptionError) else BAD_INPUT)
        except MemoryError:
            complain("error", "out of memory; try smaller KBs")
            sys.exit(BAD_INPUT)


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
