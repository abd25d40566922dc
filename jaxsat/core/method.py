"""What a solver, an estimator or a family declares about itself."""

import inspect
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar, Literal

from jaxsat.core.checks import check_value
from jaxsat.core.errors import OptionError
from jaxsat.core.limits import NO_LIMIT, Limit
from jaxsat.core.options import Configurable, option
from jaxsat.core.registry import registered_name


@dataclass(frozen=True)
class Diagnostic:
    """Describes one of a method's measurements. Undeclared ones are kept too, but have no unit.

    Args:
        kind: `int`, `float` or `bool`.
        unit: what it counts or measures.
        help: what the reference tables say of it.
        per: `kb` for a number, `atom` for a row of reals, `literal` for a row of signs that
            results show as literals, and `other` for what no table stores.
        is_headline: whether a sweep prints it.
        is_huge: for a count that can pass 64 bits. A sweep stores its logarithm.

    >>> import jaxsat
    >>> class Greedy(jaxsat.Solver):
    ...     diagnostics = {"passes": jaxsat.Diagnostic(int, "passes over the clauses")}
    >>> Greedy.diagnostics["passes"].unit
    'passes over the clauses'
    """

    kind: type = float
    unit: str = ""
    help: str = ""
    per: Literal["kb", "atom", "literal", "other"] = field(default="kb", kw_only=True)
    is_headline: bool = field(default=True, kw_only=True)
    is_huge: bool = field(default=False, kw_only=True)

    def __post_init__(self) -> None:
        if not isinstance(self.kind, type):
            raise OptionError(f"a diagnostic's kind is a type, such as int, not {self.kind!r}")
        for name, kind in (("unit", str), ("help", str), ("is_headline", bool), ("is_huge", bool)):
            check_value(name, getattr(self, name), kind)
        check_value("per", self.per, str, ("kb", "atom", "literal", "other"))


def counter_among(counts: Sequence[str]) -> str | None:
    """Which of a method's counts stands for its work: `steps`, or else the first."""
    of_work = (name for name in counts if name not in ("broken", "repeat", "seconds"))
    return "steps" if "steps" in counts else next(of_work, None)


@dataclass(frozen=True)
class SelfCheck:
    """A row of `jaxsat doctor`. cli/doctor/checks.py has the references and the kinds of KB."""

    name: str
    reference: str = "verdicts"
    allowed_error: float = 0
    kbs: str = "planted"
    options: Mapping[str, Any] = field(default_factory=dict)
    share: float = 1  # of the usual number of KBs, for a slow kernel
    is_native_only: bool = False


class Plugin(Configurable):
    """A solver, an estimator or a family. Neither `name` nor `revision` is inherited."""

    name = ""
    revision: ClassVar[int | None] = None  # rises when the same options would give other rows
    _role: ClassVar[str] = ""
    _is_built_in: ClassVar[bool] = False
    _folder = Path()  # where a relative path among its options starts

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        registered = registered_name(cls)
        cls._is_built_in = registered is not None
        cls.name = vars(cls).get("name") or registered or cls.__name__
        cls.revision = vars(cls).get("revision", 1 if registered else None)
        if registered and cls._options and cls.__doc__ and "Args:" not in cls.__doc__:
            text, prompt, example = inspect.cleandoc(cls.__doc__).partition(">>>")
            listed = "".join(f"    {name}: {x.help}\n" for name, x in cls._options.items())
            cls.__doc__ = f"{text.rstrip()}\n\nArgs:\n{listed}\n{prompt}{example}"

    @classmethod
    def _summary(cls) -> str:
        """The docstring's first line, as a phrase."""
        line = inspect.cleandoc(cls.__doc__ or cls.__name__).partition("\n")[0].rstrip(".")
        rest_of_word = line.partition(" ")[0][1:]
        return line[:1].lower() + line[1:] if rest_of_word == rest_of_word.lower() else line

    def in_effect(self) -> dict[str, Any]:
        """The options that bear on its results, with their values. A sweep varies only these."""
        return self._values()

    def _files(self) -> list[Path]:
        """Files outside Python whose contents decide its results."""
        return []


class Method(Plugin):
    """A solver or an estimator."""

    diagnostics: ClassVar[dict[str, Diagnostic]] = {}  # a class adds to those of its bases
    size_limit: ClassVar[Limit] = NO_LIMIT
    can_refute: ClassVar[bool] = False
    is_slow: ClassVar[bool] = True  # a tenth of a millisecond or more on a KB of 20 atoms
    self_checks: ClassVar[tuple[SelfCheck, ...]] = ()
    context_keys: ClassVar[str] = "device backend dtype seed timeout"  # those that bear on it
    # For an earlier revision: the KBs on which it gave the same rows as this one.
    _unchanged_within: ClassVar[dict[int, Limit]] = {}
    # Nanoseconds for each clause at 20 atoms, and the power of the atoms by which they grow.
    _native_cost: ClassVar[tuple[float, float]] = (0, 0)
    _counts_past_its_limit: ClassVar[bool] = False  # so a larger KB may yet be answered

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        declared = (vars(base).get("diagnostics", {}) for base in reversed(cls.__mro__))
        cls.diagnostics = {name: x for each in declared for name, x in each.items()}

    def _native_seconds(self, n_atoms: Any, n_clauses: Any) -> Any:
        """Roughly, on one core, for a KB or for arrays of sizes. It is 0 for a method that is best
        left on the CPU, and infinite for one that runs in JAX in any case."""
        nanoseconds, power = self._native_cost
        return 1e-9 * nanoseconds * n_clauses * (n_atoms / 20) ** power

    def _context_in_effect(self) -> list[str]:
        return self.context_keys.split()

    def _require_width(self, widest: int) -> None:
        """Lets a sweep refuse, before it starts, options that are wrong for clauses this wide."""

    @property
    def _propagates(self) -> bool:
        return getattr(self, "propagate", True)


# Options that several methods share.


class Propagating(Configurable):
    propagate: bool = option(True, "Run unit propagation first. Without it: the papers' polytope.")


class Chopping(Configurable):
    xi: float = option(0.9, "Depth ξ of the hyperplane chops.", above=0, at_most=1)


class MovingFaces(Configurable):
    face_margin: float = option(
        0.0, "Move the cube's faces outward by this much.", at_least=0, at_most=100
    )


class Sampling(Configurable):
    samples: int = option(1024, "The effort of sampling on each KB.", at_least=32, at_most=10**9)


class Counting(Configurable):
    max_work: int | None = option(
        None,
        "Work on counting one KB, in units of a nanosecond or two: by default 10¹⁰, or from 10⁹ "
        "for auto and run, or none with a timeout.",
        at_least=0,
        at_most=10**18,
    )


class Tabling(Configurable):
    exact_atoms: int | None = option(
        None,
        "Count no KB of more atoms than this, and make no truth table for it.",
        at_least=0,
        at_most=30,
    )

    @property
    def _table_atoms(self) -> int:
        """The most atoms for which a truth table is made unasked."""
        return 26 if self.exact_atoms is None else self.exact_atoms
