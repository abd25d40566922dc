"""`jaxsat marginals`."""

from typing import Annotated, Any

from jaxsat import status
from jaxsat.cli import parameters
from jaxsat.cli.inputs import Inputs, row_details
from jaxsat.cli.terminal import counted, say, say_json, say_table
from jaxsat.errors import OptionError
from jaxsat.estimators.api import marginals_with, warn_about_ignored
from jaxsat.experiments.streams import by_memory
from jaxsat.methods import AUTO, ESTIMATORS, check_method
from jaxsat.options import CENTRES, CHOPS, GENERAL, parse_options

_NO_ANSWER = {
    status.UNSAT: "the KB has no model",
    status.EMPTY: "the chops leave nothing, so the KB has no model",
    status.FLAT: "the region has no interior; try a smaller --xi",
    status.STEP_LIMIT: "the centre did not converge; try a smaller --xi",
    status.ZERO_WEIGHT: "the weights give every model the probability 0",
    status.TOO_LARGE: "the KB is past the method's limit",
}
_AUTO_HELP = "exact up to --exact-atoms, and analytic beyond"


@parameters.with_options([GENERAL, CHOPS, CENTRES])
def marginals(
    paths: parameters.Paths,
    method: Annotated[str, parameters.method_option(ESTIMATORS, _AUTO_HELP)] = AUTO,
    json: parameters.Json = False,
    strict: parameters.Strict = False,
    **flags: Any,
) -> None:
    """Give each atom's probability over the KB's models, exact or estimated."""
    check_method(method, ESTIMATORS)
    options = parse_options(parameters.given(flags))
    if options.axes and not json:
        raise OptionError("--axes needs --json")
    inputs = Inputs(paths, strict)
    for kbs in inputs.blocks(by_memory):
        result = marginals_with(kbs, method, options)
        warn_about_ignored(kbs, result)
        for row, (name, answered) in enumerate(zip(kbs.names, result.answered, strict=True)):
            outcome, used = result.status[row], result.method[row]
            inputs.refuse_if_too_large(name, outcome, ESTIMATORS[used].refusal)
            probabilities = result.probabilities[row, : kbs.store.n_atoms[row]]
            details = row_details(kbs, result.diagnostics, row)
            if json:
                record = {"name": name, "status": outcome, "method": used}
                say_json(record | {"probabilities": probabilities if answered else None} | details)
            elif answered:
                models = details.get("models")
                say(f"{name}: method {used}" + (f", {counted(models, 'model')}" if models else ""))
                values = (f"{value:.4f}" for value in probabilities)
                say_table(list(zip(kbs.atom_names(row), values, strict=True)), indent="  ")
            else:
                say(f"{name}: method {used}, {outcome}: {_NO_ANSWER[outcome]}")
    inputs.finish()
