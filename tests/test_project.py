"""The layering, the start-up cost, and the examples in code and docs."""

import ast
import doctest
import importlib
import os
import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import jaxsat
from jaxsat.options import SPECS

ROOT = Path(__file__).parents[1]
LAYERS = {
    "cli": 4,
    "experiments": 3,
    "plots": 3,
    "worlds": 3,
    "logic": 2,
    "solvers": 2,
    "estimators": 2,
    "probabilistic": 2,
    "batching": 1,
    "kb": 1,
}


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module.split(".")


def test_imports_point_one_way():
    for path in (ROOT / "kernels").rglob("*.py"):
        assert all(name[0] != "jaxsat" for name in imports_of(path)), path
    for package, layer in LAYERS.items():
        for path in (ROOT / "jaxsat" / package).rglob("*.py"):
            used = [name[1] for name in imports_of(path) if name[0] == "jaxsat" and name[1:]]
            assert all(LAYERS.get(name, 0) <= layer for name in used), path


def test_solving_one_file_imports_nothing_heavy(tmp_path):
    command = [sys.executable, "-X", "importtime", "-m", "jaxsat", "solve", "-"]
    environment = os.environ | {"XDG_CACHE_HOME": str(tmp_path)}
    done = subprocess.run(
        command,
        input="p cnf 1 1\n1 0\n",
        capture_output=True,
        text=True,
        cwd=tmp_path,
        env=environment,
    )
    assert (done.returncode, done.stdout.splitlines()[-1]) == (10, "v 1 0")
    assert not re.search(r"\| +(jax|optax|pyarrow|scipy)$", done.stderr, re.MULTILINE)


@pytest.mark.parametrize(
    "name", ["from_clauses", "random_kbs", "solve", "marginals", "most_probable", "psat", "Answer"]
)
def test_docstring_examples(name):
    result = doctest.testmod(importlib.import_module(getattr(jaxsat, name).__module__))
    assert (result.attempted > 0, result.failed) == (True, 0)


@pytest.mark.parametrize("script", sorted((ROOT / "examples").glob("*.py")), ids=lambda p: p.name)
def test_example_scripts(script, capsys):
    runpy.run_path(str(script))
    out = capsys.readouterr().out
    assert re.search(r"0\.\d{3}", out)
    assert "nan" not in out


@pytest.mark.parametrize(
    "page",
    [
        "README.md",
        "docs/interface.md",
        "docs/estimators.md",
        "docs/psat.md",
        "docs/logic.md",
        "docs/solvers.md",
    ],
)
def test_examples_in_the_docs(page, cli, monkeypatch):
    monkeypatch.chdir(ROOT)
    text = (ROOT / page).read_text()
    examples = doctest.DocTestParser().get_doctest(text.replace("```", ""), {}, page, page, 0)
    result = doctest.DocTestRunner().run(examples)
    assert (result.attempted > 0, result.failed) == (True, 0)
    for command, shown in re.findall(r"^\$ jaxsat (.* examples/.*)\n((?:[^$`].*\n)*)", text, re.M):
        assert cli(*shlex.split(command)).out.strip() == shown.strip()


def test_every_option_is_documented():
    text = (ROOT / "docs" / "interface.md").read_text()
    assert [name for name in SPECS if f"| `{name}` |" not in text] == []
