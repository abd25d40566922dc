"""The layering, the start-up cost, the example scripts, and what is generated."""

import ast
import os
import re
import runpy
import subprocess
import sys
from collections import defaultdict
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import jaxsat
from tests import generated

ROOT = Path(__file__).parents[1]
# A package imports only those before it.
LAYERS = """
    core kb io engine regions solvers counting estimators probabilistic logic worlds families
    ops analysis experiments plots papers cli
""".split()  # noqa: SIM905


def imports_of(path):
    """Dotted names, also from inside functions."""
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def import_graph():
    """Each module with the project's modules that it imports."""
    paths = {}
    for root, package in ((ROOT, "jaxsat"), (ROOT / "kernels", "jaxsat_kernels")):
        for path in (root / package).rglob("*.py"):
            name = ".".join(path.relative_to(root).with_suffix("").parts)
            paths[name.removesuffix(".__init__")] = path
    del paths["jaxsat"]  # it loads every name on first use

    def module_of(name):
        return name if name in paths else name.rpartition(".")[0]

    return {
        name: {module_of(used) for used in imports_of(path)} & paths.keys()
        for name, path in paths.items()
    }


def test_imports_point_one_way():
    packages = {path.parent.name for path in ROOT.glob("jaxsat/*/__init__.py")}
    assert packages == set(LAYERS)

    def layer(module):
        top, package, *_ = f"{module}.".split(".")
        return -1 if top == "jaxsat_kernels" else LAYERS.index(package) if package in LAYERS else 0

    for module, used in import_graph().items():
        if module.startswith("jaxsat_kernels"):
            assert all(other.startswith("jaxsat_kernels") for other in used), module
        elif module.split(".")[1] in LAYERS:
            assert all(layer(other) <= layer(module) for other in used), module


def test_no_imports_form_a_cycle():
    graph = import_graph()
    assert len(list(TopologicalSorter(graph).static_order())) == len(graph)

    def package_of(module):
        return ".".join(module.split(".")[:2])

    packages = defaultdict(set)
    for module, used in graph.items():
        packages[package_of(module)] |= set(map(package_of, used)) - {package_of(module)}
    assert len(list(TopologicalSorter(packages).static_order())) == len(packages)


def test_the_engine_knows_no_algorithm():
    subjects = tuple(f"jaxsat_kernels.{x}" for x in ("ball", "polytope", "search", "counting"))
    for module, used in import_graph().items():
        if module.startswith("jaxsat.engine"):
            assert not [other for other in used if other.startswith(subjects)], module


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


@pytest.mark.parametrize("script", sorted((ROOT / "examples").glob("*.py")), ids=lambda p: p.name)
def test_example_scripts(script, capsys):
    names = runpy.run_path(str(script))
    out = capsys.readouterr().out
    if script.stem == "train_walls":
        assert names["after"] < 0.95 * names["before"]
    if script.stem == "descent_grid":
        expected = jaxsat.solve(jaxsat.from_clauses(names["kbs"]), "poincare", t=3, delta=0.6)
        assert abs(names["found"][1] - (expected.status == "sat").mean()) < 0.05
    assert re.search(r"0\.\d{3}", out)
    assert "nan" not in out


@pytest.mark.parametrize("name", generated.FILES)
def test_what_derives_from_the_classes_is_current(name):
    assert (ROOT / name).read_text() == generated.FILES[name](), "run make generated"
