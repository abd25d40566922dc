"""Tells versions of a method apart: ours by revision, and a user's by a digest of its code.

The digest covers the compiled code of the class and of the user's functions that it reaches, and
the constants that those read. So comments, docstrings and unrelated classes of the same file do
not count, and neither does a file that was edited after it was loaded.
"""

import dis
import hashlib
import inspect
import re
import sys
from collections.abc import Iterator, Mapping
from functools import cached_property, partial
from importlib.util import find_spec
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from jaxsat.core.checks import Span
from jaxsat.core.method import Plugin
from jaxsat.core.user_code import is_library_file

Fingerprint = dict[str, Any]
_PLAIN = (type(None), bool, int, float, str)
_MUTATORS = {"append", "add", "extend", "update", "setdefault", "insert", "pop", "clear"}
_DECLARATIONS = {"revision", "name", "_options", "_folder", "diagnostics"}
_DEEPEST = 60


def fingerprint(plugin: Plugin) -> Fingerprint:
    found: Fingerprint = {"revision": plugin.revision}
    files = [hashlib.sha256(file.read_bytes()).hexdigest() for file in plugin._files()]
    if not plugin._is_built_in:
        python = "{}.{}".format(*sys.version_info)  # compiled code differs between versions
        return found | {"digest": _digest([code_digest(plugin), files]), "python": python}
    return found | ({"digest": _digest(files)} if files else {})


def in_short(code: Fingerprint) -> str:
    return code["digest"][:8] if "digest" in code else f"revision {code['revision']}"


def label_of(value: Any) -> Any:
    """An option's value as a table or JSON can hold it."""
    if isinstance(value, Span):
        return value.low if value.low == value.high else f"{value.low}-{value.high}"
    if isinstance(value, _PLAIN):
        return value
    if isinstance(value, Path):
        return str(value)
    if isinstance(value, tuple | list) and all(isinstance(x, _PLAIN) for x in value):
        return repr(list(value))
    return f"{getattr(value, '__name__', type(value).__name__)} {_digest(_Walk().of(value))[:8]}"


def labels_of(options: Mapping[str, Any]) -> dict[str, Any]:
    return {name: label_of(value) for name, value in options.items()}


def users_modules(plugin: Plugin) -> list[ModuleType]:
    """The user's modules that the plugin needs, which another machine may lack."""
    if plugin._is_built_in:
        return []
    (walk := _Walk()).of(plugin)
    return [sys.modules[name] for name in walk.modules & sys.modules.keys()]


def _digest(description: Any) -> str:
    return hashlib.sha256(ascii(description).encode()).hexdigest()[:16]


def code_digest(plugin: Plugin) -> str:
    """The first walk finds the names that the code writes to. Those hold state, not settings."""
    others = {k: x for k, x in vars(plugin).items() if k not in {*plugin._options, *_DECLARATIONS}}
    first = _Walk(type(plugin).__module__.partition(".")[0])
    first.of([type(plugin), others])
    second = _Walk(first.package, first.written)
    return _digest(second.of([type(plugin), second._settings(others)]))


