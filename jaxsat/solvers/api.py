"""`solve`: pick the method, run it, and check every model that it returns."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np

from jaxsat.core import status
from jaxsat.core.checks import Range, check_value
from jaxsat.core.context import Context
from jaxsat.core.errors import OptionError, warn, warn_about
from jaxsat.core.limits import MAX_REPEATED_LITERALS, MAX_REPEATS
from jaxsat.core.names import SolverName, SolverOptions
from jaxsat.core.progress import Progress
from jaxsat.core.registry import SOLVERS
from jaxsat.core.reports import Report, merged, with_defaults
from jaxsat.core.results import PerKB
from jaxsat.core.user_code import mistake
from jaxsat.engine.calling import call_method, rows_within_limit, unanswered
from jaxsat.engine.configuration import configure
from jaxsat.engine.parts import over_batch
from jaxsat.engine.placement import placed
from jaxsat.engine.timing import timing, without_start_up
from jaxsat.kb.batch import KBBatch, repeated, require_batch
from jaxsat.kb.evidence import Given, gather_given, with_given
from jaxsat.kb.store import ClauseStore, starts_of
from jaxsat.solvers.base import BEST, Solver

_STATUSES = (status.SAT, status.UNSAT, status.UNKNOWN)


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
        device, backend: not by KB, but where the call's kernels ran, such as `cpu` and `native`.

    >>> import jaxsat
    >>> jaxsat.solve(jaxsat.from_clauses([[[1], [-1]]]), "dpll").reason.tolist()
    ['propagation']
    """

    status: np.ndarray
    model: np.ndarray
    method: np.ndarray
    reason: np.ndarray
    diagnostics: dict[str, Any]


def solve(
    kbs: KBBatch,
    method: SolverName | Solver | str = "auto",
    *,
    given: Given = (),
    repeats: int | None = None,
    progress: Progress = False,
    **options: Unpack[SolverOptions],
) -> Verdicts:
    """Decide for each KB whether it has a model.

    Args:
        kbs: the batch.
        method: a solver, its name, or `module:Class`. docs/reference/solvers.md lists ours.
        given: literals that a model must have, or a mapping from atoms to True and False. Atoms
            go by number or by name.
        repeats: run each KB this many times, with independent random choices. The result then has
            an entry for each run, a KB's together, and the diagnostics `repeat` and `seconds`.
        progress: True for a bar on stderr, or a function of the KBs done and their total.
        **options: the method's options, and those of the `Context`.

    Returns:
        The `Verdicts`. Every model in them has been checked.

    >>> import jaxsat
    >>> verdicts = jaxsat.solve(jaxsat.from_clauses([[[1, -2], [2]], [[1], [-1]]]))
    >>> verdicts.status.tolist(), verdicts.model[0].tolist()
    (['sat', 'unsat'], [1, 2])
    """
    require_batch(kbs)
    solver, context = configured_solver(method, options)
    plain, kbs, run = kbs, assuming(kbs, given, solver), solve_with
    if kbs is plain:
        _warn_about_copies(kbs, solver)
    if repeats is not None:
        size = int((kbs.store.n_literals + kbs.store.n_atoms).sum()) * checked_repeats(repeats)
        if size > MAX_REPEATED_LITERALS:
            raise OptionError(
                f"these runs have over {MAX_REPEATED_LITERALS:,} literals and atoms, which is too "
                "many to hold; time_to_solution and sweep take them a part at a time"
            )
        kbs, run = repeated(kbs, range(repeats)), solve_runs
    context = placed(context, [solver], kbs.store.n_atoms, kbs.store.n_clauses)
    verdicts = over_batch(lambda part, _: run(part, solver, context), kbs, None, context, progress)
    if len(refused := np.flatnonzero(status.among(verdicts.reason, status.TOO_LARGE))):
        warn_about([*dict.fromkeys(kbs[refused].names)], f"too large: {solver._refusal()}")
    return verdicts


def checked_repeats(repeats: Any) -> int:
    return check_value("repeats", repeats, int, Range(1, MAX_REPEATS))


def solve_runs(kbs: KBBatch, solver: Solver, context: Context) -> Verdicts:
    """The verdicts on a batch from `repeated`, with each run's `repeat` and `seconds`."""
    verdicts = without_start_up(lambda: solve_with(kbs, solver, timing(context))).result
    verdicts.diagnostics.setdefault("seconds", np.full(len(kbs), None))
    verdicts.diagnostics["repeat"] = kbs.repeats
    return verdicts


def _warn_about_copies(kbs: KBBatch, solver: Solver) -> None:
    """Copies of a KB share its random choices, so they are no independent runs."""
    ids = kbs.run_ids
    if (
        solver.is_complete
        or (ids[1:] > ids[:-1]).all()
        or "seed" not in solver._context_in_effect()
    ):
        return
    if 2 * len(np.unique(ids)) <= len(ids):
        warn(
            f"the copies of a KB get the same random choices from {solver.name}; "
            "for independent runs, give solve the argument repeats"
        )


