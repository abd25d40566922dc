"""`python -m bench`: jaxsat's speed beside its peers, and the other figures in docs/."""

import argparse
import json
import sys
from dataclasses import replace
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from bench.settings import Settings
from bench.simulation import pretend_to_have_gpus
from jaxsat.cli.terminal import say_table
from jaxsat.core import native
from jaxsat.core.errors import JaxsatError
from jaxsat.engine import backends

_SUITES = {
    "speed": ("speed:measure", "the kernels' public calls beside their peers"),
    "backends": ("backends:compare", "the native kernels beside the JAX ones"),
    "devices": ("speed:compare_devices", "the CPU against the GPU"),
    "ops": ("traced:compare", "jaxsat.ops beside marginals, cvxpylayers and PySDD"),
    "dynamics": ("dynamics:compare", "a Dynamics beside its rule in a hand-written vmap and scan"),
    "dealing": ("gpu.dealing:dealing", "how four simulated GPUs share a sweep"),
    "costs": (
        "gpu.costs:costs",
        "each JAX kernel's launches, bytes and waits on an A100; see make gpu",
    ),
    "compile": ("gpu.compiling:check", "compiles all for an A100 and an H100; see make gpu"),
    "kernels": ("kernels:rates", "each kernel's arithmetic rate, and what limits it"),
    "scaling": ("scaling:growth", "cost at ten times the count, and the literals"),
    "startup": ("scaling:startup", "the commands' first seconds"),
    "sweeps": ("sweeps:overhead", "a sweep beside the same calls without it"),
    "repeats": ("sweeps:repeats", "100 runs of each KB, beside the solving alone"),
    "guessing": ("coverage:guessing", "blind guessing's time to solution, beside its closed form"),
    "coverage": ("coverage:intervals", "how often the analyses' intervals hold a known truth"),
    "labels": ("sweeps:labelling", "a million KBs with their counts and probabilities"),
    "memory": ("memory:commands", "a run and a sweep as their counts grow"),
    "solvers": ("solvers:compare", "every solver beside MiniSat and CaDiCaL"),
    "verdicts": ("verdicts:compare", "auto beside them to 200 atoms; with --files, beside cdcl"),
    "counting": ("counting:compare", "exact probabilities beside Ganak, also with --files"),
    "circuits": ("counting:circuits", "count beside Ganak alone, on circuits"),
    "reach": ("counting:reach", "the sizes and ratios that are counted by default"),
    "samples": ("counting:samples", "drawn models against the listed ones"),
    "reweighted": (
        "solvers:reweighted",
        "its solve rate and time to 250 atoms, beside two rivals'",
    ),
    "race": ("race:race", "the same on hard and large KBs, beside probSAT, survey and auto"),
    "benchmark": ("race:benchmark", "RandCSPBench at 1,024 and 4,096 atoms"),
    "growth": ("race:growth", "each method's time against the atoms"),
    "million": ("race:million", "time and memory on one KB of a million atoms"),
    "rivals": ("rivals:exponents", "the growth of memcomputing and ctds, beside the published"),
    "starts": (
        "rivals:first_of_sixteen",
        "the steps of reweighted and memcomputing, from 16 starts",
    ),
    "agreement": ("solvers:agreement", "every solver's verdicts against CaDiCaL's"),
    "descent": ("quality:descent", "solve rates and norms"),
    "centres": ("quality:centres", "accuracy against Clarabel"),
    "estimators": ("estimators:compare", "error and cost"),
    "sizes": ("estimators:by_size", "their errors from 5 to 150 atoms"),
    "sampling": ("sampling:errors", "corners and population beside bp, also with --files"),
    "samplers": ("sampling:peers", "the same beside CMSGen and ApproxMC"),
    "honesty": ("sampling:honesty", "how often their converged answers are wrong"),
    "uncounted": ("sampling:beyond_counting", "two seeds of auto where counting fails"),
    "trade-off": ("sampling:trade_off", "the estimators' error against their time"),
    "calibrate": ("estimators:calibrate", "refits the estimator calibrated"),
}
_SIMULATED_GPUS = {"dealing": 4, "costs": 1, "compile": 1}
_WORK = ("analytic", "mve", "lp", "descent", "exact")  # these have peers
_PEERLESS = ("reweighted", "walksat", "dpll", "p-center", "sample", "bp", "corners", "population")


