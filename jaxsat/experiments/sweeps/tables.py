"""The columns that all the shards of a sweep share. docs/reference/formats.md describes them."""

from typing import Any

import pyarrow as pa

from jaxsat.experiments import columns
from jaxsat.experiments.sweeps.measures import BY_ATOM
from jaxsat.io.tables import CLAUSE_FIELDS

_LABEL_TYPES = {bool: pa.bool_(), int: pa.int64(), float: pa.float64()}


def schema_of(manifest: dict[str, Any]) -> pa.Schema:
    spec, settings = manifest["spec"], manifest["settings"]
    task, fields = spec["task"], [("setting", pa.int64())]
    for key in settings[0]:
        kinds = {type(labels[key]) for labels in settings} - {type(None)}
        fields.append(
            (key, _LABEL_TYPES.get(kinds.pop(), pa.string()) if len(kinds) == 1 else pa.string())
        )
    fields += columns.KB_FIELDS
    if "repeats" in spec:
        fields += [("repeat", pa.int64()), ("seconds", pa.float64())]
    fields += [("answered_by", pa.string()), ("status", pa.string())]
    if task != "marginals":
        fields += [("reason", pa.string()), *columns.MODEL_FIELDS]
    if task != "solve":
        fields += columns.TRUTH_FIELDS
    if task == "marginals":
        fields += [("probabilities", columns.PROBABILITIES), ("error", pa.float64())]
    scored = dict.fromkeys(name for method in manifest["methods"] for name in method["scored"])
    fields += columns.estimator_fields(list(scored))
    for name, measure in manifest["measures"].items():
        kind = measure["type"]
        fields.append((name, columns.PROBABILITIES if kind == BY_ATOM else pa.type_for_alias(kind)))
    return pa.schema(fields + CLAUSE_FIELDS * spec.get("keep_clauses", False))


def conformed(values: dict[str, Any], labels: dict[str, Any], schema: pa.Schema) -> pa.Table:
    """Rows with every column of the sweep: a setting's labels, these values, and nulls."""

    def column(field: pa.Field) -> Any:
        if field.name in values and field.name not in labels:
            return values[field.name]
        if (label := labels.get(field.name)) is None:
            return pa.nulls(count, field.type)
        label = str(label) if field.type == pa.string() else label
        return pa.repeat(pa.scalar(label, field.type), count)

    count = len(values["index"])
    return pa.table({field.name: column(field) for field in schema}, schema)
