"""Compiles the JAX code for real cards, and checks what can be checked without running it.

Each kernel gets the largest chunk that the card's memory would give it.
"""

import sys
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from functools import partial
from itertools import product
from typing import Any, NamedTuple
from unittest.mock import patch

import jax
import numpy as np

import jaxsat
from bench.gpu.cards import A100, H100, Card
from bench.gpu.costs import peak_bytes
from bench.gpu.counting import Program
from bench.settings import Settings
from jaxsat import ops
from jaxsat.cli.doctor.checks import all_checks
from jaxsat.core.errors import DeviceError
from jaxsat.engine import devices, dispatch, jax_runner
from jaxsat.engine.kernel import JaxForm, Kernel
from jaxsat.kb.store import ClauseStore
from jaxsat.regions import layouts
from jaxsat.solvers.dpll import counting_kernel

_DTYPES = ("float32", "float64")
_CHUNKS_AT_ONCE = 2  # on a device: one runs while the next is prepared
_MANY = 1 << 18  # KBs, which fill the largest chunk


class Sighting(NamedTuple):
    """A kernel, and KBs that a call gave it."""

    form: JaxForm
    store: ClauseStore
    rows: np.ndarray
    dtype: str


class _Seen(Exception):
    """Ends a call at a kernel that has no native form to answer in its place."""


def check(settings: Settings) -> Iterator[dict[str, Any]]:
    """With `--work run`, only the main job's kernels, each card in one of the float types."""
    is_brief, rows = settings.work == ["run"], []
    pairs = zip((A100, H100), _DTYPES, strict=True) if is_brief else product((A100, H100), _DTYPES)
    for card, dtype in pairs:
        calls = _main_job(dtype) if is_brief else every_call(dtype)
        for row in _kernel_rows(card, sightings(calls)):
            rows.append(row)
            yield row
        for name, function in ({} if is_brief else _operations()).items():
            rows.append(_operation_row(card, dtype, name, function))
            yield rows[-1]
    if failed := [row for row in rows if row["fault"]]:
        for row in failed:
            print(*(row[x] for x in ("code", "card", "dtype", "fault")), sep=": ", file=sys.stderr)
        raise DeviceError(f"{len(failed)} of {len(rows)} programs are not fit for their card")


def sightings(calls: list[Callable[[], Any]]) -> list[Sighting]:
    """The JAX kernels that the calls would run on a GPU. The native forms answer meanwhile, so
    nothing is compiled for the CPU."""
    seen: list[Sighting] = []
    by_native_form: dict[int, Kernel] = {}

    def remember(kernel: Kernel, *fields: Any, init: Any = Kernel.__init__, **named: Any) -> None:
        init(kernel, *fields, **named)
        by_native_form[id(kernel.native)] = kernel

    def natively(form: Any, *given: Any, run: Any = dispatch.run_natively) -> Any:
        seen.append(Sighting(by_native_form[id(form)].jax(), *given[:3]))
        return run(form, *given)

    def in_jax(form: JaxForm, store: ClauseStore, rows: np.ndarray, *rest: Any) -> None:
        seen.append(Sighting(form, store, rows, rest[1]))
        raise _Seen

    with ExitStack() as stack, warnings.catch_warnings(action="ignore"):
        for owner, name, value in (
            (Kernel, "__init__", remember),
            (dispatch, "run_natively", natively),
            (jax_runner, "run_in_jax", in_jax),
            (layouts, "runs_natively", lambda _: False),
            (layouts, "is_on_cpu", lambda _: False),
        ):
            stack.enter_context(patch.object(owner, name, value))
        for call in calls:
            with suppress(_Seen):
                call()
    return seen


def _main_job(dtype: str) -> list[Callable[[], Any]]:
    return [partial(jaxsat.run, jaxsat.random_kbs(50, 20, 91), dtype=dtype)]


