"""`solve`: pick the method, run it, and check every model that it returns."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from jaxsat.core import status
from jaxsat.core.errors import OptionError, warn_about
from jaxsat.core.progress import Progress
from jaxsat.core.results import PerKB
from jaxsat.engine.parts import over_batch
from jaxsat.engine.trees import searches_natively
from jaxsat.kb.batch import KBBatch, require_batch
from jaxsat.methods import AUTO, SOLVERS, check_method, solver_refusal
from jaxsat.options import Options, parse_options
from jaxsat.solvers import auto

# These diagnostics are literals, as a model is.
SIGNED_ATOMS = ("forced", "best")


@dataclass(frozen=True, eq=False, repr=False)
class Verdicts(PerKB):
    """One entry per KB in every field.

    Attributes:
        status: `sat`, `unsat` or `unknown`.
        model: [kb, atom] signed atom numbers, checked against the clauses. Zeros where there is
            no model or no such atom.
        method: the method that ran.
        reason: how it ended, such as `model`, `search`, `empty` or `step_limit`.
        diagnostics: the method's own measurements, by name.
    """

    status: np.ndarray
    model: np.ndarray
    method: np.ndarray
    reason: np.ndarray
    diagnostics: dict[str, Any]


def solve(
    kbs: KBBatch, method: str = AUTO, *, progress: Progress = False, **options: Any
) -> Verdicts:
    """Decide for each KB whether it has a model. docs/interface.md lists methods and options.

    `progress` is True for a bar on stderr, or a function of the KBs done and their total.

    >>> import jaxsat
    >>> verdicts = jaxsat.solve(jaxsat.from_clauses([[[1, -2], [2]], [[1], [-1]]]))
    >>> verdicts.status.tolist(), verdicts.model[0].tolist()
    (['sat', 'unsat'], [1, 2])
    """
    require_batch(kbs)
    check_method(method, SOLVERS)
    own = parse_options(options)
    verdicts = over_batch(lambda part, _: solve_with(part, method, own), kbs, None, own, progress)
    if len(refused := np.flatnonzero(verdicts.reason == status.TOO_LARGE)):
        warn_about(kbs[refused].names, f"too large: {solver_refusal(method)}")
    return verdicts


def require_prover(method: str, options: Options) -> None:
    if options.proof and method != AUTO and "proof" not in SOLVERS[method].options:
        provers = [AUTO, *(name for name, entry in SOLVERS.items() if "proof" in entry.options)]
        raise OptionError(f"{method} gives no proof; use the method {' or '.join(provers)}")


def solve_with(kbs: KBBatch, method: str, options: Options) -> Verdicts:
    store = kbs.store
    require_prover(method, options)
    if method == "lookahead" and not searches_natively(options):
        method = "cdcl"
    if method == AUTO:
        findings, methods = auto.solve(kbs, options)
    else:
        findings, methods = SOLVERS[method].load()(kbs, options), status.filled(len(kbs), method)

    claimed = findings.status == status.SAT
    wrong = claimed & ~store.satisfied_by(findings.true_atoms)
    if wrong.any():
        findings.mark(wrong, status.UNKNOWN, status.CHECK_FAILED)
        warn_about(kbs[wrong].names, "a model failed its check; this is a fault in jaxsat")
    atoms = np.arange(1, store.max_atoms + 1, dtype=np.int32)
    model = np.where(findings.true_atoms, atoms, -atoms)
    model *= store.atom_mask() & (claimed & ~wrong)[:, None]
    model, diagnostics = kbs.without_helpers(model, 0), findings.diagnostics
    for name in diagnostics.keys() & SIGNED_ATOMS:
        diagnostics[name] = kbs.without_helpers(diagnostics[name] * atoms, 0)
    return Verdicts(findings.status, model, methods, findings.reason, diagnostics)
