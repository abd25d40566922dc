"""Writes what derives from the methods' classes: the types for editors, and the docs' tables.

Run it with `make generated`. A test checks that the files are current.
"""

import re
import textwrap
from dataclasses import MISSING
from pathlib import Path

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


def table(heading, rows):
    lines = [heading, ["---"] * len(heading), *rows]
    return (
        "".join(f"| {' | '.join(line)} |\n" for line in lines)
        .replace("| --- ", "|---")
        .replace("--- |", "---|")
    )


def ticked(names):
    return ", ".join(f"`{name}`" for name in names)


def capitalised(text):
    return text[:1].upper() + text[1:]


def largest(method):
    limit = method.size_limit
    sizes = [
        f"{x:,} {noun}"
        for noun, x in (("atoms", limit.atoms), ("clauses", limit.clauses))
        if x < 1e18
    ]
    return ", ".join(sizes) or "Any"


def methods_table(registry):
    def traits(method):
        said = ("is_complete", "is_exact", "takes_priors")
        words = [x.removeprefix("is_").replace("_", " ") for x in said if getattr(method, x, False)]
        return capitalised(", ".join(words))

    heading = ["Name", "Class", "What runs", "Traits", "Largest KB", "Context", "Revision"]
    return table(heading, [
        [f"`{x.name}`", f"`{x.__name__}`", capitalised(x._summary()), traits(x), largest(x),
         ", ".join(x.context_keys.split()), str(x.revision)]
        for x in registry.classes()
    ])  # fmt: skip


def grouped(owners, entries_of):
    """Each entry once, with all the classes that declare it alike."""
    found = {}
    for owner in owners:
        for entry in entries_of(owner).items():
            found.setdefault(entry, []).append(owner)
    return found.items()


def options_table(owners, with_owners=True):
    def row(name, declared, classes):
        default = (
            {True: "on", False: "off"}.get(declared.default) if declared.kind is bool else None
        )
        default = default or {MISSING: "Required", None: "None"}.get(
            declared.default, f"`{declared.default}`"
        )
        allowed = declared.allowed
        allowed = ticked(allowed) if isinstance(allowed, tuple) else capitalised(str(allowed or ""))
        of = [ticked(x.name for x in classes)] if with_owners else []
        return [f"`{name}`", *of, default, allowed, declared.help.replace("{file}", "`{file}`")]

    rows = [row(*entry, classes) for entry, classes in grouped(owners, lambda x: x._options)]
    return table(["Option", *["Of"] * with_owners, "Default", "Allowed", "Meaning"], rows)


def diagnostics_table(registry):
    shapes = {"kb": "", "atom": "By atom. ", "literal": "As literals. ", "other": ""}
    rows = [
        [
            f"`{name}`",
            ticked(x.name for x in classes),
            declared.unit,
            shapes[declared.per] + declared.help,
        ]
        for (name, declared), classes in grouped(registry.classes(), lambda x: x.diagnostics)
    ]
    return table(["Diagnostic", "Of", "Unit", "Meaning"], rows)


def families_table():
    def sizes(family):
        return (
            ticked(["atoms"] * family.takes_atoms + ["clauses"] * family.takes_clauses) or "Its own"
        )

    rows = [[f"`{x.name}`", capitalised(x._summary()), sizes(x)] for x in FAMILIES.classes()]
    return table(["Name", "KBs", "Sizes"], rows)


def methods_page():
    tables = {"context": options_table([Context], False), "families": families_table()}
    tables["family options"] = options_table(FAMILIES.classes())
    for registry in (SOLVERS, ESTIMATORS):
        tables[f"{registry.role}s"] = methods_table(registry)
        tables[f"{registry.role} options"] = options_table(registry.classes())
        tables[f"{registry.role} diagnostics"] = diagnostics_table(registry)
    text = (ROOT / "docs/methods.md").read_text()
    pattern = r"(<!-- generated: (.*) -->\n)\n*(?:\|.*\n)*\n*"
    text = re.sub(pattern, lambda match: f"{match[1]}\n{tables[match[2]]}\n", text)
    return text.rstrip() + "\n"


FILES = {
    "jaxsat/core/names.py": names_module,
    "jaxsat/methods.pyi": methods_stub,
    "docs/methods.md": methods_page,
}

if __name__ == "__main__":
    for name, make in FILES.items():
        (ROOT / name).write_text(make())
