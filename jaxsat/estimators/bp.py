"""Belief propagation, the classical baseline for the centres."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from jaxsat.core import status
from jaxsat.core.context import Context
from jaxsat.core.limits import LINEAR
from jaxsat.core.method import (
    Diagnostic,
    Propagating,
    SelfCheck,
)
from jaxsat.engine.buckets import Bucket, message_working_set
from jaxsat.engine.dispatch import fits_kernel, run_kernel
from jaxsat.engine.kernel import Chunk, JaxForm, Kernel, NativeForm, fit
from jaxsat.estimators.task import Estimate, Task, TaskEstimator
from jaxsat.kb.store import ClauseStore

SETTINGS: dict[str, dict[str, Any]] = {
    "float32": {"tolerance": 1e-4, "max_steps": 300},
    "float64": {"tolerance": 1e-8, "max_steps": 1000},
}
# The plain form is accurate while no prior or message passes these odds.
MILD_ODDS = 100


class Bp(TaskEstimator, Propagating):
    """Belief propagation.

    It is exact on trees. Once a prior or a message passes odds of 100 it works in logarithms, which
    is slower. If it does not settle, it gives its mean over the later half of its steps. On a
    symmetric KB such as a colouring, rounding can make it prefer one colour.

    >>> import jaxsat
    >>> kbs = jaxsat.from_clauses([[[1, 2]]])
    >>> jaxsat.marginals(kbs, jaxsat.methods.Bp()).probabilities.round(1).tolist()
    [[0.7, 0.7]]
    """

    diagnostics = {"steps": Diagnostic(int, "rounds of messages", "Until they settled.")}
    size_limit, takes_priors, is_slow = LINEAR, True, False
    context_keys = "device backend dtype"
    unsettled_means = "a mean over its steps"
    self_checks = (
        SelfCheck("belief propagation", "marginals", 1e-3, "trees"),
        SelfCheck("in logarithms", "steep marginals", 1e-3, "trees", {"priors": 1e-100}),
    )

    def _estimate(self, task: Task, context: Context, chosen: np.ndarray | bool = True) -> Estimate:
        store, log_odds = task.small.store, task.log_odds()
        words = status.filled(len(store), status.TOO_LARGE)
        beliefs, steps = np.zeros_like(log_odds), np.zeros(len(store), int)

        def run(rows: np.ndarray, in_logs: bool) -> Iterator[Chunk]:
            kernel = _kernel(log_odds, SETTINGS[context.dtype], in_logs)
            return run_kernel(kernel, store, rows, context, "float64" if in_logs else context.dtype)

        def record(rows: np.ndarray, result: Any, kept: np.ndarray | slice = slice(None)) -> None:
            rows = rows[kept]
            words[rows] = status.UNSETTLED
            words[rows[result.converged[kept]]] = status.CONVERGED
            beliefs[rows], steps[rows] = (
                fit(result.beliefs[kept], store.max_atoms),
                result.steps[kept],
            )

        fits = fits_kernel(LINEAR, store, context) & chosen
        steep, weighted, doubtful = np.zeros((3, len(store)), bool)
        if task.has_priors:
            log_odds = finite_log_odds(log_odds, store.n_atoms)
            strongest = np.abs(log_odds).max(axis=1, initial=0)
            steep, weighted = fits & (strongest > np.log(MILD_ODDS)), strongest > 0
        for rows, _, result in run(np.flatnonzero(fits & ~steep), in_logs=False):
            record(rows, result)
            doubtful[rows] = result.converged & (result.least_message < 1 / MILD_ODDS)
        for rows, _, result in run(np.flatnonzero(steep | (weighted & doubtful)), in_logs=True):
            record(rows, result, steep[rows] | result.converged)
        return Estimate(words, task.expand(np.clip(beliefs, 0, 1), task.priors), {"steps": steps})


def finite_log_odds(log_odds: Any, n_atoms: Any) -> Any:
    """Replace infinite odds, from a weight of 0, by odds that outweigh all other priors and all
    assignments together. The [kb, atom] array is NumPy's or JAX's."""
    xp = log_odds.__array_namespace__()
    certain = xp.isinf(log_odds)
    enough = xp.abs(log_odds).sum(axis=1, where=~certain) + n_atoms + 40
    return xp.where(certain, xp.sign(log_odds) * enough[:, None], log_odds)


def _kernel(log_odds: np.ndarray, settings: dict[str, Any], in_logs: bool) -> Kernel:
    def inputs(_: ClauseStore, rows: np.ndarray, bucket: Bucket) -> dict[str, Any]:
        return {"log_odds": fit(log_odds[rows], bucket.atoms)}

    def in_jax() -> JaxForm:
        from jaxsat_kernels.counting.belief_propagation import Problem, Settings, propagate_beliefs
        from jaxsat_kernels.counting.log_beliefs import propagate_log_beliefs

        def prepare(chunk: ClauseStore, rows: np.ndarray, bucket: Bucket) -> Problem:
            literals = chunk.padded(bucket.clauses, bucket.width).swapaxes(1, 2)
            return Problem._make((literals, fit(log_odds[rows], bucket.atoms)))

        function = propagate_log_beliefs if in_logs else propagate_beliefs
        return JaxForm(
            function, prepare, message_working_set, Settings(**settings), takes_literals=True
        )

    name = "propagate_log_beliefs" if in_logs else "propagate_beliefs"
    return Kernel(NativeForm(name, inputs, settings), in_jax)
