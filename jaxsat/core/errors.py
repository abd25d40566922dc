"""The errors and the warning that users are meant to see."""

import difflib
import warnings
from collections.abc import Iterable, Sequence


class JaxsatError(Exception):
    """The base of jaxsat's errors. The message names the cause and, if there is one, the remedy."""


class InputError(JaxsatError, ValueError):
    """A file or clause list that cannot be used."""


class OptionError(JaxsatError, ValueError):
    """A method, option or argument that is unknown or out of range."""


class MethodError(JaxsatError):
    """A user's solver, estimator or family failed, or returned what it must not."""


class DeviceError(JaxsatError, RuntimeError):
    """The requested device is not available."""


class JaxsatWarning(UserWarning):
    """The answer stands, but something in the input was repaired, ignored or refused."""


def warn(message: str) -> None:
    warnings.warn(message, JaxsatWarning, stacklevel=3)


def warn_about(names: Sequence[str], message: str) -> None:
    """One warning for any number of KBs."""
    if names:
        others = f" and {len(names) - 1:,} more" if len(names) > 1 else ""
        warnings.warn(f"{names[0]}{others}: {message}", JaxsatWarning, stacklevel=3)


def unknown_name(kind: str, name: object, known: Iterable[str]) -> OptionError:
    known = list(known)
    close = difflib.get_close_matches(str(name), known, n=1)
    hint = f"did you mean {close[0]!r}?" if close else f"choose from {', '.join(known)}"
    hint = hint if known else "there are none"
    return OptionError(f"unknown {kind} {name!r}; {hint}")