class _Walk:
    def __init__(self, package: str = "", written: set[str] | None = None) -> None:
        self.package = package  # it counts as the user's even if it is installed
        self.written, self.modules = set(written or ()), set[str]()
        self._seen: dict[int, tuple[int, Any]] = {}

    def of(self, value: Any, depth: int = 0) -> Any:
        """Nested lists of plain values, which are the same in every process."""
        if isinstance(value, (*_PLAIN, bytes, complex)):
            return repr(value)
        if not isinstance(value, tuple | frozenset):  # equal constants may or may not be shared
            if id(value) in self._seen or depth > _DEEPEST:
                return self._seen.get(id(value), [None])[0]
            self._seen[id(value)] = len(self._seen), value
        parts = [self.of(part, depth + 1) for part in self._parts(value)]
        return sorted(parts, key=repr) if isinstance(value, set | frozenset) else parts

    def _parts(self, value: Any) -> list[Any]:
        if isinstance(value, tuple | list | set | frozenset):
            return list(value)
        if isinstance(value, Mapping):
            return list(value.items())
        if isinstance(value, CodeType):
            return list(_instructions(value))
        if isinstance(value, type):
            return self._of_class(value)
        if isinstance(value, FunctionType):
            return self._of_function(value)
        if isinstance(value, ModuleType):
            return [value.__name__]
        if isinstance(value, MethodType):
            return [value.__func__, value.__self__]
        if isinstance(value, partial):
            return [value.func, value.args, value.keywords]
        if isinstance(value, property | cached_property):
            return [getattr(value, "fget", None) or getattr(value, "func", None)]
        if (inner := getattr(value, "__wrapped__", None)) is not None:
            return [inner]
        if hasattr(value, "dtype") and hasattr(value, "shape"):
            return _of_array(value)
        if self._is_users(type(value).__module__) or isinstance(value, Plugin):
            return [type(value), self._settings(getattr(value, "__dict__", {}))]
        return [type(value), re.sub(r"0x[0-9a-fA-F]+", "", repr(value))]

    def _of_class(self, cls: type) -> list[Any]:
        if not self._is_users(cls.__module__):
            return [cls.__name__, getattr(cls, "revision", None)]
        members = {
            name: member
            for name, member in sorted(vars(cls).items())
            if name not in _DECLARATIONS and (inspect.isfunction(member) or name[:2] != "__")
        }
        return [cls.__bases__, self._settings(members)]

    def _of_function(self, function: FunctionType) -> list[Any]:
        code, cells = function.__code__, function.__closure__ or ()
        closure = dict(zip(code.co_freevars, map(_contents, cells), strict=True))
        if is_library_file(code.co_filename) and not self._is_in_package(function.__module__):
            return [function.__qualname__, getattr(function, "__wrapped__", closure)]
        self.modules.add(function.__module__)
        steps = [list(dis.get_instructions(inner)) for inner in _nested(code)]
        self.written.update(
            name for each in steps for name in _written_names(each, code.co_freevars)
        )
        loaded = (x.argval for each in steps for x in each if x.opname == "LOAD_GLOBAL")
        read = {name: function.__globals__.get(name) for name in loaded}
        names = [name for inner in _nested(code) for name in inner.co_names]
        for module in [x for x in (*read.values(), *closure.values()) if inspect.ismodule(x)]:
            if self._is_users(module.__name__):
                read |= {f"{module.__name__}.{k}": vars(module).get(k) for k in names}
        imported = (x.argval for each in steps for x in each if x.opname == "IMPORT_NAME")
        defaults = (function.__defaults__, function.__kwdefaults__)
        return [
            code,
            defaults,
            self._settings(closure),
            self._settings(read),
            [*map(_users_source, imported)],
        ]

    def _settings(self, variables: Mapping[str, Any]) -> list[tuple[str, Any]]:
        """The variables, except those that hold state. An optimiser has an `update` too, so only
        Python's own containers and numbers count as state."""
        return [
            (name, value)
            for name, value in variables.items()
            if name.rpartition(".")[2] not in self.written
            or not isinstance(value, (*_PLAIN, list, dict, set))
        ]

    def _is_in_package(self, module: str | None) -> bool:
        return (module or "").partition(".")[0] == self.package != "jaxsat"

    def _is_users(self, name: str) -> bool:
        file = getattr(sys.modules.get(name), "__file__", None)
        if is_users := name == "__main__" or self._is_in_package(name) or not is_library_file(file):
            self.modules.add(name)
        return is_users


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _instructions(code: CodeType) -> Iterator[Any]:
    """The instructions without their offsets, which move when a docstring is added."""
    steps = [x for x in dis.get_instructions(code) if x.opname not in ("NOP", "EXTENDED_ARG")]
    offsets = [step.offset for step in steps]
    yield code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
    for step in steps:
        if step.opcode in dis.hasjrel:
            yield step.opname, int(np.searchsorted(offsets, step.argval))
        elif step.opcode in dis.hasconst:
            yield step.opname, code.co_consts[step.arg or 0]
        else:
            yield step.opname, step.argval


def _written_names(steps: list[dis.Instruction], free: tuple[str, ...]) -> Iterator[str]:
    """The names that the code changes, as in `global calls`, `Rule.calls += 1`, `calls.append(1)`
    and `cache[key] = value`."""
    for step, second, third in zip(steps, steps[1:], steps[2:], strict=False):
        is_loaded = step.opname in ("LOAD_GLOBAL", "LOAD_DEREF", "LOAD_ATTR")
        if step.opname == "STORE_GLOBAL" or (step.opname == "STORE_DEREF" and step.argval in free):
            yield step.argval
        elif second.opname == "STORE_ATTR" and step.opname in ("SWAP", "LOAD_GLOBAL"):
            yield second.argval
        elif is_loaded and second.opname in ("LOAD_METHOD", "LOAD_ATTR"):
            yield from [step.argval] * (second.argval in _MUTATORS)
        elif is_loaded and second.opname[:4] == "LOAD" and third.opname in ("STORE_SUBSCR", "COPY"):
            yield step.argval


def _contents(cell: Any) -> Any:
    try:
        return cell.cell_contents
    except ValueError:
        return None


def _of_array(value: Any) -> list[Any]:
    try:
        array = np.asarray(value)
    except (TypeError, RuntimeError):  # a JAX key, or a tensor with a gradient
        return [repr(value)]
    if array.dtype == object:
        return [array.tolist()]
    return [str(array.dtype), array.shape, hashlib.sha256(array.tobytes()).hexdigest()]


def _users_source(module: str) -> bytes | None:
    """The source of a user's module that a function imports only when it runs."""
    try:
        spec = find_spec(module.partition(".")[0])
    except (ImportError, ValueError):
        return None
    if not (spec and spec.has_location and spec.origin) or is_library_file(spec.origin):
        return None
    return Path(spec.origin).read_bytes()
