"""Small pieces of Markdown, and docstrings as Markdown."""

import inspect
import re
import textwrap
from collections.abc import Collection, Iterable, Sequence

_SECTION = re.compile(r"(Args|Attributes|Returns):\n(.*)", re.S)
_TITLES = {"Args": "Arguments", "Attributes": "Attributes"}


def table(heading: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Nothing if there are no rows."""
    lines = ["| " + " | ".join(cell.replace("|", r"\|") for cell in row) + " |" for row in rows]
    top = [f"| {' | '.join(heading)} |", "|---" * len(heading) + "|"]
    return "\n".join([*top, *lines, ""]) if lines else ""


def ticked(names: Iterable[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def joined(parts: Iterable[str]) -> str:
    return "\n\n".join(part.strip("\n") for part in parts if part) + "\n"


def from_docstring(owner: object, without: Collection[str] = ()) -> str:
    """Its text is Markdown already, but for its sections and examples. `without` names sections."""
    parts = []
    for block in (inspect.getdoc(owner) or "").split("\n\n"):
        if block.startswith(">>>"):
            parts.append(f"```pycon\n{block}\n```")
        elif not (section := _SECTION.match(block)):
            parts.append(_with_links(block))
        elif section[1] not in without:
            parts.append(_section(section[1], textwrap.dedent(section[2])))
    return joined(parts)


def _section(title: str, body: str) -> str:
    if title == "Returns":
        return f"**Returns:** {_with_links(body)}"
    entries = (entry.partition(": ") for entry in re.sub(r"\n +", " ", body).splitlines())
    lines = (f"- {ticked(names.split(', '))}: {_with_links(text)}" for names, _, text in entries)
    return f"**{_TITLES[title]}**\n\n" + "\n".join(lines)


def _with_links(text: str) -> str:
    """A path such as docs/tutorial.md becomes a link with that page's title."""
    return re.sub(r"\bdocs/([\w/-]+)\.md", r"{doc}`/\1`", text)
