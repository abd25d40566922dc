"""Every page from its first line to its last, the links, and the generated reference."""

import inspect
import re
import shutil
import sys
from pathlib import Path

import pytest

import jaxsat
from docs.builder import pages
from jaxsat.cli.app import _COMMANDS
from jaxsat.core import status
from jaxsat.core.registry import ESTIMATORS, FAMILIES, SOLVERS
from tests.pages import follow, lines_shown
from tests.test_docstrings import PUBLIC

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("kernels/*.md"), *DOCS.rglob("*.md")])
WITH_EXAMPLES = [x for x in PAGES if re.search(r"^(>>>|\$ jaxsat) ", x.read_text(), re.M)]


@pytest.fixture
def desk(tmp_path, monkeypatch):
    """A folder with the examples, in which a reader's own module can be imported."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "mine", raising=False)
    yield tmp_path
    sys.modules.pop("mine", None)


@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=lambda path: path.stem)
def test_the_page_from_start_to_end(page, cli, desk, request):
    text, refreshes = page.read_text(), request.config.getoption("--refresh-docs")
    if not refreshes:
        longest = Path("examples/transition.toml")
        longest.write_text(longest.read_text().replace("count = 1000", "count = 4"))
    current = follow(text, cli)
    drawn = {path.name for path in desk.glob("*.png")}
    assert drawn == set(re.findall(r"images/(.*\.png)\)", text))
    if page.stem == "tutorial":
        assert (ROOT / "examples/transition.toml").read_text().partition("\n")[2] in text
        assert jaxsat.solve(jaxsat.read("odd.cnf"), "poincare").status[0] == "unknown"
    if page.stem == "your-own-method":
        rows = jaxsat.read_sweep("drift").summary()
        solved = {(row["method"], row["rate"]): row["solved"] for row in rows}
        assert 0.5 < solved["mine:Drift", 1.0] < solved["reweighted", None]
    if refreshes:
        page.write_text(current)
        for name in drawn:
            shutil.copy(name, DOCS / "images")


@pytest.mark.parametrize(
    ("shown", "expected"),
    [
        ("a 1\nb 2\nc 3", "a 7\nb 8\nc 9"),
        ("…\nb 2\n…", "…\nb 8\n…"),
        ("a 1\nb 2", None),
        ("a 1\nc 3", None),
        ("", None),
    ],
)
def test_output_may_be_cut_only_where_the_page_says_so(shown, expected):
    found = lines_shown(shown.splitlines(), ["a 7", "b 8", "c 9"])
    assert found == (expected and expected.splitlines())


def test_every_link_leads_somewhere():
    for page in PAGES:
        for file, anchor in re.findall(r"]\(([\w./-]*)(?:#([\w-]+))?\)", page.read_text()):
            target = page.parent / file if file else page
            assert target.exists(), (page, file)
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.M) if anchor else []
            anchors = [re.sub(r"[^\w -]", "", x).lower().replace(" ", "-") for x in headings]
            assert not anchor or anchor in anchors, (page, file, anchor)


def test_every_page_that_the_code_names_exists():
    files = (x for name in ("jaxsat", "bench", "examples") for x in (ROOT / name).rglob("*.[pt]*"))
    texts = (x.read_text() for x in files if x.suffix in (".py", ".toml"))
    named = {name for text in texts for name in re.findall(r"docs/[\w/-]+\.md", text)}
    assert (len(named) > 5, [x for x in named if not (ROOT / x).exists()]) == (True, [])


def site_page(name):
    return pages.with_details((DOCS / "reference" / f"{name}.md").read_text())


def test_the_reference_has_every_public_name_and_command():
    python, commands = site_page("python"), site_page("commands")
    for name, value in PUBLIC.items():
        kind = "class" if inspect.isclass(value) else "function"
        assert ".methods." in name or f"{{py:{kind}}} {name.rpartition('.')[2]}" in python
    assert re.findall(r"^## jaxsat (\w+)", commands, re.M) == list(_COMMANDS)
    assert "| `--dry-run` |" in commands
    assert "| `--family` | `random` | [One of ours](families.md), " in commands


@pytest.mark.parametrize(
    ("name", "registry"), [("solvers", SOLVERS), ("estimators", ESTIMATORS), ("families", FAMILIES)]
)
def test_the_reference_has_all_that_a_class_declares(name, registry):
    sections = site_page(name).split("\n## ")[1:]
    for section, owner in zip(sections, registry.classes(), strict=True):
        declared = [*owner._options, *getattr(owner, "diagnostics", ())]
        assert re.findall(r"^\| `(\w+)` \|", section, re.M) == declared


def test_every_status_is_explained():
    explained = (DOCS / "reference/statuses.md").read_text() + site_page("python")
    words = [x for name, x in vars(status).items() if name.isupper() and isinstance(x, str)]
    assert [word for word in words if f"`{word}`" not in explained] == []
