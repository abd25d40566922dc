"""Local search, batched."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, Literal, get_args

import numpy as np

from jaxsat.core.context import UNLIMITED, Context
from jaxsat.core.limits import LINEAR, QUADRATIC, QUADRATIC_ATOMS, QUADRATIC_CLAUSES, Limit
from jaxsat.core.method import Diagnostic, Propagating, SelfCheck
from jaxsat.core.native import key_halves
from jaxsat.core.options import option, without
from jaxsat.core.randomness import Stream, derive, uniform
from jaxsat.core.reports import Report
from jaxsat.engine.backends import NATIVE
from jaxsat.engine.buckets import Bucket
from jaxsat.engine.kernel import JaxForm, Kernel, NativeForm
from jaxsat.engine.trees import searches_natively
from jaxsat.kb.batch import KBBatch
from jaxsat.kb.store import ClauseStore
from jaxsat.solvers.base import BEST, MOST_STEPS, Solver
from jaxsat.solvers.searching import Route, run_search

Rule = Literal["lecture", "probsat", "skc", "fms"]
RULES = get_args(Rule)
# By the widest clause. probSAT (Balint and Schöning, 2012) has a power up to 3, and a base beyond.
_POWER, _BASES = 2.38, np.array([1, 1, 1, 1, 3.0, 3.7, 5.1, 5.4])
_FMS_NOISES = np.array([0.37, 0.37, 0.37, 0.37, 0.293, 0.22, 0.17, 0.13])
_NOISES = {"lecture": 0.5, "skc": 0.567}
MOST_FLIPS, _NO_LIMIT = 10**15, np.inf  # the native form counts in int64


class Walksat(Solver, Propagating):
    """Local search.

    It flips an atom of a random broken clause until none is broken, and never restarts. An atom's
    *breaks* are the clauses that its flip would make false. The `rule` chooses the atom:

    - `lecture`: with the chance `noise` a random one, and otherwise one that leaves the most
      clauses true.
    - `skc`, which papers mean by WalkSAT: one without breaks, if there is one. Otherwise with the
      chance `noise` a random one, or else one with the fewest.
    - `probsat`: one with b breaks has the weight (1 + b)^−2.38. If the KB has clauses of 4, 5, 6 or
      more literals, it is 3^−b, 3.7^−b, 5.1^−b or 5.4^−b.
    - `fms`, focused Metropolis search: a random one, flipped with the chance min(1, η^Δ), where Δ
      is the rise in broken clauses. The default η past width 4 is a guess.

    The default budget is at least 1,000 flips, and past 1,000 atoms 10,000n, up to 10⁹. One KB uses
    one core. Past 2,048 clauses the two back ends take different flips.

    >>> import jaxsat
    >>> kbs = jaxsat.from_clauses([[[1, 2], [-1, 2], [1, -2]]])
    >>> jaxsat.solve(kbs, jaxsat.methods.Walksat(rule="probsat")).model.tolist()
    [[1, 2]]
    """

    rule: Rule = option("lecture", "How to choose the atom to flip.")
    noise: float | None = option(
        None,
        "The chance of a random flip: by default 0.5 for lecture and 0.567 for skc. For fms it is "
        "η: by default 0.37 for 3-SAT and 0.293 for 4-SAT.",
        at_least=0,
        at_most=1,
    )
    max_flips: int | None = option(
        None,
        "Most flips: by default 10n² up to 1,000 atoms, or no limit with a timeout.",
        at_least=0,
        at_most=MOST_FLIPS,
    )

    revision, _unchanged_within = 2, {1: Limit(clauses=2048)}
    diagnostics = {
        "flips": Diagnostic(int, "flips", "The atoms that it flipped, or under fms tried to.")
    } | BEST
    size_limit = replace(
        LINEAR,
        text=f"{LINEAR}. There walksat takes {QUADRATIC_ATOMS:,} atoms and "
        f"{QUADRATIC_CLAUSES:,} clauses",
    )
    can_refute, is_slow = True, False
    context_keys = "device backend seed timeout"
    self_checks = (SelfCheck("walksat", allowed_error=0.05),)

    def in_effect(self) -> dict[str, Any]:
        options = super().in_effect() | {"noise": self._noise}
        return without(options, noise=self.rule == "probsat")

    @property
    def _noise(self) -> float | None:
        """None if it depends on the KB."""
        return _NOISES.get(self.rule) if self.noise is None else self.noise

    def solve(self, kbs: KBBatch, context: Context, most_flips: Any = None) -> Report:
        """`most_flips` is one budget, or one per KB, in place of `max_flips`."""
        keys = derive(context.seed, Stream.WALKSAT, kbs.run_ids)

        def inputs(chunk: ClauseStore, rows: np.ndarray, _: Bucket) -> dict[str, Any]:
            widest = np.minimum(chunk.max_widths(), len(_BASES) - 1)
            usual = 10 * np.maximum(chunk.n_atoms, 10) * np.clip(chunk.n_atoms, 10, 1000)
            budget = context.budget(self.max_flips, np.minimum(usual, MOST_STEPS), _NO_LIMIT)
            if most_flips is not None:
                budget = np.broadcast_to(most_flips, len(kbs))[rows]
            noise = _FMS_NOISES[widest] if self._noise is None else self._noise
            rule = {"power": _POWER * (widest <= 3), "base": _BASES[widest], "noise": noise}
            return {"key": key_halves(keys[rows]), "budget": budget} | rule

        native = NativeForm("walk", inputs, {"rule": RULES.index(self.rule)})
        kernel = Kernel(native, lambda: _in_jax(native, keys, self.rule), context.timeout)

        def routes(store: ClauseStore) -> Iterator[Route]:
            """The JAX form has a bit for each literal and clause, so large KBs stay on the CPU."""
            is_small = QUADRATIC.admits(store.n_atoms, store.n_clauses)
            yield Route(kernel, context, is_small)
            if not is_small.all() and searches_natively(context):
                yield Route(kernel, context.with_options(backend=NATIVE), ~is_small)

        return run_search(self, kbs, routes)


def _in_jax(native: NativeForm, keys: np.ndarray, rule: str) -> JaxForm:
    from jaxsat_kernels.search.walksat import Problem, State, walk

    def prepare(chunk: ClauseStore, rows: np.ndarray, bucket: Bucket) -> Problem:
        values = uniform(derive(keys[rows, None], 0, np.arange(bucket.atoms))) < 0.5
        occurrences = chunk.occurrence_bits(bucket.clauses, bucket.atoms)
        n_planes = bucket.width.bit_length()
        planes = _true_literal_planes(chunk, values, n_planes, occurrences.shape[-1])
        zero, unset = np.zeros(len(rows), np.int32), np.zeros(len(rows), bool)
        inputs = native.prepare(chunk, rows, bucket)
        parts = (
            chunk.padded(bucket.clauses, bucket.width),
            occurrences,
            derive(keys[rows, None], 1, np.arange(3)).astype(np.uint32),
            zero + np.minimum(inputs["budget"], UNLIMITED).astype(np.int32),
            np.zeros(len(rows)) + inputs["noise"],
            inputs["power"],
            inputs["base"],
            State._make((values, planes, values, zero + bucket.clauses + 1, zero, unset, unset)),
        )
        return Problem._make(parts)

    constants = (("rule", rule),)
    return JaxForm(
        walk, prepare, _working_set, None, constants, takes_literals=True, resumable=True
    )


def _true_literal_planes(
    chunk: ClauseStore, values: np.ndarray, n_planes: int, n_words: int
) -> np.ndarray:
    counts = chunk.per_clause(chunk.true_literals(values).astype(np.int16), 32 * n_words, 1)
    bits = (counts[:, None] >> np.arange(n_planes)[:, None] & 1).astype(bool)
    return np.packbits(bits, axis=2, bitorder="little").view("<u4")


def _working_set(bucket: Bucket) -> int:
    return bucket.clauses * (bucket.width + bucket.atoms // 16) + 1024