def main() -> None:
    arguments, settings = _parse()
    if arguments.suite in _SIMULATED_GPUS:
        pretend_to_have_gpus(_SIMULATED_GPUS[arguments.suite])
        settings = replace(settings, device="cpu", backend="jax")
    try:
        backends.require_available(settings.context)
        where = (
            replace(settings, device="gpu", backend="jax")
            if arguments.suite == "devices"
            else settings
        )
        device = backends.describe_device(where.context)
        if backends.runs_natively(where.context):
            device += f", {native.instruction_set()}"
        if arguments.plot:
            from bench import chart

            chart.check(arguments.plot)
        rows = _run(arguments.suite or "speed", settings, device, arguments.json)
        if arguments.plot:
            charts = {"trade-off": chart.draw_trade_off, "growth": chart.draw_growth}
            charts.get(arguments.suite, chart.draw)(rows, device, arguments.plot)
        if not arguments.suite and backends.runs_natively(settings.context):
            _run("backends", settings, device, arguments.json)
    except ModuleNotFoundError as error:
        sys.exit(f"error: this suite needs {error.name}; run pip install '.[bench]'")
    except JaxsatError as error:
        sys.exit(f"error: {error}")


def _run(suite: str, settings: Settings, device: str, as_json: bool) -> list[dict[str, Any]]:
    print(f"{suite}, on {device}; takes minutes", file=sys.stderr)
    rows = []
    for row in resolve_name(f"bench.{_SUITES[suite][0]}")(settings):
        rows.append(row)
        if as_json:
            print(json.dumps(row | {"device": device}), flush=True)
        else:
            print(
                f"measured {len(rows)}: {', '.join(map(str, [*row.values()][:3]))}", file=sys.stderr
            )
    if rows and not as_json:
        keys = list(dict.fromkeys(key for row in rows for key in row))
        say_table([keys, *([_cell(row.get(key)) for key in keys] for row in rows)])
    return rows


def _parse() -> tuple[argparse.Namespace, Settings]:
    listed = "\n".join(f"  {name:<12}{about}" for name, (_, about) in _SUITES.items())
    parser = argparse.ArgumentParser(
        prog="python -m bench",
        description=f"{__doc__}\n\nsuites:\n{listed}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("suite", nargs="?", choices=_SUITES, metavar="SUITE", help="by default speed and backends")
    add("--scale", type=float, default=1, help="multiplies the numbers of KBs")
    add("--seed", type=int, default=2026)
    add("--json", action="store_true", help="print one JSON object a line")
    add("--files", nargs="+", default=[], help="KBs, for the suites that take some")
    add = parser.add_argument_group(
        "for speed, backends, devices, kernels and scaling"
    ).add_argument
    add("--device", default="auto", choices=("auto", "cpu", "gpu"))
    add("--backend", default="auto", choices=("auto", "native", "jax"))
    add("--atoms", type=int, nargs="+", default=[], help="by default 5 and 20")
    add("--clauses", type=int, nargs="+", default=[], help="for each --atoms; by default 4n")
    add("--work", nargs="+", default=[], choices=(*_WORK, *_PEERLESS, "run"))
    add("--alone", action="store_true", help="without the peers")
    add("--plot", type=Path, help="a PNG, SVG or PDF file")
    given = parser.parse_args()
    if not 0.001 <= given.scale <= 1000 or given.seed < 0:
        parser.error("--scale must be from 0.001 to 1000, and --seed at least 0")
    clauses = given.clauses or [4 * n for n in given.atoms]
    if len(clauses) != len(given.atoms) or not all(4 <= n <= 500 for n in given.atoms):
        parser.error("--atoms go from 4 to 500, and --clauses needs as many values")
    if given.plot and given.suite not in (None, "speed", "devices", "trade-off", "growth"):
        parser.error("--plot is for speed, devices, trade-off and growth")
    sizes = list(zip(given.atoms, clauses, strict=True))
    return given, Settings(
        given.seed,
        given.scale,
        given.device,
        given.backend,
        sizes,
        given.work,
        given.files,
        given.alone,
    )


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
    return "-" if value is None else str(value)


if __name__ == "__main__":
    main()
