"""Loads a user's class by name, and points errors at the user's own line."""

import hashlib
import inspect
import os
import sys
import sysconfig
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

from jaxsat.core.errors import InputError, JaxsatError, MethodError, OptionError, unknown_name


def load_class(reference: str, folder: Path) -> Any:
    """Import the class that `module:Class` or `path/to/file.py:Class` names."""
    place, _, name = reference.rpartition(":")
    if not place or not name.isidentifier():
        raise OptionError(f"{reference!r} names no class; write module:Class, as in mine:Drift")
    relative = Path(place if place.endswith(".py") else place.replace(".", "/") + ".py")
    with importing(reference):
        if os.path.isfile(file := folder / relative.expanduser()):  # noqa: PTH113 (it never raises)
            module = _from_file(file.resolve())
        else:
            module = _imported(place, file, folder)
    if not hasattr(module, name):
        classes = [key for key, x in vars(module).items() if hasattr(x, "_role")]
        raise unknown_name(f"class in {place}", name, classes)
    return getattr(module, name)


def _from_file(file: Path) -> ModuleType:
    """A module for each version of each file, so that an edit counts without a restart."""
    source = file.read_bytes()
    name = f"{file.stem}_{hashlib.sha256(bytes(file) + source).hexdigest()[:12]}"
    if name not in sys.modules:
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(file)
        try:
            with _on_the_path(file.parent):
                exec(compile(source, file, "exec", dont_inherit=True), vars(module))
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]


def _imported(name: str, missing_file: Path, folder: Path) -> ModuleType:
    try:
        if not all(map(str.isidentifier, name.split("."))):
            raise ModuleNotFoundError(name=name)
        with _on_the_path(folder.resolve()):
            return import_module(name)
    except ModuleNotFoundError as error:
        if not f"{name}.".startswith(f"{error.name}."):
            raise
        raise OptionError(f"there is no file {missing_file}, and no module {name}") from None


@contextmanager
def _on_the_path(folder: Path) -> Iterator[None]:
    """First meanwhile, and last afterwards, for the imports inside the module's functions."""
    sys.path.insert(0, str(folder))
    try:
        yield
    finally:
        sys.path.remove(str(folder))
        if str(folder) not in sys.path:
            sys.path.append(str(folder))


@contextmanager
def importing(what: str) -> Iterator[None]:
    try:
        yield
    except JaxsatError as error:
        if place := _users_frame(error, ()):
            raise InputError(f"{place.filename}:{place.lineno}: {error}") from error
        raise
    except SyntaxError as error:
        raise InputError(f"{error.filename}:{error.lineno}: {error.msg}") from error
    except (Exception, SystemExit) as error:
        place = _users_frame(error, ())
        where = f"{place.filename}:{place.lineno}: " if place else ""
        raise InputError(f"{where}loading {what} raised {_described(error)}") from error


@contextmanager
def blaming(plugin: Any) -> Iterator[None]:
    """Turns an exception in a user's method or family into an error that names their line."""
    try:
        yield
    except (JaxsatError, MemoryError, Warning):
        raise
    except Exception as error:
        if plugin._is_built_in or not (place := _users_frame(error, _files_of(plugin))):
            raise
        where = f"{place.filename}:{place.lineno}: {plugin.name}"
        raise MethodError(f"{where}: {place.name} raised {_described(error)}") from error


def mistake(plugin: Any, function: str, message: str) -> MethodError:
    """The error for what one of its functions has returned."""
    code = getattr(inspect.unwrap(getattr(plugin, function)), "__code__", None)
    where = f"{code.co_filename}:{code.co_firstlineno}: " if code else ""
    return MethodError(f"{where}{plugin.name}.{function} {message}")


def not_written(plugin: Any, function: str, arguments: str) -> MethodError:
    return MethodError(f"{plugin.name} needs a method {function}(self, {arguments})")


def is_library_file(file: str | None) -> bool:
    """Whether it is part of Python, of jaxsat, or of an installed package."""
    if not file or file.startswith(("<frozen", *_library_folders())):
        return True
    return bool({"site-packages", "dist-packages"} & {*Path(file).parts})


@cache
def _library_folders() -> tuple[str, ...]:
    import jaxsat_kernels

    ours = (Path(__file__).parents[1], Path(jaxsat_kernels.__file__).parent)
    return tuple(f"{folder}{os.sep}" for folder in (sysconfig.get_path("stdlib"), *ours))


def _files_of(plugin: Any) -> list[str]:
    """The files that define the plugin's functions, which may be in an installed package."""
    members = vars(type(plugin)).values()
    return [x.__code__.co_filename for x in members if inspect.isfunction(x)]


def _users_frame(error: BaseException, files: Any) -> traceback.FrameSummary | None:
    frames = traceback.extract_tb(error.__traceback__)[::-1]
    mine = (x for x in frames if x.filename in files or not is_library_file(x.filename))
    return next(mine, None)


def _described(error: BaseException) -> str:
    notes = getattr(error, "hint", "")
    return f"{type(error).__name__}: {str(error).strip().partition(chr(10))[0]}{notes}"
