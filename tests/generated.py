"""Writes what derives from the methods' classes: the types for editors, and the docs' tables.

Run it with `make generated`. A test checks that the files are current.
"""

import textwrap
from functools import partial
from pathlib import Path

from docs.builder.pages import with_tables
from jaxsat.core.context import Context
from jaxsat.core.method import Counting, Sampling
from jaxsat.core.registry import ESTIMATORS, FAMILIES, SOLVERS
from jaxsat.experiments.scoring import TruthBudget
from jaxsat.solvers.poincare.method import Poincare

ROOT = Path(__file__).parents[1]
NOTICE = "`make generated` writes this file from the classes."


def annotation(declared):
    if isinstance(declared.allowed, tuple):
        return f"Literal[{', '.join(f'{chr(34)}{x}{chr(34)}' for x in declared.allowed)}] | str"
    return declared.kind.__name__ + " | None" * declared.may_be_none if declared.kind else "Any"


def names_module():
    lines = [f'"""Names and options as types, for editors. {NOTICE}"""', ""]
    lines += ["from typing import Any, Literal, TypedDict", "", "# fmt: off"]
    for registry in (SOLVERS, ESTIMATORS, FAMILIES):
        names = ", ".join(f'"{name}"' for name in registry.built_in) + ","
        wrapped = textwrap.wrap(names, 100, initial_indent="    ", subsequent_indent="    ")
        lines += [f"{registry.role.title()}Name = Literal[", *wrapped, "]"]
    lines.append("# fmt: on")
    groups = {
        "ContextOptions(TypedDict": [Context],
        "CountOptions(ContextOptions": [Counting, Sampling],
        "SolverOptions(ContextOptions": SOLVERS.classes(),
        "EstimatorOptions(ContextOptions": ESTIMATORS.classes(),
        "RunOptions(EstimatorOptions": [Poincare, TruthBudget],
    }
    for heading, owners in groups.items():
        options = {k: x for owner in owners for k, x in owner._options.items()}
        if heading.startswith("Run"):
            inherited = {name for owner in ESTIMATORS.classes() for name in owner._options}
            options = {name: x for name, x in options.items() if name not in inherited}
        lines += ["", "", f"class {heading}, total=False):"]
        lines += [f"    {name}: {annotation(x)}" for name, x in options.items()]
    return "\n".join(lines) + "\n"


def methods_stub():
    classes = sorted(
        SOLVERS.classes() + ESTIMATORS.classes(), key=lambda x: (x.__module__, x.__name__)
    )
    imports = (f"from {x.__module__} import {x.__name__} as {x.__name__}\n" for x in classes)
    return f"# {NOTICE}\n\n{''.join(imports)}"


def page_with_tables(path):
    return with_tables(path.read_text())


FILES = {"jaxsat/core/names.py": names_module, "jaxsat/methods.pyi": methods_stub}
FILES |= {
    str(path.relative_to(ROOT)): partial(page_with_tables, path)
    for path in sorted(ROOT.glob("docs/reference/*.md"))
    if "<!-- generated: " in path.read_text()
}

if __name__ == "__main__":
    for name, make in FILES.items():
        (ROOT / name).write_text(make())
