"""Options as typed fields of a class, each with its default, range and help."""

import copy
import inspect
import math
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import MISSING, Field, dataclass, replace
from functools import cached_property
from types import UnionType
from typing import (
    Any,
    ClassVar,
    Literal,
    Self,
    TypeVar,
    Union,
    dataclass_transform,
    get_args,
    get_origin,
)

from jaxsat.core.checks import Range, check_value
from jaxsat.core.errors import MethodError, OptionError, unknown_name

Value = TypeVar("Value")
_SCALARS = (bool, int, float, str)


@dataclass(frozen=True)
class Option:
    default: Any  # MISSING if a value must be given
    help: str = ""
    allowed: Range | tuple[Any, ...] | None = None
    convert: Callable[[str, Any], Any] | None = None  # (name, value) → the value to check
    is_bulky: bool = False  # it asks for a diagnostic that no table stores
    kind: type | None = None  # None for anything but a scalar, which is not checked
    may_be_none: bool = False

    def checked(self, name: str, value: Any) -> Any:
        if value is None and self.may_be_none:
            return None
        if self.convert:
            value = self.convert(name, value)
        return check_value(name, value, self.kind, self.allowed) if self.kind else value


def option(
    default: Value,
    help: str = "",
    *,
    at_least: float = -math.inf,
    above: float | None = None,
    at_most: float = math.inf,
    convert: Callable[[str, Any], Any] | None = None,
    is_bulky: bool = False,
) -> Value:
    """Give an option of a method or a family its help and its range.

    Args:
        default: its value unless another is given.
        help: what `--help` says of it.
        at_least, above, at_most: the range of a number.
        convert: takes the option's name and a given value, and returns the value to use.
        is_bulky: whether it asks for a diagnostic too large for runs and sweeps to store.

    Returns:
        What the class body assigns to the field.

    >>> import jaxsat
    >>> class Drift(jaxsat.Dynamics):
    ...     rate: float = jaxsat.option(0.1, "The size of a step.", above=0, at_most=1)
    >>> Drift(rate=2)
    Traceback (most recent call last):
    jaxsat.core.errors.OptionError: rate must be above 0 and at most 1, not 2
    """
    allowed = Range(at_least if above is None else above, at_most, open_below=above is not None)
    is_bounded = allowed != Range(-math.inf)
    return Option(default, help, allowed if is_bounded else None, convert, is_bulky)  # type: ignore[return-value]


@dataclass_transform(kw_only_default=True)
class Configurable:
    """A class whose annotated fields are options. An instance stores only those given to it."""

    _options: ClassVar[dict[str, Option]] = {}

    def __init_subclass__(cls) -> None:
        options = {k: x for base in cls.__bases__ for k, x in getattr(base, "_options", {}).items()}
        annotations = inspect.get_annotations(cls)
        for name in dict.fromkeys([*annotations, *vars(cls)]):
            value = vars(cls).get(name, MISSING)
            if name in annotations and _is_option(cls, name, annotations[name], options):
                options[name] = _declared(cls, value, annotations[name], options.get(name))
            elif name in options or isinstance(value, Option):
                options[name] = _declared(cls, value, None, options.get(name))
            else:
                continue
            if (default := options[name].default) is not MISSING:
                setattr(
                    cls, name, default if default is None else options[name].checked(name, default)
                )
            elif value is not MISSING:
                delattr(cls, name)
        cls._options = options

    def __init__(self, **options: Any) -> None:
        self._set(options)

    def __post_init__(self) -> None:
        """Runs whenever options have been set, to check or derive what depends on several."""

    def __setattr__(self, name: str, value: Any) -> None:
        declared = self._options.get(name)
        super().__setattr__(name, declared.checked(name, value) if declared else value)

    def __repr__(self) -> str:
        given = (f"{name}={value!r}" for name, value in self._given().items())
        return f"{type(self).__name__}({', '.join(given)})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Configurable) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def with_options(self, **options: Any) -> Self:
        """A copy in which these options replace its own."""
        changed = copy.copy(self)
        for name in vars(self):
            if isinstance(getattr(type(self), name, None), cached_property):
                del vars(changed)[name]
        changed._set(options)
        return changed

    def _set(self, options: dict[str, Any]) -> None:
        for name, value in options.items():
            if name in self._options:
                setattr(self, name, value)
            elif isinstance(getattr(self, name, None), int | float):
                kind = type(getattr(self, name)).__name__
                raise OptionError(f"{name} is no option; to make it one, write {name}: {kind} = …")
            else:
                raise unknown_name(f"option of {type(self).__name__}", name, self._options)
        self.__post_init__()

    def _given(self) -> dict[str, Any]:
        return {name: vars(self)[name] for name in self._options if name in vars(self)}

    def _bulk_asked_for(self) -> list[str]:
        """The options that are on, and ask for a diagnostic that no table stores."""
        values = self._values()
        return [name for name, x in self._options.items() if x.is_bulky and values.get(name)]

    def _values(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self._options if hasattr(self, name)}

    def _identity(self) -> tuple[Any, ...]:
        return type(self), *self._values().items()


def _is_option(cls: type, name: str, annotation: Any, inherited: dict[str, Option]) -> bool:
    """Whether a field is an option: not if it is private, or overrides a base's declaration."""
    if name.startswith("_") or "ClassVar" in str(annotation):
        return False
    if name in inherited or not hasattr(super(cls, cls), name):
        return True
    usual, value = getattr(super(cls, cls), name), vars(cls).get(name)
    if usual is not None and name in vars(cls) and not isinstance(value, type(usual)):
        raise MethodError(f"{cls.__name__}: jaxsat uses the name {name}; give the option another")
    return False


def _declared(cls: type, value: Any, annotation: Any, inherited: Option | None) -> Option:
    if isinstance(value, Field):
        value = value.default if value.default_factory is MISSING else value.default_factory()
    if not isinstance(value, Option):
        value = replace(inherited, default=value) if inherited else Option(value)
        if inherited:
            return value
    if isinstance(annotation, str):  # under `from __future__ import annotations`
        with suppress(Exception):
            annotation = eval(annotation, vars(sys.modules[cls.__module__]))
    if annotation is None or isinstance(annotation, str):
        annotation = type(value.default)
    members = get_args(annotation) if get_origin(annotation) in (Union, UnionType) else [annotation]
    kinds = [member for member in members if member is not type(None)]
    value = replace(value, may_be_none=len(kinds) < len(members) or value.default is None)
    if len(kinds) == 1 and get_origin(kinds[0]) is Literal:
        return replace(value, kind=type(get_args(kinds[0])[0]), allowed=get_args(kinds[0]))
    return replace(value, kind=kinds[0] if len(kinds) == 1 and kinds[0] in _SCALARS else None)


def without(options: dict[str, Any], **is_idle: bool) -> dict[str, Any]:
    """The options but those that the others make idle, for `in_effect`."""
    return {name: value for name, value in options.items() if not is_idle.get(name)}


def range_of(owner: type[Configurable], name: str) -> Range:
    allowed = owner._options[name].allowed
    assert isinstance(allowed, Range)
    return allowed
