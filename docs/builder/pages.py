"""Fills in the pages' markers.

`make generated` writes the short table after a `<!-- generated: NAME -->` into the page itself, so
that it shows in the repository. The full reference of a `<!-- site: NAME -->` is only on the site.
"""

import re
from collections.abc import Callable
from functools import partial

from docs.builder import api, commands, methods
from jaxsat.core.context import Context
from jaxsat.core.registry import ESTIMATORS, FAMILIES, SOLVERS

_REGISTRIES = {"solvers": SOLVERS, "estimators": ESTIMATORS, "families": FAMILIES}
_TABLES: dict[str, Callable[[], str]] = {
    "context": partial(methods.options, Context),
    "commands": commands.overview,
    **{name: partial(methods.overview, registry) for name, registry in _REGISTRIES.items()},
}
_DETAILS: dict[str, Callable[[], str]] = {
    "python": api.details,
    "commands": commands.details,
    **{name: partial(methods.details, registry) for name, registry in _REGISTRIES.items()},
}


def with_tables(page: str) -> str:
    pattern = r"(<!-- generated: (\w+) -->\n)\n*(?:\|.*\n)*\n*"
    return re.sub(pattern, lambda match: f"{match[1]}\n{_TABLES[match[2]]()}\n", page)


def with_details(page: str) -> str:
    return re.sub(r"<!-- site: (\w+) -->", lambda match: _DETAILS[match[1]](), page)
