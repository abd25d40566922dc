"""The layering, the start-up cost, and the examples in code and docs."""

import ast
import doctest
import importlib
import json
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


def test_help_imports_not_even_numpy():
    command = [sys.executable, "-X", "importtime", "-m", "jaxsat", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert ("wumpus" in done.stdout, " numpy\n" in done.stderr) == (True, False)


def test_importing_every_name_leaves_jax_alone():
    script = (
        "import jax, jaxsat; before = dict(jax.config.values);"
        "[getattr(jaxsat, name) for name in jaxsat.__all__]; assert before == jax.config.values"
    )
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


def test_a_second_run_compiles_nothing():
    arguments = "run --json --count 5 --atoms 5 --clauses 9 --no-nearest --estimators analytic"
    command = [sys.executable, "-m", "jaxsat", *arguments.split()]
    *_, second = (json.loads(subprocess.check_output(command)) for _ in range(2))
    assert (second["compile_seconds"], second["load_seconds"] > 0) == (0, True)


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


PAGES = [
    path
    for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    if ">>>" in path.read_text()
]


@pytest.mark.parametrize("page", [str(path.relative_to(ROOT)) for path in PAGES])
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
