"""Deals a call's keywords to its methods and its context."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeVar

from jaxsat.core.context import Context
from jaxsat.core.errors import OptionError, unknown_name, warn
from jaxsat.core.method import Method, Plugin
from jaxsat.core.options import Option
from jaxsat.core.registry import ESTIMATORS, SOLVERS
from jaxsat.engine.backends import require_available

AnyPlugin = TypeVar("AnyPlugin", bound=Plugin)


def configure(
    methods: Sequence[Any], given: Mapping[str, Any], warns: bool = True
) -> tuple[list[Any], Context]:
    """Each method takes the keywords that it has. One that only other methods have is checked,
    and ignored with a warning."""
    configured = [taking(method, given) for method in methods]
    context = Context(**{name: x for name, x in given.items() if name in Context._options})
    require_available(context)
    # Where a method runs and how it is seeded are never a surprise, but a lost timeout is.
    used = {*Context._options} - {"timeout"}
    for method in configured if given.keys() - used else ():
        used.update(method.in_effect(), method._context_in_effect())
    ignored = [x for x in given if x not in used and _asks_for_something(x, given[x], methods)]
    if ignored and warns:
        names = [*dict.fromkeys(method.name for method in configured)]
        who = f"{names[0]} ignores" if len(names) == 1 else f"{', '.join(names)} all ignore"
        is_conditional = any(name in method._options for method in methods for name in ignored)
        warn(f"{who} {', '.join(ignored)}" + " with these options" * is_conditional)
    return configured, context


def context_of(**given: Any) -> Context:
    return configure([], given, warns=False)[1]


def taking(plugin: AnyPlugin, given: Mapping[str, Any]) -> AnyPlugin:
    """A copy with those of the keywords that are its options."""
    changed = plugin.with_options(**{k: x for k, x in given.items() if k in plugin._options})
    for name in (name for name in changed._options if not hasattr(changed, name)):
        raise OptionError(f"{changed.name} needs the option {name}")
    return changed


def declarations(owners: Iterable[Any]) -> dict[str, list[Option]]:
    """The options of these classes or instances, by name."""
    found: dict[str, list[Option]] = {}
    for owner in owners:
        for name, declared in owner._options.items():
            found.setdefault(name, []).append(declared)
    return found


def built_in_methods() -> list[type[Method]]:
    return SOLVERS.classes() + ESTIMATORS.classes()


def checked_by_any(name: str, value: Any, options: Sequence[Option]) -> Any:
    """Check a value against each declaration of its option, and accept it if any does."""
    for declared in options[1:]:
        try:
            return declared.checked(name, value)
        except OptionError:
            continue
    return options[0].checked(name, value)


def _asks_for_something(name: str, value: Any, methods: Sequence[Method]) -> bool:
    """Refuses an option that no method has, and a value that none would take."""
    if name not in (known := declarations([Context, *methods])):
        known = declarations([Context, *methods, *built_in_methods()])
    if name not in known:
        raise unknown_name("option", name, known)
    value = checked_by_any(name, value, known[name])
    return not (value is None or (isinstance(value, bool) and value == known[name][0].default))
