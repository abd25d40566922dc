"""The errors and the warning that users are meant to see."""

import difflib
import warnings
from collections.abc import Iterable, Sequence


class JaxsatError(Exception):
    """The base of jaxsat's errors. The message names the cause and, if there is one, the remedy.

    >>> import jaxsat
    >>> try:
    ...     jaxsat.random_kbs(-1, n_atoms=5)
    ... except jaxsat.JaxsatError as error:
    ...     print(error)
    count must be at least 0 and at most 4,611,686,018,427,387,904, not -1
    """


class InputError(JaxsatError, ValueError):
    """A file or clause list that cannot be used.

    >>> import jaxsat
    >>> try:
    ...     jaxsat.read("")
    ... except jaxsat.InputError as error:
    ...     print(error)
    a path is empty
    """


class OptionError(JaxsatError, ValueError):
    """A method, option or argument that is unknown or out of range.

    >>> import jaxsat
    >>> try:
    ...     jaxsat.methods.Walksat(rule="probsad")
    ... except jaxsat.OptionError as error:
    ...     print(error)
    unknown rule 'probsad'; did you mean 'probsat'?
    """


class MethodError(JaxsatError):
    """A user's solver, estimator or family failed, or returned what it must not.

    >>> import jaxsat
    >>> try:
    ...     jaxsat.solve(jaxsat.random_kbs(1, n_atoms=5), jaxsat.Solver())
    ... except jaxsat.MethodError as error:
    ...     print(error)
    Solver needs a method solve(self, kbs, context)
    """


class DeviceError(JaxsatError, RuntimeError):
    """The requested device, back end or cluster is not available.

    >>> import jaxsat
    >>> issubclass(jaxsat.DeviceError, jaxsat.JaxsatError)
    True
    """


class JaxsatWarning(UserWarning):
    """The answer stands, but something in the input was repaired, ignored or refused.

    >>> import jaxsat, warnings
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     _ = jaxsat.solve(jaxsat.random_kbs(1, n_atoms=5), "dpll", xi=0.5)
    >>> print(caught[0].message)
    dpll ignores xi
    """


def warn(message: str) -> None:
    warnings.warn(message, JaxsatWarning, stacklevel=3)


def warn_about(names: Sequence[str], message: str) -> None:
    """Give one warning that names the first of these KBs, and counts the others."""
    if names:
        others = f" and {len(names) - 1:,} more" if len(names) > 1 else ""
        warnings.warn(f"{names[0]}{others}: {message}", JaxsatWarning, stacklevel=3)


def unknown_name(kind: str, name: object, known: Iterable[str]) -> OptionError:
    known = list(known)
    close = difflib.get_close_matches(str(name), known, n=1)
    hint = f"did you mean {close[0]!r}?" if close else f"choose from {', '.join(known)}"
    hint = hint if known else "there are none"
    return OptionError(f"unknown {kind} {name!r}; {hint}")
