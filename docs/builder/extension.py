"""The Sphinx extension. The pages stay plain Markdown, and this adds what only the site needs."""

import re

from sphinx.application import Sphinx

from docs.builder.pages import with_details


def setup(app: Sphinx) -> None:
    app.connect("source-read", _complete)


def _complete(app: Sphinx, name: str, source: list[str]) -> None:
    page = with_details(source[0]).replace("```python\n>>>", "```pycon\n>>>")
    source[0] = page + _navigation(page) if name == app.config.root_doc else page


def _navigation(index: str) -> str:
    """The sidebar repeats the front page, whose parts are lists of links."""
    trees = []
    for part in index.split("\n## ")[1:]:
        pages = "\n".join(re.findall(r"^- \[.*]\((.*)\.md\)$", part, re.M))
        trees.append(
            f"\n```{{toctree}}\n:hidden:\n:caption: {part.splitlines()[0]}\n\n{pages}\n```\n"
        )
    return "".join(trees)