def configured_solver(method: Any, options: Mapping[str, Any]) -> tuple[Solver, Context]:
    solver = SOLVERS.get(method)
    if options.get("proof") is True and "proof" not in solver._options:
        provers = [x.name for x in SOLVERS.classes() if "proof" in x._options]
        raise OptionError(f"{solver.name} gives no proof; use the method {' or '.join(provers)}")
    (solver,), context = configure([solver], options)
    return solver, context


def assuming(kbs: KBBatch, given: Given, solver: Solver) -> KBBatch:
    """The KBs with what is given as further clauses."""
    assumed = gather_given(kbs, given)
    if assumed is not None and "proof" in solver._bulk_asked_for():
        raise OptionError("a proof is checked against the KB alone; add what is given as clauses")
    return with_given(kbs, assumed)


def solve_with(kbs: KBBatch, solver: Solver, context: Context) -> Verdicts:
    """Every verdict passes through here, whoever's solver gave it."""
    if (rows := rows_within_limit(solver, kbs)) is None:
        report = _checked_report(kbs, solver, context)
    else:
        words = {"status": status.UNKNOWN, "reason": status.TOO_LARGE, "method": solver.name}
        blank = unanswered(solver, len(kbs), **words)
        blank["values"] = np.zeros_like(kbs.store.atom_mask())
        parts = [(rows, _checked_report(kbs[rows], solver, context))] if len(rows) else []
        report = merged(parts, blank, kbs.store.max_atoms)

    values, verdicts, methods, reasons = map(report.pop, ("values", "status", "method", "reason"))
    atoms = np.arange(1, kbs.store.max_atoms + 1, dtype=np.int32)
    model = np.where(values, atoms, -atoms)
    model *= kbs.store.atom_mask() & status.among(verdicts, status.SAT)[:, None]
    for name, declared in (BEST | solver.diagnostics).items():
        if declared.per == "literal" and name in report:
            report[name] = kbs._as_literals(report[name])
    return Verdicts(verdicts, kbs.without_helpers(model, 0), methods, reasons, report)


def _checked_report(kbs: KBBatch, solver: Solver, context: Context) -> Report:
    report = call_method(solver, "solve", "values", _STATUSES, kbs, context)
    if (values := report["values"]).dtype.kind not in "biu":
        raise mistake(
            solver, "solve", f"must return bools, not {values.dtype}; compare, as in x > 0"
        )
    values = report["values"] = values if values.dtype == bool else values > 0
    is_model, are_candidates = kbs.store.satisfied_by(values), "status" not in report
    if are_candidates:
        report["status"] = np.where(is_model, status.SAT, status.UNKNOWN).astype(object)
    # Copies, since the solver may keep its own arrays.
    verdicts = report["status"] = report["status"].copy()
    is_claimed = status.among(verdicts, status.SAT)
    if "reason" not in report:
        endings = [is_claimed, verdicts == status.UNSAT], [status.MODEL, status.CLAIMED]
        report["reason"] = np.select(*endings, status.NO_MODEL).astype(object)
    reasons = report["reason"] = report["reason"].copy()

    if (is_wrong := is_claimed & ~is_model).any():
        verdicts[is_wrong], reasons[is_wrong] = status.UNKNOWN, status.CHECK_FAILED
        is_ours = solver._is_built_in and not solver._files()
        fault = f"this is a fault in {'jaxsat' if is_ours else solver.name}"
        warn_about(kbs[is_wrong].names, f"a model failed its check; {fault}")
    if (
        not (solver.is_complete or solver.can_refute)
        and (is_bold := verdicts == status.UNSAT).any()
    ):
        verdicts[is_bold], reasons[is_bold] = status.UNKNOWN, status.CLAIMED
        remedy = "it declares neither is_complete nor can_refute, so that counts as unknown"
        warn_about(kbs[is_bold].names, f"{solver.name} says unsat, but {remedy}")
    if are_candidates or "broken" in solver.diagnostics:
        report |= _scored(kbs.store, values, is_model, status.among(reasons, status.TOO_LARGE))
    return with_defaults(report, len(kbs), method=solver.name)


def _scored(
    store: ClauseStore, values: np.ndarray, is_model: np.ndarray, is_refused: np.ndarray
) -> Report:
    """`best` and `broken`, on the KBs as given. A KB that was refused has neither."""
    broken = np.zeros(len(store), np.int64)
    if len(rows := np.flatnonzero(~is_model & ~is_refused)):
        unsolved = store.take(rows)
        is_broken = unsolved.true_literals(values[rows]) == 0
        broken[rows] = np.diff(starts_of(is_broken)[unsolved.clause_starts])
    best = np.where(values, np.int8(1), np.int8(-1)) * store.atom_mask()
    if is_refused.any():
        best[is_refused], broken = 0, np.where(is_refused, np.array(None), broken)
    return {"best": best, "broken": broken}
