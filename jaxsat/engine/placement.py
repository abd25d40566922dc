"""Whether `device="auto"` takes a card. It does so only where that should repay its compiling.

The choice goes by a model of the native kernels' time and never by the clock, so the same call
always runs in the same place. It is made once for a whole call, before JAX is imported.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from jaxsat.core.context import AUTO, Context
from jaxsat.core.method import Method
from jaxsat.core.native import core_count, using_threads

# For each method. Starting a card and compiling a method's kernels takes up to about half of this.
_SECONDS_TO_REPAY = 20


def placed(
    context: Context, methods: Sequence[Method], n_atoms: Any, n_clauses: Any, times: int = 1
) -> Context:
    """The context for running the methods so many `times` on KBs of these sizes, which are numbers
    or arrays by KB."""
    movable = [method for method in methods if gains_from_a_card(method)]
    if context.device != AUTO or not movable:
        return context
    seconds = sum(np.sum(method._native_seconds(n_atoms, n_clauses)) for method in movable)
    with using_threads(context.threads):
        is_repaid = seconds * times / core_count() > _SECONDS_TO_REPAY * len(movable)
    vars(context := context.with_options())["_repays_a_card"] = bool(is_repaid)
    return context


def gains_from_a_card(method: Method) -> bool:
    return method._native_seconds(1, 1) > 0
