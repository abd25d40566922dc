"""Launches, bytes and waits, from the text of a program that was compiled for a GPU.

A loop counts as often as XLA knows that it runs, or else as often as it ran on a CPU.
"""

import math
import re
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import count
from typing import Any, NamedTuple
from unittest.mock import patch

import jax
from jax import lax

_COMPUTATION = re.compile(r"^(?:ENTRY )?%(\S+) \(.*?\{$(.*?)^}", re.M | re.S)
_INSTRUCTION = re.compile(r"^ +(?:ROOT )?%(\S+) = (.*?) ([a-z-]+)\((.*?)\)(.*)$", re.M)
_ARRAY = re.compile(r"\b[a-z]+(\d*)\[([\d,]*)\]")
# These name or regroup memory, and launch nothing.
_FREE = {"parameter", "constant", "tuple", "get-tuple-element", "bitcast", "opt-barrier"}


class Instruction(NamedTuple):
    kind: str
    size: int  # the bytes of its operands and its result
    attributes: str

    def callees(self) -> list[str]:
        names = (
            r"(?:body|condition|to_apply|true_computation|false_computation|branch_computations)"
        )
        found = re.findall(names + r"=(\{.*?\}|%[\w.-]+)", self.attributes)
        return re.findall(r"%([\w.-]+)", " ".join(found))


class Program:
    def __init__(self, text: str) -> None:
        self._computations = {x: _instructions(body) for x, body in _COMPUTATION.findall(text)}
        self._entry = re.findall(r"^ENTRY %(\S+)", text, re.M)[0]

    def counts(self, turns: Counter[str], calls: int = 1) -> Counter[str]:
        """`launches`, `bytes` and `waits`. Both branches of a conditional count."""
        total: Counter[str] = Counter()
        for instruction, runs, inner_runs in self._walk(self._entry, calls, turns):
            if instruction.kind == "conditional":
                total["waits"] += runs
            elif instruction.kind == "while" and _known_length(instruction) is None:
                total["waits"] += inner_runs + runs
            elif instruction.kind not in _FREE | {"while", "call"}:
                total.update(launches=runs, bytes=runs * instruction.size)
        return total

    def has_conditional_in_a_loop(self) -> bool:
        never: Counter[str] = Counter()
        return any(
            inner.kind == "conditional"
            for loop, *_ in self._walk(self._entry, 1, never)
            if loop.kind == "while"
            for name in loop.callees()
            for inner, *_ in self._walk(name, 1, never)
        )

    def _walk(
        self, name: str, runs: int, turns: Counter[str]
    ) -> Iterator[tuple[Instruction, int, int]]:
        """Each instruction, how often it runs, and how often what it calls does."""
        for instruction in self._computations[name]:
            inner_runs, callees = runs, []
            if instruction.kind in ("while", "call", "conditional"):
                callees = instruction.callees()
            if instruction.kind == "while" and (length := _known_length(instruction)) is not None:
                inner_runs, callees = (
                    runs * length,
                    re.findall(r"body=%([\w.-]+)", instruction.attributes),
                )
            elif instruction.kind == "while":
                inner_runs = turns[["", *re.findall(r"loop\d+", instruction.attributes)][-1]]
            yield instruction, runs, inner_runs
            for callee in callees:
                yield from self._walk(callee, inner_runs, turns)


@contextmanager
def naming_loops(turns: Counter[str] | None = None) -> Iterator[None]:
    """The loops of unknown length that are traced meanwhile get names, in their order. With
    `turns`, they also count there as they run."""
    numbers, while_loop, fori_loop = count(), lax.while_loop, lax.fori_loop

    def named(loop: Callable[..., Any], body: Callable[..., Any], start: Any) -> Any:
        name = f"loop{next(numbers)}"

        def turn(*carry: Any) -> Any:
            if turns is not None:
                jax.debug.callback(lambda: turns.update([name]))
            return body(*carry)

        with jax.named_scope(name):
            return loop(turn, start)

    def named_while(more: Any, body: Any, start: Any) -> Any:
        return named(partial(while_loop, more), body, start)

    def named_for(low: Any, high: Any, body: Any, start: Any, **options: Any) -> Any:
        loop: Any = partial(fori_loop, low, high, **options)
        return loop(body, start) if isinstance(high, int) else named(loop, body, start)

    with patch.object(lax, "while_loop", named_while), patch.object(lax, "fori_loop", named_for):
        yield


def _instructions(body: str) -> list[Instruction]:
    found = _INSTRUCTION.findall(re.sub(r"/\*.*?\*/", "", body))
    sizes = {name: _bytes(shape) for name, shape, *_ in found}
    listed = []
    for name, shape, kind, operands, attributes in found:
        # After a library's result comes its scratch space, which is mostly never touched.
        result = _bytes(shape.partition("}")[0]) if kind == "custom-call" else sizes[name]
        read = sum(sizes[x] for x in set(re.findall(r"%([\w.-]+)", operands)))
        listed.append(Instruction(kind, read + result, attributes))
    return listed


def _bytes(shape: str) -> int:
    arrays = _ARRAY.findall(shape)
    return sum(
        int(bits or 8) // 8 * math.prod(map(int, re.findall(r"\d+", x))) for bits, x in arrays
    )


def _known_length(loop: Instruction) -> int | None:
    found = re.search(r'known_trip_count":\{"n":"(\d+)', loop.attributes)
    return int(found[1]) if found else None
