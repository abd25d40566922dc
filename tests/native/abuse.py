"""Seeded odd KBs through every native kernel, and then the same calls with damaged arrays.

`make sanitise` runs this on libraries built with the address and undefined-behaviour sanitisers.
"""

import argparse
import os
import warnings
from dataclasses import replace

import numpy as np

import jaxsat
from jaxsat.core import native
from jaxsat.io.dimacs import parse_dimacs
from jaxsat.io.export import format_dimacs
from jaxsat.kb.batch import KBBatch
from jaxsat.papers.randcspbench.formulas import draw_formulas
from jaxsat_kernels.native import library, results
from tests.native.support import CALLS, call_those_of_ops, random_clauses, recorded_calls

ODD_NUMBERS = [0, 1, -1, 2, 17, 255, -(2**31), 2**31 - 1, 1e-30, 1e30, np.inf, np.nan]
# These set how long a kernel runs, so a large value would be right but slow.
BUDGETS = ("budget", "max_steps", "sweeps", "warm_up", "most_work", "blocks", "looks")
BUDGETS += ("steps_by_type", "max_sweeps", "skipped")
TREE_SEARCHES = ("look_ahead", "list_models", "count", "sample_models", "decimate")
DAMAGES_A_CALL = 3


def odd_kbs(rng):
    sizes = rng.choice([0, 1, 2, 3, 5, 8, 9, 15, 16, 17, 21, 31, 32, 33, 70], rng.integers(1, 6))
    formulas = []
    for n in sizes.tolist():
        narrowest, widest = sorted(rng.choice([1, 2, 2, 3, 3, 3, 4, 7, 70], 2))
        widths = rng.integers(narrowest, widest + 1, rng.integers(4 * n + 1))
        clauses = random_clauses(rng, n, widths)
        repeats = [[*clause, clause[0] * int(rng.choice([-1, 1]))] for clause in clauses[:2]]
        formulas.append(clauses + repeats + [[]] * (rng.random() < 0.05))
    return jaxsat.from_clauses(formulas, sizes)


def run_everything(rng):
    warnings.filterwarnings("ignore", ".* ignores ")  # one set of options serves all
    kbs = odd_kbs(rng)
    options = {
        "dtype": str(rng.choice(["float32", "float64"])),
        "propagate": bool(rng.integers(2)),
        "xi": float(rng.choice([0.1, 0.9, 1])),
        "exact_atoms": 17,
    }
    for name, call in CALLS.items():
        result = call(kbs[kbs.n_atoms <= 21] if name == "weights" else kbs, **options)
        assert "check_failed" not in getattr(result, "reason", ())
    jaxsat.solve(kbs[kbs.n_atoms <= 21], "exact", **options)
    search_trees(kbs, rng)
    call_those_of_ops(kbs[kbs.n_atoms <= 21], options["dtype"])
    jaxsat.random_kbs(3, 9, (0, 9), (1, int(rng.integers(2, 9))), planted=bool(rng.integers(2)))
    next(draw_formulas(512, (3.0,), 1))
    text = format_dimacs(kbs[::-1], 0)
    for blocks in ([text], [text[:20], text[20:]]):
        parse_dimacs(blocks, "odd", strict=False)


def search_trees(kbs, rng):
    budget, priors = {"max_work": 10**6}, rng.choice([0.5, 0.3, 1e-100, 0])
    jaxsat.solve(kbs, "lookahead", proof=True, propagate=bool(rng.integers(2)), max_decisions=300)
    jaxsat.solve(kbs)
    assert "check_failed" not in jaxsat.solve(kbs, "survey", max_sweeps=9, max_flips=50).reason
    jaxsat.marginals(kbs, "count", priors=priors, **budget)
    halves = [
        replace(kbs.source(row), projection=tuple(range(1, n + 1, 2)))
        for row, n in enumerate(kbs.n_atoms)
    ]
    jaxsat.count(projected := KBBatch(kbs.store, kbs.ids, halves), **budget)
    assert "check_failed" not in jaxsat.models(projected, sample=9, priors=priors, **budget).status
    for request in ({"limit": 9}, {"sample": 9, "priors": priors}):
        assert "check_failed" not in jaxsat.models(kbs, **request, **budget).status


def share_large_kbs(rng):
    """Only these reach the code for many threads, and for lists in place of bits."""
    kbs = jaxsat.random_kbs(1, 30_000, 135_000, (2, 5), int(rng.integers(2**31)), planted=True)
    jaxsat.solve(kbs, "reweighted", focus=True, max_steps=12, patience=1e-3, threads=3)
    jaxsat.solve(kbs, "survey", fraction=0.2, max_sweeps=2, tolerance=1, max_flips=9999, threads=3)
    jaxsat.marginals(jaxsat.random_kbs(1, 20_000, 40_000, (3, 4)), "bp", threads=3)


def damaged(rng, arrays):
    """With one array missing, resized, of another type, or with an odd entry."""
    name = rng.choice(list(arrays))
    array, others = np.array(arrays[name]), {x: arrays[x] for x in arrays if x != name}
    kind = rng.integers(8)
    if kind == 0:
        return others
    if kind == 1:
        array = np.resize(array, rng.integers(2 * array.size + 2))
    elif kind == 2:
        array = array.astype(rng.choice([*library.TYPES, "float16"]))
    elif array.size:
        odd = np.array(rng.choice(ODD_NUMBERS[:6] if name in BUDGETS else ODD_NUMBERS))
        array.reshape(-1)[rng.integers(array.size)] = odd.astype(array.dtype)
    return others | {name: array}


def exercise(seed, rounds):
    """Gives the numbers of damaged calls that were refused, and that ran."""
    refused, survived, seen = 0, 0, set()
    for number in range(rounds):
        rng = np.random.default_rng([seed, number])
        with warnings.catch_warnings(action="ignore"), recorded_calls() as calls:
            run_everything(rng)
        for kernel, inputs, outputs in calls * DAMAGES_A_CALL:
            seen.add(kernel)
            with np.errstate(all="ignore"):
                broken = rng.random() < 0.1
                inputs, outputs = (
                    (inputs, damaged(rng, outputs)) if broken else (damaged(rng, inputs), outputs)
                )
            if kernel == "draw":  # more clauses than exist would be redrawn for ever
                inputs = inputs | {"n_atoms": 9}
            try:
                native.call(kernel, inputs, {name: np.zeros_like(x) for name, x in outputs.items()})
                survived += 1
            except (ValueError, MemoryError):
                refused += 1
    assert rounds < 10 or seen >= {*results.KERNELS, *TREE_SEARCHES}
    return refused, survived


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", help="of the libraries")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--rounds", type=int, default=40)
    arguments = parser.parse_args()
    library.FOLDERS[:] = [arguments.folder]
    library.load.cache_clear()  # importing has loaded the installed library
    library.builds.cache_clear()
    assert library.available(), f"{arguments.folder} has no library that loads"
    for name in library.available():
        os.environ[native.SETTING] = name
        assert library.load(name)._name.startswith(arguments.folder)
        share_large_kbs(np.random.default_rng(arguments.seed))
        refused, survived = exercise(arguments.seed, arguments.rounds)
        print(f"{name}: {refused:,} damaged calls were refused, and {survived:,} ran")


if __name__ == "__main__":
    main()
