"""Computes one shard's rows, here or on a worker. docs/results.md describes the columns."""

import time
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa

import jaxsat
from jaxsat import status
from jaxsat.batching.backends import describe_device
from jaxsat.batching.usage import describe_backends, totals, watching_backends
from jaxsat.errors import JaxsatError
from jaxsat.estimators.api import auto_marginals, marginals_with
from jaxsat.experiments import columns
from jaxsat.experiments.scoring import Truth, counted_truth, error_of
from jaxsat.experiments.sweeps.plan import Labels, MethodSetting, Plan
from jaxsat.experiments.sweeps.sources import Drawn
from jaxsat.kb.batch import KBBatch
from jaxsat.kb.sharing import Block
from jaxsat.methods import AUTO
from jaxsat.options import Options, parse_options
from jaxsat.solvers.api import solve_with

REAL_DIAGNOSTICS = (*columns.DISTANCES, "distance", "chord_distance")
COUNTED_DIAGNOSTICS = ("steps", "restarts", "probes", "decisions", "flips")
_LABEL_TYPES = {bool: pa.bool_(), int: pa.int64(), float: pa.float64()}


@dataclass(frozen=True)
class Work:
    """All that a worker needs. It shares no disk with the sweep."""

    task: str
    block: str  # names the KBs among those of all sweeps, so that a worker can keep them
    kbs: Drawn | KBBatch
    method: MethodSetting
    truth: bool
    truth_timeout: float | None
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
    return pa.schema([*fields, *columns.estimator_fields(list(estimators))])


def compute(work: Work) -> tuple[pa.Table, dict[str, Any]]:
    """The rows, and how they were made. No time goes into a row, so that rows can be repeated."""
    if work.version != jaxsat.__version__:
        raise JaxsatError(f"a worker has jaxsat {jaxsat.__version__}, but the sweep {work.version}")
    options = parse_options(work.method.options)
    kbs, truth = _kbs_and_truth(work, options)
    started, compiled_before = time.perf_counter(), totals.seconds
    # Settings share no work, so that each one's time is its own.
    with watching_backends() as used:
        values = _run_method(work, Block.of(kbs), truth, options)
    compile_seconds = totals.seconds - compiled_before
    about = {
        "seconds": max(time.perf_counter() - started - compile_seconds, 0),
        "compile_seconds": compile_seconds,
        "device": describe_device(options),
        **describe_backends(used),
        "versions": columns.versions(),
    }

    values |= columns.kb_columns(kbs) | columns.truth_columns(kbs, truth)
    if "found" in values:  # a method may know what the truth does not
        known = truth.known | (values["status"] != status.UNKNOWN)
        satisfiable = np.where(truth.known, truth.satisfiable, values["found"])
        values["satisfiable"] = pa.array(satisfiable, mask=~known)

    def column(field: pa.Field) -> Any:
        if field.name in values:
            return values[field.name]
        label = work.labels.get(field.name)
        label = str(label) if label is not None and field.type == pa.string() else label
        return pa.repeat(pa.scalar(label, field.type), len(kbs))

    return pa.table({field.name: column(field) for field in work.schema}, work.schema), about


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
            timeout=work.truth_timeout,
        )
        if work.truth and work.task == "solve":
            verdicts = solve_with(kbs, AUTO, own).status
            truth = replace(
                truth, known=verdicts != status.UNKNOWN, satisfiable=verdicts == status.SAT
            )
        elif work.truth:
            truth = counted_truth(kbs, own)
        block.truths[key] = truth
    return block.kbs, block.truths[key]


def _run_method(work: Work, kbs: KBBatch, truth: Truth, options: Options) -> dict[str, Any]:
    if work.task == "marginals":
        if work.method.name == AUTO:
            result = auto_marginals(kbs, options, None, work.method.fallback)
        else:
            result = marginals_with(kbs, work.method.name, options)
        return {
            "answered_by": result.method,
            "status": result.status,
            "probabilities": columns.per_atom(kbs, result.probabilities, result.answered),
            "error": columns.nullable(error_of(kbs, result.probabilities, truth)),
            **{name: result.diagnostics[name] for name in result.diagnostics.keys() & {"steps"}},
        }
    verdicts = solve_with(kbs, work.method.name, options)
    values = {"answered_by": verdicts.method} | columns.verdict_columns(kbs, verdicts)
    for name in work.method.estimators:
        values |= columns.estimator_columns(kbs, name, marginals_with(kbs, name, options), truth)
    return values
