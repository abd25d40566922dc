"""`jaxsat marginals`."""

from typing import Annotated, Any

import numpy as np
import typer

from jaxsat.cli import parameters
from jaxsat.cli.evidence import parse_priors, split_literals, without_faults
from jaxsat.cli.inputs import Inputs, row_details
from jaxsat.cli.terminal import ENDINGS, counted, named_literals, say, say_json, say_table
from jaxsat.core import status
from jaxsat.core.checks import Range, check_value
from jaxsat.core.context import AUTO, Context
from jaxsat.core.limits import MAX_TOP
from jaxsat.core.registry import ESTIMATORS
from jaxsat.engine.configuration import configure
from jaxsat.estimators.api import (
    Marginals,
    account_for_files,
    marginals_with,
)
from jaxsat.estimators.assignments import most_probable
from jaxsat.estimators.base import Estimator
from jaxsat.estimators.refusals import answering, estimator_refusal
from jaxsat.experiments.streams import by_memory
from jaxsat.kb.batch import KBBatch
from jaxsat.kb.evidence import gather_evidence
from jaxsat.kb.literals import resolve_cnf
from jaxsat.logic.queries import parse_query

_NO_ANSWER = ENDINGS | {
    status.EMPTY: "the chops leave nothing, so there is no model",
    status.STEP_LIMIT: "the centre did not converge; try a smaller --xi",
    status.DIED_OUT: "no corner survived the clauses; try more --samples, or the method corners",
    status.NO_CORNER: "no model was reached; try more --samples",
    status.TOO_LARGE: "the KB is past the method's limit",
    status.UNKNOWN: "it gave no answer",
    status.CHECK_FAILED: "what it gave are no probabilities",
}
_QUERY_TOP = 100  # the position paper's number
_TOP_HELP = f"List this many most probable assignments. A query uses them, or else {_QUERY_TOP}."


@parameters.with_options([Context, *ESTIMATORS.classes()], choosers={"--method": ESTIMATORS})
def marginals(
    paths: parameters.Paths,
    method: Annotated[str, parameters.choice_of(ESTIMATORS)] = AUTO,
    given: parameters.Given = None,
    prior: parameters.Prior = None,
    top: Annotated[int | None, typer.Option(help=_TOP_HELP)] = None,
    query: parameters.Query = None,
    json: parameters.Json = False,
    strict: parameters.Strict = False,
    **flags: Any,
) -> None:
    """Give each atom's probability over the KB's models, exact or estimated."""
    (estimator,), context = configure([ESTIMATORS.get(method)], parameters.given(flags))
    parameters.require_json_for_bulk(flags, [estimator, *ESTIMATORS.classes()], json)
    if top is not None:
        check_value("--top", top, int, Range(1, MAX_TOP))
    priors = parse_priors(prior)
    cnf = None if query is None else parse_query(query)

    inputs = Inputs(paths, strict)
    for kbs in inputs.blocks(by_memory):
        if estimator.takes_priors and not len(kbs := without_faults(kbs, inputs, weights=True)):
            continue
        evidence = gather_evidence(kbs, priors, split_literals(given, kbs))
        result = marginals_with(kbs, estimator, context, evidence)
        account_for_files(kbs, estimator, context, result, evidence)
        for row, answered in enumerate(result.answered):
            record = _record(kbs, estimator, result, row, answered)
            if answered and (top or cnf is not None):
                record |= _sentences(kbs, row, record["probabilities"], top, cnf)
            if record["status"] == status.TOO_LARGE:
                rows = np.array([row])
                cause = estimator_refusal(estimator, result.method, kbs, rows, context, evidence)
                inputs.report(f"{record['name']}: too large: {cause}")
            if json:
                say_json(record)
            else:
                _print(record, estimator, kbs.atom_names(row), query)
    inputs.finish()


def _record(
    kbs: KBBatch, estimator: Estimator, result: Marginals, row: int, answered: bool
) -> dict[str, Any]:
    record = {
        "name": kbs.source(row).name,
        "status": result.status[row],
        "method": result.method[row],
        "probabilities": result.probabilities[row, : kbs.n_atoms_of(row)] if answered else None,
        **row_details(kbs, estimator, result.diagnostics, row),
    }
    is_unknown = "backbone" in record and record["status"] != status.EXACT
    return record | ({"backbone": None} if is_unknown else {})


def _sentences(
    kbs: KBBatch, row: int, probabilities: np.ndarray, top: int | None, cnf: list[list[str]] | None
) -> dict[str, Any]:
    best, source = most_probable(probabilities, top or _QUERY_TOP), kbs.source(row)
    fields: dict[str, Any] = {"coverage": best.coverage}
    if top:
        possible, atoms = best.weights > 0, np.arange(1, len(probabilities) + 1)
        fields["assignments"] = np.where(best.values[possible], atoms, -atoms)
        fields["weights"] = best.weights[possible]
    if cnf is not None:
        clauses = resolve_cnf(cnf, len(probabilities), source.atom_names, source.name)
        fields["query"] = best.probability(clauses)
    return fields


def _print(
    record: dict[str, Any], estimator: Estimator, names: list[str], query: str | None
) -> None:
    heading, outcome = f"{record['name']}: method {record['method']}", record["status"]
    if record["probabilities"] is None:
        say(f"{heading}, {outcome}: {_NO_ANSWER[outcome]}")
        return
    if models := record.get("models"):
        heading += f", {counted(models, 'model')}"
    elif seen := record.get("models_seen"):
        heading += f", at least {counted(seen, 'model')}"
    if outcome == status.UNSETTLED:
        heading += f", unsettled: {answering(estimator, record['method']).unsettled_means}"
    if outcome == status.EXACT and "backbone" in record:
        heading += f", backbone of {counted(len(record['backbone']), 'atom')}"
    say(heading)
    cells = [f"{value:.4f}" for value in record["probabilities"]]
    errors = record.get("standard_error", np.nan)
    if np.ndim(errors) == 1 and outcome != status.EXACT and np.isfinite(errors).all():
        cells = [f"{cell} ± {error:.4f}" for cell, error in zip(cells, errors, strict=True)]
    say_table(list(zip(names, cells, strict=True)), indent="  ")

    if "coverage" in record:
        say(f"  If the atoms were independent, from {record['coverage']:.1%} of the probability:")
    for weight, literals in zip(
        record.get("weights", ()), record.get("assignments", ()), strict=True
    ):
        say(f"  {weight:.4f}   {named_literals(literals, names)}")
    if "query" in record:
        say(f"  P({query}) = {record['query']:.4f}")
