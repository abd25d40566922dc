"""How the rival dynamics' work grows with the atoms, beside what their authors published."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import jaxsat
from bench.settings import Settings

# Barthel's KBs: the ratio, the sizes, and the published exponent of the median steps.
_MEMCOMPUTING = (
    (8, (100, 300, 1000, 3000), 0.46),
    (7, (100, 300, 1000, 3000), 0.48),
    (6, (100, 300, 1000, 3000), 0.63),
    (5, (100, 200, 400), 1.00),
)
_CTDS_SIZES, _STARTS = (20, 30, 45, 70), 16


def exponents(settings: Settings) -> Iterator[dict[str, Any]]:
    for ratio, sizes, published in _MEMCOMPUTING:
        draws = (
            jaxsat.random_kbs(
                settings.count(40), n, ratio * n, seed=settings.seed, family="barthel"
            )
            for n in sizes
        )
        medians = [_median(jaxsat.solve(kbs, "memcomputing"), "steps") for kbs in draws]
        yield _row(f"memcomputing's steps, barthel {ratio}", sizes, medians, published)
    for power in (1, 2):
        draws = (
            jaxsat.random_kbs(
                settings.count(100), n, round(4.25 * n), 3, settings.seed, satisfiable=True
            )
            for n in _CTDS_SIZES
        )
        results = (jaxsat.solve(kbs, "ctds", growth_power=power, max_steps=3000) for kbs in draws)
        medians = [_median(result, "analog_time") for result in results]
        yield _row(f"ctds's analog time, power {power}", _CTDS_SIZES, medians, "polynomial")


def first_of_sixteen(settings: Settings) -> Iterator[dict[str, Any]]:
    """Steps to the first model among 16 starts, on Barthel's KBs of 10,000 atoms at the ratio 5.
    `memcomputing` is stopped at four times the steps of `reweighted`."""
    count = max(round(3 * settings.scale), 1)
    kbs = jaxsat.random_kbs(count, 10_000, 50_000, seed=settings.seed, family="barthel")
    for row in range(len(kbs)):
        ours = jaxsat.solve(kbs[row], "reweighted", repeats=_STARTS).diagnostics
        budget = 4 * int(ours["steps"].min())
        rival = jaxsat.solve(kbs[row], "memcomputing", repeats=_STARTS, max_steps=budget)
        yield {
            "KB": row,
            "reweighted, first": int(ours["steps"].min()),
            "median": int(np.median(ours["steps"])),
            "its seconds": float(np.median(ours["seconds"])),
            "memcomputing, first": "over " * ("sat" not in rival.status)
            + f"{rival.diagnostics['steps'].min():,}",
        }


def _median(result: jaxsat.Verdicts, name: str) -> float:
    return float(np.median(np.where(result.status == "sat", result.diagnostics[name], np.inf)))


def _row(name: str, sizes: tuple[int, ...], medians: list[float], published: Any) -> dict[str, Any]:
    return {
        "measure": name,
        "atoms": " ".join(map(str, sizes)),
        "medians": " ".join(f"{x:.0f}" for x in medians),
        "exponent": float(np.polyfit(np.log(sizes), np.log(medians), 1)[0]),
        "published": published,
    }
