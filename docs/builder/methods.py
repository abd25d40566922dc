"""The reference of the solvers, estimators and families, from what their classes declare."""

from dataclasses import MISSING
from typing import Any

from docs.builder.markdown import capitalised, from_docstring, joined, table, ticked
from jaxsat.core.options import Configurable, Option
from jaxsat.core.registry import FAMILIES, Registry

_TRAITS = {"is_complete": "complete", "is_exact": "exact", "takes_priors": "takes priors"}
_SHAPES = {"kb": "", "atom": "By atom. ", "literal": "As literals. ", "other": ""}


def overview(registry: Registry) -> str:
    if registry is FAMILIES:
        rows = ([f"`{x.name}`", capitalised(x._summary())] for x in registry.classes())
        return table(["Name", "KBs"], rows)
    rows = ([f"`{x.name}`", capitalised(x._summary()), _largest(x)] for x in registry.classes())
    return table(["Name", "What runs", "Most atoms; clauses"], rows)


def details(registry: Registry) -> str:
    return joined(_entry(owner, registry is FAMILIES) for owner in registry.classes())


def options(owner: type[Configurable]) -> str:
    rows = (
        [f"`{name}`", _default(x), _allowed(x), x.help.replace("{file}", "`{file}`")]
        for name, x in owner._options.items()
    )
    return table(["Option", "Default", "Allowed", "Meaning"], rows)


def _entry(owner: Any, is_family: bool) -> str:
    text, fence, example = from_docstring(owner, without=["Args"]).partition("```pycon")
    if is_family:
        sizes = ["atoms"] * owner.takes_atoms + ["clauses"] * owner.takes_clauses
        facts = f"Its size is set by {ticked(sizes)}." if sizes else ""
        return joined([f"## {owner.name}", text, facts, options(owner)])
    traits = [words for name, words in _TRAITS.items() if getattr(owner, name, False)]
    facts = ", ".join([f"`jaxsat.methods.{owner.__name__}`", *traits, f"revision {owner.revision}"])
    facts += f". Of the call's keywords, it depends on {ticked(owner.context_keys.split())}."
    rows = ([f"`{k}`", x.unit, _SHAPES[x.per] + x.help] for k, x in owner.diagnostics.items())
    diagnostics = table(["Diagnostic", "Unit", "Meaning"], rows)
    return joined([f"## {owner.name}", text, facts, options(owner), diagnostics, fence + example])


def _largest(method: Any) -> str:
    limit = method.size_limit
    return "; ".join(f"{size:,}" for size in (limit.atoms, limit.clauses) if size < 1e18) or "Any"


def _default(option: Option) -> str:
    if isinstance(option.default, bool):
        return "on" if option.default else "off"
    return {MISSING: "Required", None: "None"}.get(option.default, f"`{option.default}`")


def _allowed(option: Option) -> str:
    allowed = option.allowed
    return ticked(allowed) if isinstance(allowed, tuple) else capitalised(str(allowed or ""))
