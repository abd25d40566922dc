"""`jaxsat count`."""

import decimal
from typing import Any

from jaxsat import status
from jaxsat.cli import parameters
from jaxsat.cli.evidence import parse_priors, split_literals, with_sound_weights
from jaxsat.cli.inputs import Inputs
from jaxsat.cli.terminal import say, say_json
from jaxsat.enumeration.counts import Counts, totals_of, weigh
from jaxsat.experiments.streams import by_memory
from jaxsat.limits import COUNTING as COUNTING_LIMIT
from jaxsat.options import COUNTING, parse_options

_VERDICTS = {status.EXACT: "SATISFIABLE", status.UNSAT: "UNSATISFIABLE"}
_ANY_SIZE = decimal.Context(30, Emin=decimal.MIN_EMIN, Emax=decimal.MAX_EMAX)


@parameters.with_options(["backend", "timeout", COUNTING])
def count(
    paths: parameters.Paths,
    given: parameters.Given = None,
    prior: parameters.Prior = None,
    json: parameters.Json = False,
    strict: parameters.Strict = False,
    **flags: Any,
) -> None:
    """Count each KB's models exactly, with the weights and the projection that its file gives."""
    options, priors = parse_options(parameters.given(flags)), parse_priors(prior)
    inputs = Inputs(paths, strict)
    for kbs in inputs.blocks(by_memory):
        kbs = with_sound_weights(kbs, inputs)
        totals = totals_of(kbs, options, weigh(kbs, priors, split_literals(given, kbs)))
        counts = Counts.of(totals)
        for row, name in enumerate(kbs.names):
            source = kbs.source(row)
            is_weighted = bool(source.weights or priors)
            record = {
                "name": name,
                "status": counts.status[row],
                "count": counts.counts[row],
                "type": "p" * (source.projection is not None) + "w" * is_weighted + "mc",
                "weighted": counts.weighted[row] if is_weighted else None,
                "log10": counts.log10[row],
            }
            if record["status"] == status.TOO_LARGE:
                inputs.report(f"{name}: too large: {COUNTING_LIMIT.text}")
            weight = _scientific(totals.fraction[row], totals.power[row]) if is_weighted else None
            if json:
                say_json(record)
            elif inputs.is_one_file:
                _print_competition_lines(record, weight)
            elif record["count"] is None:
                say(f"{record['status']}  {name}")
            else:
                say(f"{record['count']}  {name}" + f"  (weight {weight})" * is_weighted)
    inputs.finish()


def _scientific(fraction: float, power: int) -> str:
    """With the digits that are free of rounding, and an exponent of any size."""
    value = _ANY_SIZE.multiply(decimal.Decimal(fraction), _ANY_SIZE.power(2, int(power)))
    digits, _, exponent = f"{value:.14e}".partition("e")
    return f"{digits}e{int(exponent) if fraction else 0:+03d}"


def _print_competition_lines(record: dict[str, Any], weight: str | None) -> None:
    say(f"s {_VERDICTS.get(record['status'], 'UNKNOWN')}")
    say(f"c s type {record['type']}")
    if record["count"] is None:
        return
    say(f"c s log10-estimate {record['log10']:.15g}")
    say(f"c s exact double prec-sci {weight}" if weight else f"c s exact arb int {record['count']}")
