"""Computes one shard's rows, here or on a worker. docs/results.md describes the columns."""

import sys
import time
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

import jaxsat
from jaxsat.core import status
from jaxsat.core.errors import JaxsatError
from jaxsat.engine.backends import describe_device
from jaxsat.engine.usage import describe_backends, totals, watching_backends
from jaxsat.estimators.api import auto_marginals, marginals_with
from jaxsat.experiments import columns
from jaxsat.experiments.scoring import Truth, counted_truth, error_of
from jaxsat.experiments.sweeps.plan import Labels, MethodSetting, Plan
from jaxsat.experiments.sweeps.sources import Drawn
from jaxsat.experiments.sweeps.spec import Spec
from jaxsat.io.tables import CLAUSE_FIELDS, clause_columns
from jaxsat.kb.batch import KBBatch
from jaxsat.kb.sharing import Block
from jaxsat.methods import AUTO, SOLVERS
from jaxsat.options import Options, parse_options
from jaxsat.solvers.api import solve_with

REAL_DIAGNOSTICS = (*columns.DISTANCES, "distance", "chord_distance")
COUNTED_DIAGNOSTICS = ("steps", "restarts", "probes", "decisions", "flips")
_SECONDS_A_MODULE = 0.04  # twenty times what importing one takes
_LABEL_TYPES = {bool: pa.bool_(), int: pa.int64(), float: pa.float64()}


class Rules(NamedTuple):
    """What a spec says of all its settings."""

    task: str
    truth: bool
    truth_timeout: float | None
    keep_clauses: bool
    skip_unsat: bool

    @classmethod
    def of(cls, spec: Spec) -> "Rules":
        timeout = max(spec.method.get("timeout", ()), default=None)
        return cls(spec.task, spec.truth, timeout, spec.keep_clauses, spec.skip_unsat)


@dataclass(frozen=True)
class Work:
    """All that a worker needs. It shares no disk with the sweep."""

    rules: Rules
    block: str  # names the KBs among those of all sweeps, so that a worker can keep them
    kbs: Drawn | KBBatch
    method: MethodSetting
    labels: Labels
    schema: pa.Schema
    version: str


@dataclass
class _Block:
    name: str
    kbs: KBBatch
    truths: dict[tuple[int | None, int | None], Truth]  # by exact_atoms and max_work


_last_block: _Block | None = None


def schema_of(plan: Plan) -> pa.Schema:
    task, settings = plan.spec.task, plan.settings
    fields = [("setting", pa.int64())]
    for key in settings[0]:
        kinds = {type(labels[key]) for labels in settings} - {type(None)}
        fields.append(
            (key, _LABEL_TYPES.get(kinds.pop(), pa.string()) if len(kinds) == 1 else pa.string())
        )
    fields += [*columns.KB_FIELDS, ("answered_by", pa.string()), ("status", pa.string())]
    if task != "marginals":
        fields += [("reason", pa.string()), *columns.MODEL_FIELDS]
        fields += [(name, pa.float64()) for name in REAL_DIAGNOSTICS]
        fields += [(name, pa.int64()) for name in COUNTED_DIAGNOSTICS]
    if task != "solve":
        fields += columns.TRUTH_FIELDS
    if task == "marginals":
        fields += [("probabilities", columns.PROBABILITIES), ("error", pa.float64())]
        fields += [("steps", pa.int64())]
    estimators = dict.fromkeys(name for method in plan.methods for name in method.estimators)
    fields += columns.estimator_fields(list(estimators))
    return pa.schema(fields + CLAUSE_FIELDS * plan.spec.keep_clauses)


def compute(work: Work) -> tuple[pa.Table, dict[str, Any]]:
    """The rows, and how they were made. No time goes into a row, so that rows can be repeated."""
    if work.version != jaxsat.__version__:
        raise JaxsatError(f"a worker has jaxsat {jaxsat.__version__}, but the sweep {work.version}")
    options = parse_options(work.method.options)
    kbs, truth = _kbs_and_truth(work, options)
    skips = work.rules.skip_unsat and _is_incomplete(work.method.name)
    tried = ~(truth.known & ~truth.satisfiable & skips)
    results, about = _timed(work, part := kbs[tried] if skips else kbs, options)

    values = _method_columns(work, part, results, truth)
    if skips:
        values = _with_skipped(values, tried, work)
    values |= columns.kb_columns(kbs) | columns.truth_columns(kbs, truth)
    if "found" in values and not truth.known.all():  # a method may know what the truth does not
        found, words = np.asarray(values["found"]), np.asarray(values["status"])
        known = truth.known | (words != status.UNKNOWN)
        satisfiable = np.where(truth.known, truth.satisfiable, found)
        values["satisfiable"] = pa.array(satisfiable, mask=~known)
    if work.rules.keep_clauses:
        values |= clause_columns(kbs)
    return _table(values, work.labels, work.schema), about


