"""jaxsat's own solvers and estimators, as classes.

Each is imported on first use. `methods.pyi` names them for editors.
"""

from pkgutil import resolve_name
from typing import Any

from jaxsat.core.registry import ESTIMATORS, SOLVERS

_HOMES = {
    place.partition(":")[2]: f"{registry.package}.{place}"
    for registry in (SOLVERS, ESTIMATORS)
    for place in registry.built_in.values()
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'jaxsat.methods' has no attribute {name!r}")
    return resolve_name(_HOMES[name])


def __dir__() -> list[str]:
    return __all__
