"""Every public function and class explains itself where users type."""

import doctest
import inspect
import re

import pytest

import jaxsat
from jaxsat.core.options import Configurable

MODULES = [jaxsat, jaxsat.methods, jaxsat.ops, jaxsat.geometry, jaxsat.wumpus, jaxsat.csp]
PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in MODULES
    for name in module.__all__
    if callable(getattr(module, name))
}


@pytest.mark.parametrize("name", PUBLIC)
def test_its_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    found = doctest.DocTestFinder().find(PUBLIC[name], name, globs={})
    results = [doctest.DocTestRunner().run(examples) for examples in found]
    assert ">>>" in PUBLIC[name].__doc__
    assert sum(result.failed for result in results) == 0


@pytest.mark.parametrize("name", [name for name, x in PUBLIC.items() if not inspect.isclass(x)])
def test_a_function_describes_its_arguments_and_result(name):
    text = inspect.getdoc(PUBLIC[name])
    described = " ".join(re.findall(r"^    ([\w*, ]+):", text, re.M))
    assert set(inspect.signature(PUBLIC[name]).parameters) <= set(re.findall(r"\w+", described))
    assert "\nReturns:\n" in text


@pytest.mark.parametrize("name", [name for name, x in PUBLIC.items() if inspect.isclass(x)])
def test_a_class_describes_its_members(name):
    for member, value in vars(PUBLIC[name]).items():
        is_code = inspect.isfunction(value) or isinstance(value, property)
        if is_code and not member.startswith("_") and not issubclass(PUBLIC[name], Configurable):
            assert inspect.getdoc(value), member
