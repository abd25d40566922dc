"""What a method returns: arrays by name, with an entry for each KB."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from jaxsat.core import status
from jaxsat.core.method import Method
from jaxsat.core.user_code import mistake

Report = dict[str, Any]
_WORDS = ("status", "reason", "method")
_TAKEN = ("index", "name", "model", "atom_names")  # by the tables of results


def read_report(
    method: Method,
    function: str,
    returned: Any,
    answer: str,
    n_atoms: np.ndarray,
    statuses: Collection[str],
) -> Report:
    """Checks what `function` returned. `answer` names its [kb, atom] array."""
    shape = (len(n_atoms), int(n_atoms.max(initial=0)))
    report = dict(returned) if isinstance(returned, Mapping) else {answer: returned}
    if report.get(answer) is None:
        found = f"a dict without {answer!r}" if isinstance(returned, Mapping) else "None"
        raise mistake(method, function, f"must return {answer} [kb, atom], not {found}")
    for name, values in report.items():
        if not isinstance(name, str) or name in _TAKEN:
            raise mistake(method, function, f"cannot name a diagnostic {name!r}")
        if name not in method.diagnostics or method.diagnostics[name].per != "other":
            report[name] = values = _as_array(values, n_atoms, is_text=name in _WORDS)
            if values.shape[:1] != shape[:1] or (name == answer and values.shape != shape):
                wanted = f"the shape {shape}, [kb, atom]" if name == answer else "one for each KB"
                message = f"returned {name} of the shape {values.shape}; they need {wanted}"
                raise mistake(method, function, message)
    if "status" in report and not (is_known := status.among(report["status"], *statuses)).all():
        strange = report["status"][~is_known][0]
        message = f"returned the status {strange!r}; it may be {', '.join(statuses)}"
        raise mistake(method, function, message)
    return report


def _as_array(values: Any, n_atoms: np.ndarray, is_text: bool) -> np.ndarray:
    """A list with a row for each KB is padded, since KBs differ in size."""
    try:
        array = np.asarray(values, object if is_text else None)
    except ValueError:
        if [np.shape(row) for row in values] != [(n,) for n in n_atoms.tolist()]:
            return np.fromiter(values, object, len(values))
        flat, is_atom = np.concatenate(values), np.arange(n_atoms.max()) < n_atoms[:, None]
        array = np.full(is_atom.shape, _padding(flat), flat.dtype)
        array[is_atom] = flat
    return array.astype(object) if array.dtype.kind == "U" else array


def merged(
    parts: Sequence[tuple[np.ndarray | slice, Report]], blank: Report, n_atoms: int
) -> Report:
    """Writes reports on some rows over `blank`, in turn. Where a KB lacks a diagnostic, that is
    None, or padding for each atom."""
    count = len(blank["status"])
    for rows, part in parts:
        for name, values in part.items():
            if isinstance(values, list):
                values = np.fromiter(values, object, len(values))
            if name not in blank and values.ndim == 1:
                blank[name] = np.full(count, None)
            elif name not in blank:
                shape = (count, max(n_atoms, values.shape[1]), *values.shape[2:])
                blank[name] = np.full(shape, _padding(values), values.dtype)
            blank[name][(rows, *map(slice, values.shape[1:]))] = values
    return blank


def with_defaults(report: Report, count: int, **words: str) -> Report:
    return {
        name: status.filled(count, x) for name, x in words.items() if name not in report
    } | report


def _padding(values: np.ndarray) -> Any:
    return np.nan if values.dtype.kind == "f" else 0