def every_call(dtype: str) -> list[Callable[[], Any]]:
    small, middling = jaxsat.random_kbs(2, 20, 60), jaxsat.random_kbs(1, 200, 800)
    large = jaxsat.random_kbs(1, 20_000, 60_000)
    cramped = jaxsat.from_clauses([[[1], *large.clauses(0)]])
    solve, estimate = (partial(x, dtype=dtype) for x in (jaxsat.solve, jaxsat.marginals))
    checks = (check for name, check in all_checks().items() if not name.startswith("ops"))
    counter = (counting_kernel(9).jax(), small.store, small.ids, "cpu", "float32")
    return [
        *_main_job(dtype),
        *(partial(x.run, x.kbs(2), dtype=dtype) for x in checks if "jax" in x.backends),
        partial(solve, small, "poincare", path=True, max_steps=50),
        partial(solve, small, "poincare", optimiser="adam"),
        partial(solve, large, "poincare", max_steps=1),
        partial(solve, large, "reweighted", max_steps=1),
        partial(estimate, small, "analytic", priors=0.3),
        partial(estimate, middling, "chop-mean"),
        partial(estimate, cramped, "analytic", propagate=False),
        lambda: jax_runner.run_in_jax(*counter, None),
    ]


def _kernel_rows(card: Card, seen: list[Sighting]) -> Iterator[dict[str, Any]]:
    with patch.object(devices, "_USUAL_MEMORY", card.memory):
        budget = devices.budget_of(jax.devices())
    done = set()
    for form, store, rows, dtype in seen:
        job = jax_runner.Job(form, store, dtype, budget.is_accelerator)
        task = job.tasks(np.repeat(rows[0], _MANY), budget, [card.device])[0]
        is_wide = task.bucket.atoms > 150
        if (key := (form.function, form.constants, is_wide, dtype)) not in done:
            done.add(key)
            row = {"code": form.function.__name__, "atoms": task.bucket.atoms, "KBs": task.lanes}
            yield row | _compiled(card, dtype, partial(job.executables, task))


def _operations() -> dict[str, Callable[[Any, Any], Any]]:
    """Functions of a KB's literals and a number for each atom."""

    def of_kb(function: Any, n_atoms: int = 20) -> Any:
        return lambda literals, numbers: function(literals, n_atoms, numbers[0])

    def slope(literals: Any, numbers: Any, n_atoms: int = 20) -> Any:
        centre = partial(ops.analytic_centre, literals, n_atoms)
        return jax.grad(lambda xi: centre(xi).probabilities.sum())(numbers[0])

    functions = {name: of_kb(getattr(ops, name)) for name in ("mve", "hyperplanes", "hyperspheres")}
    for name in ("cube_to_ball", "ball_to_cube", "ball_to_half_space", "half_space_to_ball"):
        functions[name] = lambda _, x, name=name: getattr(ops, name)(x)
    functions |= {
        "analytic_centre": slope,
        "analytic_centre, no matrix": partial(slope, n_atoms=2000),
        "belief_propagation": lambda literals, x: ops.belief_propagation(literals, 20, x),
        "descend": lambda literals, x: ops.descend(literals, 20, t=x[0]),
        "hyperbolic_distance": lambda _, x: ops.hyperbolic_distance(x, -x),
        "log_probability": jax.grad(lambda literals, x: ops.log_probability(literals, 20, x), 1),
    }
    assert functions.keys() >= {name for name in ops.__all__ if name.islower()}
    return functions


def _operation_row(card: Card, dtype: str, name: str, function: Any) -> dict[str, Any]:
    def compile_it() -> list[Any]:
        on_card = partial(
            jax.ShapeDtypeStruct, sharding=jax.sharding.SingleDeviceSharding(card.device)
        )
        with jax.enable_x64(dtype == "float64"):
            shapes = on_card((256, 91, 3), np.int32), on_card((256, 20), dtype)
            return [jax.jit(jax.vmap(function)).lower(*shapes).compile()]

    return {"code": f"ops.{name}", "KBs": 256} | _compiled(card, dtype, compile_it)


def _compiled(card: Card, dtype: str, compile_it: Callable[[], Any]) -> dict[str, Any]:
    row, started = {"card": card.name, "dtype": dtype}, time.perf_counter()
    try:
        executables = [x for x in compile_it() if x]
    except Exception as error:
        return row | {"fault": f"{type(error).__name__}: {error}"[:300]}
    share, fault = max(map(peak_bytes, executables)) / card.memory, None
    if any(Program(x.as_text()).has_conditional_in_a_loop() for x in executables):
        fault = "a loop holds a conditional"
    if _CHUNKS_AT_ONCE * share > 1:
        fault = "two chunks do not fit the memory"
    return row | {
        "compile s": time.perf_counter() - started,
        "memory %": 100 * share,
        "fault": fault,
    }
