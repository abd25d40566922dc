"""The reference of the public functions and classes, from their docstrings."""

import inspect
from collections.abc import Iterator
from types import ModuleType
from typing import Any

import jaxsat
from docs.builder.markdown import from_docstring, joined, ticked

_MODULES = (jaxsat, jaxsat.ops, jaxsat.geometry, jaxsat.csp, jaxsat.wumpus)
# Only jaxsat's own modules call these, and listing them would promise to keep them.
_INTERNAL = {
    "KBBatch": "source n_atoms_of atom_mask without_helpers with_helpers",
    "Context": "for_share_of_time budget",
    "Counts": "of",
    "Command": "solve",
    "Dynamics": "solve",
}
_INHERITED = {"Solver": ["with_options"], "Verdicts": ["to_arrow", "to_pandas"]}


def details() -> str:
    return joined(part for module in _MODULES for part in _module(module))


def _module(module: ModuleType) -> Iterator[str]:
    yield f"## {module.__name__}\n\n```{{py:currentmodule}} {module.__name__}\n```"
    yield from_docstring(module) if module is not jaxsat else ""
    public = {name: getattr(module, name) for name in module.__all__}
    for name in sorted(public, key=lambda name: (name[0].isupper(), name)):
        if inspect.isclass(value := public[name]):
            # Most are results, which users read and never make.
            signature = _signature(value) if "Args:" in (value.__doc__ or "") else ""
            body = joined([from_docstring(value), _fields(value), *_members(value)])
            yield _directive("class", name + signature, body, fence=5)
        elif callable(value):
            yield _directive("function", name + _signature(value), from_docstring(value))
        elif not inspect.ismodule(value):
            yield _directive("data", name, ticked(value))


def _fields(owner: type) -> str:
    names = () if "Attributes:" in (owner.__doc__ or "") else getattr(owner, "_fields", ())
    is_tuple = isinstance(names, tuple) and names
    return f"Its fields are {ticked(names)}." if is_tuple else ""


def _members(owner: type) -> Iterator[str]:
    hidden = _INTERNAL.get(owner.__name__, "").split()
    for name in [*vars(owner), *_INHERITED.get(owner.__name__, ())]:
        value = getattr(owner, name, None)
        if name.startswith("_") or name in hidden:
            continue
        if isinstance(value, property):
            yield _directive("property", name, from_docstring(value))
        elif inspect.isfunction(value) or inspect.ismethod(value):
            yield _directive("method", name + _signature(value), from_docstring(value))


def _signature(function: Any) -> str:
    """Without the annotations, whose shapes and aliases mean little on a page."""
    shown = [
        parameter.replace(annotation=parameter.empty)
        for name, parameter in inspect.signature(function).parameters.items()
        if name != "self"
    ]
    return str(inspect.Signature(shown))


def _directive(kind: str, signature: str, body: str, fence: int = 4) -> str:
    return f"{'`' * fence}{{py:{kind}}} {signature}\n\n{body}\n{'`' * fence}"
