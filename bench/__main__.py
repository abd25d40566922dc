"""`python -m bench`: the measured figures in docs/."""

import argparse
import json
import sys
from functools import partial
from importlib.util import find_spec
from typing import Any

from jaxsat.batching.devices import describe, find_devices
from jaxsat.cli.terminal import say, say_table

_WORK = ("descent", "analytic", "mve", "lp")
_SUITES = "speed descent centres memory solvers reweighted agreement estimators calibrate"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench", description=__doc__)
    parser.add_argument("suite", nargs="?", default="speed", choices=_SUITES.split())
    parser.add_argument("--work", action="append", default=[], choices=_WORK, help="for speed")
    parser.add_argument(
        "--files", nargs="+", default=[], help="more KBs, for estimators or agreement"
    )
    parser.add_argument("--seed", type=int, default=2026)
    parser.add_argument("--scale", type=float, default=1, help="multiplies the numbers of KBs")
    parser.add_argument("--json", action="store_true", help="print one JSON object a line")
    arguments = parser.parse_args()
    if not 0.001 <= arguments.scale <= 1000 or arguments.seed < 0:
        parser.error("--scale must be from 0.001 to 1000, and --seed at least 0")
    if missing := [name for name in ("clarabel", "cvxpy", "highspy") if not find_spec(name)]:
        sys.exit(f"error: {' and '.join(missing)} missing; run pip install '.[bench]'")

    from bench import estimators, quality, solvers, speed

    suites: dict[str, Any] = {
        "speed": partial(speed.measure, only=arguments.work),
        "descent": quality.descent,
        "centres": quality.centres,
        "solvers": solvers.compare,
        "reweighted": solvers.reweighted,
        "agreement": partial(solvers.agreement, files=arguments.files),
        "memory": quality.memory,
        "estimators": partial(estimators.compare, files=arguments.files),
        "calibrate": estimators.calibrate,
    }
    measure = suites[arguments.suite]
    print(f"{arguments.suite}, on {describe(find_devices('auto'))}; takes minutes", file=sys.stderr)
    rows = list(measure(arguments.seed, arguments.scale))
    if arguments.json:
        for row in rows:
            print(json.dumps(row))
    elif arguments.suite == "speed":  # too wide for columns
        for row in rows:
            say_table([(name, _cell(value)) for name, value in row.items()])
            say()
    else:
        say_table([list(rows[0]), *([_cell(value) for value in row.values()] for row in rows)])


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if value >= 1000 else f"{value:.4g}"
    return str(value)


if __name__ == "__main__":
    main()
