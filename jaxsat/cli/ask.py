"""`jaxsat ask`."""

import difflib
from typing import Annotated, Any

import typer

from jaxsat.cli import parameters
from jaxsat.cli.terminal import say, say_json, say_table
from jaxsat.core import status
from jaxsat.core.checks import check_value
from jaxsat.core.context import AUTO
from jaxsat.core.errors import warn
from jaxsat.logic.inference import INFERENCE_METHODS
from jaxsat.logic.knowledge import KnowledgeBase

_HEADLINES = {
    status.ENTAILED: "Yes: the KB entails {}",
    status.NOT_ENTAILED: "No: the KB does not entail {}. It is false in this model of the KB:",
    status.INCONSISTENT: "The KB is inconsistent, so it entails everything, {} included",
    status.UNKNOWN: "Unknown: the method gave up on {}; use the method cdcl with no timeout",
}


def ask(
    file: Annotated[str, typer.Argument(help="A .kb or DIMACS file, or - for standard input.")],
    query: Annotated[str, typer.Argument(help="A sentence, such as 'B1,1 => P1,2 | P2,1'.")],
    method: Annotated[str, parameters.method_option(INFERENCE_METHODS, "cdcl")] = AUTO,
    probability: Annotated[
        bool, typer.Option("--probability", help="Also count the models in which it is true.")
    ] = False,
    timeout: Annotated[float | None, typer.Option(help="Seconds before giving up.")] = None,
    backend: parameters.Backend = AUTO,
    device: parameters.Device = AUTO,
    json: parameters.Json = False,
    strict: parameters.Strict = False,
) -> None:
    """Decide whether a KB entails a sentence, and show a counter-model if it does not."""
    check_value("method", method, str, (AUTO, *INFERENCE_METHODS))
    query = query.removeprefix(" ")
    kb = KnowledgeBase.read(file, strict=strict)
    _warn_about_new_atoms(kb, query)
    answer = kb.ask(query, method, timeout=timeout, backend=backend, device=device)
    record: dict[str, Any] = {"name": file, "query": query, "entailed": answer.entailed}
    record |= vars(answer)
    if probability:
        consistent = answer.status != status.INCONSISTENT
        record["probability"] = kb.probability(query) if consistent else None
    if json:
        say_json(record)
        return

    say(_HEADLINES[answer.status].format(query))
    values = (answer.counter_model or {}).items()
    say_table([(name, "true" if value else "false") for name, value in values], indent="  ")
    for line in answer.proof:
        say(f"  {line}")
    if record.get("probability") is not None:
        say(f"P({query}) = {record['probability']:.4f}")


def shield_negation(argument: str) -> str:
    """A space keeps a query such as -A from being read as a flag."""
    is_flag = argument in ("-", "-h") or argument.startswith("--")
    return f" {argument}" if argument.startswith("-") and not is_flag else argument


def _warn_about_new_atoms(kb: KnowledgeBase, query: str) -> None:
    """A misspelt atom is a legal one, about which the KB says nothing."""
    for name in kb._new_atoms(query):
        close = difflib.get_close_matches(name, kb.atoms, n=1)
        warn(f"the KB does not mention {name}" + (f"; did you mean {close[0]}?" if close else ""))