def relabelled(table: pa.Table, labels: Labels, schema: pa.Schema) -> pa.Table:
    """Stored rows as those of a setting of the grown sweep."""
    values = {name: table[name] for name in table.column_names if name not in labels}
    return _table(values, labels, schema)


def _table(values: dict[str, Any], labels: Labels, schema: pa.Schema) -> pa.Table:
    def column(field: pa.Field) -> Any:
        if field.name in values:
            return values[field.name]
        if (label := labels.get(field.name)) is None:
            return pa.nulls(count, field.type)
        label = str(label) if field.type == pa.string() else label
        return pa.repeat(pa.scalar(label, field.type), count)

    count = len(values["index"])
    return pa.table({field.name: column(field) for field in schema}, schema)


def _timed(work: Work, kbs: KBBatch, options: Options) -> tuple[list[Any], dict[str, Any]]:
    """Only the methods are timed. They run again if imports may have been much of that time."""
    compile_seconds = 0.0
    for _ in range(2):
        started, compiled_before, n_modules = time.perf_counter(), totals.seconds, len(sys.modules)
        # Settings share no work, so that each one's time is its own.
        with watching_backends() as used:
            results = _run_methods(work, Block.of(kbs), options)
        compile_seconds += (compiling := totals.seconds - compiled_before)
        seconds = max(time.perf_counter() - started - compiling, 0)
        if seconds >= _SECONDS_A_MODULE * (len(sys.modules) - n_modules):
            break
    times = {"seconds": seconds, "compile_seconds": compile_seconds}
    places = {"device": describe_device(options), **describe_backends(used)}
    return results, times | places | {"versions": columns.versions()}


def _is_incomplete(solver: str) -> bool:
    return solver != AUTO and not SOLVERS[solver].is_complete


def _with_skipped(values: dict[str, Any], tried: np.ndarray, work: Work) -> dict[str, Any]:
    rows = pa.array(np.cumsum(tried) - 1, mask=~tried)
    spread = {
        field.name: pa.array(values[field.name]).cast(field.type).take(rows)
        for field in work.schema
        if field.name in values
    }
    said = {"status": status.UNKNOWN, "reason": status.SKIPPED, "found": False}
    said["answered_by"] = work.method.name
    return spread | {name: spread[name].fill_null(value) for name, value in said.items()}


def _kbs_and_truth(work: Work, options: Options) -> tuple[KBBatch, Truth]:
    global _last_block
    block = _last_block
    if block is None or block.name != work.block:
        kbs = work.kbs.load(options) if isinstance(work.kbs, Drawn) else work.kbs
        block = _last_block = _Block(work.block, kbs, {})
    if (key := (options.exact_atoms, options.max_work)) not in block.truths:
        truth, kbs = Truth.unknown(block.kbs), block.kbs
        own = Options(
            device=options.device,
            backend=options.backend,
            exact_atoms=options.exact_atoms,
            max_work=options.max_work,
            timeout=work.rules.truth_timeout,
        )
        if work.rules.truth and work.rules.task == "solve":
            verdicts = solve_with(kbs, AUTO, own).status
            truth = replace(
                truth, known=verdicts != status.UNKNOWN, satisfiable=verdicts == status.SAT
            )
        elif work.rules.truth:
            truth = counted_truth(kbs, own)
        block.truths[key] = truth
    return block.kbs, block.truths[key]


def _run_methods(work: Work, kbs: KBBatch, options: Options) -> list[Any]:
    """The setting's own method, and then any estimators of a run."""
    method = work.method
    if work.rules.task != "marginals":
        verdicts = solve_with(kbs, method.name, options)
        return [verdicts, *(marginals_with(kbs, name, options) for name in method.estimators)]
    if method.name == AUTO:
        return [auto_marginals(kbs, options, None, method.fallback)]
    return [marginals_with(kbs, method.name, options)]


def _method_columns(work: Work, kbs: KBBatch, results: list[Any], truth: Truth) -> dict[str, Any]:
    own, *estimates = results
    values = {"answered_by": own.method}
    if work.rules.task == "marginals":
        return values | {
            "status": own.status,
            "probabilities": columns.per_atom(kbs, own.probabilities, own.answered),
            "error": columns.nullable(error_of(kbs, own.probabilities, truth)),
            **{name: own.diagnostics[name] for name in own.diagnostics.keys() & {"steps"}},
        }
    for name, estimate in zip(work.method.estimators, estimates, strict=True):
        values |= columns.estimator_columns(kbs, name, estimate, truth)
    return values | columns.verdict_columns(kbs, own)
