"""`Dynamics`: a user writes the rule, and the engine runs it on a batch."""

from functools import partial
from typing import Any

import numpy as np

from jaxsat.core import status
from jaxsat.core.context import Context
from jaxsat.core.errors import warn_about
from jaxsat.core.limits import PADDED_RULE
from jaxsat.core.method import Diagnostic
from jaxsat.core.native import key_halves
from jaxsat.core.options import option
from jaxsat.core.randomness import Stream, derive
from jaxsat.core.reports import Report
from jaxsat.core.user_code import not_written
from jaxsat.engine.buckets import Bucket
from jaxsat.engine.dispatch import run_kernel
from jaxsat.engine.kernel import JaxForm, Kernel
from jaxsat.kb.batch import KBBatch
from jaxsat.kb.sharing import simplified_once
from jaxsat.kb.store import ClauseStore
from jaxsat.solvers.base import BEST, MOST_STEPS, Solver
from jaxsat.solvers.findings import Findings


class Dynamics(Solver):
    """The base of a solver that is a rule for one KB, in JAX.

    A subclass writes `start`, `step` and `values`. jaxsat runs them on the whole batch, and stops
    each KB at its first model. Annotated fields are options. Floats and arrays among them are
    traced, so that a new value compiles nothing. docs/how-to/your-own-method.md goes through one.

    - `values` is looked at after `start` and after every step. The default budget is 1,000 steps.
    - Each number of atoms compiles once on each device. Clauses are padded by at most an eighth, so
      that near sizes share a kernel. A KB may have 50 million padded literals.
    - KBs run in tiles of a fixed size, so that a result does not depend on its batch. A few small
      KBs therefore pay for a whole tile.
    - A NaN in the state stops that KB, and a warning names the leaf and the step.

    Args:
        max_steps: the most steps on one KB, in place of `default_steps`.
        propagate: whether unit propagation runs first.
        **options: values for the subclass's fields.

    >>> import jax, jaxsat
    >>> class Flicker(jaxsat.Dynamics):
    ...     chance: float = 0.2
    ...     def start(self, kb, key):
    ...         return jax.random.bernoulli(key, 0.5, (kb.n_atoms,))
    ...     def step(self, kb, state, key):
    ...         return state ^ jax.random.bernoulli(key, self.chance, state.shape)
    ...     def values(self, state):
    ...         return state
    >>> jaxsat.solve(jaxsat.from_clauses([[[1, 2], [-1, 2], [1, -2]]]), Flicker()).model.tolist()
    [[1, 2]]
    """

    max_steps: int | None = option(
        None,
        "Most steps: by default as the rule says, or no limit with a timeout.",
        at_least=0,
        at_most=MOST_STEPS,
    )
    propagate: bool = option(False, "Run unit propagation first. Forced atoms stay, but unused.")

    diagnostics = {"steps": Diagnostic(int, "calls of step", "Until the first model.")} | BEST
    size_limit, can_refute, _native_cost = PADDED_RULE, True, (np.inf, 0)
    context_keys = "device dtype seed timeout"

    def start(self, kb: Any, key: Any) -> Any:
        """The first state: any pytree of arrays.

        Args:
            kb: has `literals` [clause, place], padded with 0, and the fixed number `n_atoms`. It
                also has `atoms`, `signs`, `is_clause`, `n_clauses` and `broken(values)`.
            key: for `jax.random`.
        """
        raise not_written(self, "start", "kb, key")

    def step(self, kb: Any, state: Any, key: Any) -> Any:
        """The next state, with the same shapes and types. Each step gets a fresh `key`."""
        raise not_written(self, "step", "kb, state, key")

    def values(self, state: Any) -> Any:
        """A bool for each atom: the assignment that the state stands for."""
        raise not_written(self, "values", "state")

    def measure(self, state: Any) -> dict[str, Any]:
        """Further diagnostics of a KB's last state, by name. By default there are none."""
        return {}

    def default_steps(self, n_atoms: int) -> int:
        """The most steps on a KB of this size, unless there is a `max_steps` or a timeout."""
        return 1000

    def solve(self, kbs: KBBatch, context: Context) -> Report:
        from jaxsat.solvers.dynamics.tracing import Rule

        simplified, findings = simplified_once(kbs, self.propagate), Findings.undecided(kbs.store)
        store, rule = simplified.store, Rule(self)
        steps = findings.diagnostics["steps"] = np.zeros(len(kbs), np.int64)
        findings.mark(store.n_clauses == 0, status.SAT, status.MODEL)
        padded_literals = store.max_widths() * store.n_clauses
        rows = np.flatnonzero(
            (store.n_clauses > 0) & PADDED_RULE.admits(store.n_atoms, padded_literals)
        )
        keys = key_halves(derive(context.seed, Stream.DYNAMICS, kbs.run_ids))
        kernel = Kernel(None, partial(self._in_jax, rule, keys, context), context.timeout)

        spoilt: dict[int, str] = {}
        for rows_run, bucket, state in run_kernel(kernel, store, rows, context, context.dtype):
            findings.mark_search(rows_run, state.fewest_broken == 0, state.done, None)
            findings.true_atoms[rows_run, : bucket.atoms], steps[rows_run] = (
                state.values,
                state.steps,
            )
            for name, values in state.measured.items():
                blank = np.full(len(kbs), np.nan if values.dtype.kind == "f" else 0, values.dtype)
                findings.diagnostics.setdefault(name, blank)[rows_run] = values
            for lane in np.flatnonzero(state.spoilt_leaf >= 0).tolist():
                paths = rule.survey(bucket, context.dtype).paths
                spoilt[int(rows_run[lane])] = paths[state.spoilt_leaf[lane]]
        if spoilt:
            findings.reason[rows := np.array(sorted(spoilt))] = status.NOT_A_NUMBER
            when = f"step {steps[rows[0]]:,}" if steps[rows[0]] else "start"
            cause = (
                f"{self.name}: {spoilt[rows[0]]} holds a NaN after {when}, so the KB was stopped"
            )
            warn_about(kbs[rows].names, cause)
        return findings.restore(simplified).report()

    def _in_jax(self, rule: Any, keys: np.ndarray, context: Context) -> JaxForm:
        from jaxsat_kernels.search.dynamics import (
            BY_SIZE,
            Problem,
            Settings,
            follow_rule,
            start_rule,
        )

        def prepare(chunk: ClauseStore, rows: np.ndarray, bucket: Bucket) -> Problem:
            literals = chunk.padded(bucket.clauses, bucket.width)
            return Problem._make((literals, chunk.n_clauses, keys[rows], None))

        def working_set(bucket: Bucket) -> int:
            state = rule.survey(bucket, context.dtype).size
            return 3 * (bucket.clauses * bucket.width + state)

        return JaxForm(
            follow_rule,
            prepare,
            working_set,
            Settings(context.budget(self.max_steps, BY_SIZE), rule.traced),
            (("rule", rule),),
            resumable=True,
            keeps_atoms=True,
            is_told_atoms=True,
            begin=start_rule,
            kept=lambda state: state._replace(of_rule=None),
        )
