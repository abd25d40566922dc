"""`jaxsat psat`."""

from typing import Annotated, Any

import numpy as np
import typer

from jaxsat.cli import parameters
from jaxsat.cli.terminal import say, say_json, say_table
from jaxsat.core import status
from jaxsat.core.context import AUTO, Context
from jaxsat.core.errors import InputError
from jaxsat.core.limits import NILSSON_ATOMS
from jaxsat.engine.configuration import context_of
from jaxsat.logic.queries import parse_query
from jaxsat.probabilistic.api import PSAT_METHODS, psat_refusal, psat_with
from jaxsat.probabilistic.problem import read_psat

_AUTO_HELP = f"exact up to {NILSSON_ATOMS} atoms, and geometric beyond"
_MEANINGS = {
    status.CONSISTENT: "some distribution gives every clause its probability",
    status.INCONSISTENT: "no distribution gives every clause its probability",
    status.UNKNOWN: "consistency is neither proven nor refuted",
}


@parameters.with_options([Context], without=["timeout"])
def psat(
    file: Annotated[str, typer.Argument(help="A 'p pcnf' file, or - for standard input.")],
    method: Annotated[str, parameters.method_option(PSAT_METHODS, _AUTO_HELP)] = AUTO,
    query: parameters.Query = None,
    json: parameters.Json = False,
    strict: parameters.Strict = False,
    **flags: Any,
) -> None:
    """Check clauses that each hold with a probability, and say what follows from them."""
    context = context_of(**parameters.given(flags))
    cnf = None if query is None else parse_query(query)
    problem = read_psat(file, strict=strict)
    result = psat_with([problem], method, cnf, context)
    outcome, probabilities = result.status[0], result.probabilities[0]
    if outcome == status.TOO_LARGE:
        raise InputError(f"{problem.name}: too large: {psat_refusal(result.method, [problem])}")

    details = {name: values[0] for name, values in result.diagnostics.items()}
    names = [problem.atom_names.get(atom, str(atom)) for atom in range(1, len(probabilities) + 1)]
    known = not np.isnan(probabilities).any()
    if json:
        record = {"name": problem.name, "status": outcome, "method": result.method}
        record |= {"probabilities": probabilities if known else None, "query": result.query[0]}
        say_json(record | details | ({"atom_names": names} if problem.atom_names else {}))
        return

    say(f"{problem.name}: method {result.method}, {outcome}: {_MEANINGS[outcome]}")
    if outcome == status.INCONSISTENT:
        return
    if "residual" in details:
        say(f"  largest miss of any clause: {details['residual']:.2g}")
    if "lowest" in details:
        cells = map(_span, details["lowest"], details["highest"])
        say_table(list(zip(names, cells, strict=True)), indent="  ")
    elif known:
        say_table([(name, f"{p:.4f}") for name, p in zip(names, probabilities, strict=True)], "  ")
    if "query_lowest" in details:
        say(f"  P({query}) = {_span(details['query_lowest'], details['query_highest'])}")
    elif query is not None:
        say(f"  P({query}) = {result.query[0]:.4f}, with independent atoms")


def _span(low: float, high: float) -> str:
    return f"{low:.4f}" if high - low < 5e-5 else f"{low:.4f} to {high:.4f}"
