"""The reference of the commands, from their help."""

import re
from typing import Any

import typer

from docs.builder.markdown import joined, table, ticked
from jaxsat.cli.app import _COMMANDS, _app

# The pages of the methods and the families list these.
_OTHER_PANEL = "Options of"
_PAGES = {"solver": "solvers.md", "estimator": "estimators.md", "family": "families.md"}


def overview() -> str:
    return table(["Command", "Does"], ([f"`{name}`", text] for name, text in _COMMANDS.items()))


def details() -> str:
    return joined(map(_entry, _COMMANDS))


def _entry(name: str) -> str:
    group: Any = typer.main.get_command(_app(name, [name]))
    command = group.commands[name]
    own = [x for x in command.params if not (x.rich_help_panel or "").startswith(_OTHER_PANEL)]
    rows = ([_spelling(x), _default(x), _meaning(x)] for x in own)
    others = (
        "It also takes the options of its [solvers](solvers.md) or [estimators](estimators.md)."
    )
    parts = [f"## jaxsat {name}", command.help, table(["Argument", "Default", "Meaning"], rows)]
    return joined([*parts, others * (len(own) < len(command.params))])


def _spelling(parameter: Any) -> str:
    if parameter.param_type_name == "argument":
        return ticked([(parameter.metavar or parameter.name).upper()])
    return ticked([*parameter.opts, *parameter.secondary_opts])


def _default(parameter: Any) -> str:
    if isinstance(parameter.show_default, str):
        return _plain(parameter.show_default)
    default = parameter.default
    return "" if default is None or default is False else ticked([str(default)])


def _meaning(parameter: Any) -> str:
    """The help of a choice describes every method, for which the site has a page."""
    text = parameter.help or ""
    if not (choice := re.search(r"; or (an installed (\w+)'s name.*)", text)):
        return _plain(text)
    return f"[One of ours]({_PAGES[choice[2]]}), {choice[1]}"


def _plain(help_text: str) -> str:
    """Help is escaped for the terminal's markup, and is no Markdown."""
    return re.sub(r"([*_<~])", r"\\\1", help_text)
