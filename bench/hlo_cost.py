"""XLA's cost analysis of a compiled program, with every loop counted as often as it ran.

XLA counts a loop's body once. So each body is analysed by itself as well, and multiplied by the
length that XLA knows, or else by a count taken while the program ran.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from itertools import count
from typing import Any
from unittest.mock import patch

import jax
import numpy as np
from jax import lax
from jaxlib import _hlo, _jax  # type: ignore[attr-defined]

_COMPUTATION = re.compile(r"^(?:ENTRY )?(%(\S+) \(.*?^})", re.M | re.S)
_LAPACK = re.compile(r"= \(?f\d+\[(\d+),(\d+)\].*lapack_.(potrf|trsm)")
_numbers = count()


@contextmanager
def counting_loops() -> Iterator[Counter[str]]:
    """Programs traced meanwhile count the turns of each loop of unknown length, by its name."""
    turns: Counter[str] = Counter()
    while_loop, fori_loop = lax.while_loop, lax.fori_loop

    def counted(loop: Callable[..., Any], body: Callable[..., Any], start: Any) -> Any:
        name = f"loop{next(_numbers)}"

        def turn(*carry: Any) -> Any:
            jax.debug.callback(lambda: turns.update([name]))
            return body(*carry)

        with jax.named_scope(name):
            return loop(turn, start)

    def while_counted(more: Any, body: Any, start: Any) -> Any:
        return counted(partial(while_loop, more), body, start)

    def for_counted(low: Any, high: Any, body: Any, start: Any) -> Any:
        loop = partial(fori_loop, low, high)
        return loop(body, start) if isinstance(high, int) else counted(loop, body, start)

    with (
        patch.object(lax, "while_loop", while_counted),
        patch.object(lax, "fori_loop", for_counted),
    ):
        yield turns


def cost_of(text: str, turns: Counter[str]) -> np.ndarray:
    """Operations, bytes, and the turns of loops of unknown length."""
    computations = {name: whole for whole, name in _COMPUTATION.findall(text)}
    names, client = list(computations), jax.devices()[0].client

    @cache
    def once(name: str) -> np.ndarray:
        earlier = "\n".join(computations[x] for x in names[: names.index(name)])
        own = re.sub(r", metadata={.*?}", "", f"{earlier}\nENTRY {computations[name]}")
        found = _jax.hlo_module_cost_analysis(
            client, _hlo.hlo_module_from_text(f"HloModule m\n{own}")
        )
        operations = found.get("flops", 0) + found.get("transcendentals", 0)
        return np.array([operations, found.get("bytes accessed", 0), 0])

    def total(name: str, runs: float) -> np.ndarray:
        cost = runs * once(name)
        for line in computations[name].splitlines():
            if match := _LAPACK.search(line):  # XLA cannot look into a library
                rows, columns = int(match[1]), int(match[2])
                operations = rows * columns**2 / (3 if match[3] == "potrf" else 1)
                cost += runs * np.array([operations, 4 * (2 * rows + columns) * columns, 0])
            if match := re.search(r" (?:while|call)\(.*(?:body|to_apply)=%([\w.-]+)", line):
                known = re.search(r'known_trip_count":{"n":"(\d+)', line)
                own = runs * int(known[1]) if known else runs
                if " while(" in line and not known:
                    own = turns[re.findall(r"loop\d+", line.partition("op_name")[2])[-1]]
                    cost[2] += own
                cost += total(match[1], own) - runs * once(match[1])
        return cost

    return total(names[-1], 1)
