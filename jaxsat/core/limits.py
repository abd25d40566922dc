"""The largest inputs that jaxsat takes, and what it says about larger ones."""

import math
from dataclasses import dataclass, replace
from typing import Any, Literal

from jaxsat.core.checks import check_value

MAX_ATOMS = 10_000_000
MAX_FILE_BYTES = 1 << 30  # after decompression
MAX_LINE_LETTERS = 1 << 26  # except in DIMACS; also of a whole spec
MAX_GENERATED_LITERALS = 100_000_000  # in one KB

# The dense geometric kernels hold a clause × atom matrix, and the MVE a wall × wall one.
GEOMETRY_ATOMS = 500
GEOMETRY_CLAUSES = 5_000
# The methods whose steps and memory are linear in the literals, and those that cost more.
LINEAR_ATOMS, LINEAR_CLAUSES = 2_000_000, 20_000_000
QUADRATIC_ATOMS, QUADRATIC_CLAUSES = 20_000, 200_000
BALL_ATOMS, BALL_CLAUSES, MAX_DIRECTION_NUMBERS = 100_000, 1_000_000, 50_000_000
# JAX pads all clauses to the widest. It may so reach this many literals, or this multiple.
PADDED_LITERALS, MOST_PADDING = 2_500_000, 4
# Assignment numbers and model counts fit an int32.
TABLE_ATOMS = 30
# Nilsson's programme has a variable for every assignment.
NILSSON_ATOMS = 16
MAX_TOP = 100_000  # most probable assignments of one KB
MAX_TOP_VALUES = 1 << 29  # KBs · assignments · atoms

# The look-ahead keeps a few bytes for each atom at each level of its tree.
LOOKAHEAD_ATOMS = 20_000
# For one KB, in units of a nanosecond or two. The first is for a count that was asked for. Where an
# estimate can stand in, a KB gets the second, and the third for each of its literals.
COUNTING_WORK, AFFORDABLE_WORK, AFFORDABLE_WORK_A_LITERAL = 10**10, 10**9, 10**5
MAX_WANDERING_SAMPLES = 1 << 18  # corners and population use no more, for the memory's sake
MAX_MODEL_VALUES = 1 << 28  # models · atoms, of one KB
MAX_SAMPLE_VALUES = 1 << 30  # KBs · samples · atoms

# Converting a sentence recurses on its connectives. Brackets alone add no depth.
MAX_NESTING, MAX_BRACKETS = 100, 1000
MAX_RESOLVENTS = 200_000

MAX_CAVE_SIDE, MAX_BOARD_CELLS = 32, 1 << 25  # the latter over all boards
MAX_TABLE_CELLS, MAX_TABLE_VARIABLES = 1 << 20, 20  # of one constraint
MAX_QUEENS = 150  # its tables grow as n⁴
MAX_SETTINGS = 100_000  # in one sweep
MAX_REPEATS = 1_000_000  # runs of one KB
MAX_REPEATED_LITERALS = 1 << 30  # of all the runs that `solve` holds at once
MAX_PAIRS = 50_000  # of settings, in one comparison

MAX_PATH_NUMBERS = 1 << 28  # steps · directions · atoms, for one KB


@dataclass(frozen=True, kw_only=True)
class Limit:
    """The largest KBs that a method takes. Others get the status `too_large` without reaching it.

    Args:
        atoms, clauses: the most in one KB.
        text: the limit in words, if the usual ones will not do.
        counts: `given` for the KB as it is. A method that simplifies its KBs first keeps its own
            limit: on the atoms that are still `in_use`, or on `all`.

    >>> import jaxsat
    >>> class Tiny(jaxsat.Solver):
    ...     size_limit = jaxsat.Limit(atoms=12)
    >>> print(Tiny.size_limit)
    it takes at most 12 atoms
    """

    atoms: float = math.inf
    clauses: float = math.inf
    text: str = ""
    counts: Literal["given", "in_use", "all"] = "given"

    def __post_init__(self) -> None:
        for name in ("atoms", "clauses"):
            check_value(name, getattr(self, name), float)
        check_value("text", self.text, str)
        check_value("counts", self.counts, str, ("given", "in_use", "all"))

    def __str__(self) -> str:
        sizes = {"atoms": self.atoms, "clauses": self.clauses}
        most = " and ".join(f"{size:,} {noun}" for noun, size in sizes.items() if size < math.inf)
        return self.text or (f"it takes at most {most}" if most else "it has refused the KB")

    def admits(self, n_atoms: Any, n_clauses: Any) -> Any:
        """Whether KBs of these sizes are within the limit. The sizes may be arrays."""
        return (n_atoms <= self.atoms) & (n_clauses <= self.clauses)


def _in_use(text: str, atoms: float = math.inf, clauses: float = math.inf) -> Limit:
    return Limit(atoms=atoms, clauses=clauses, text=text, counts="in_use")


_LARGEST = f"at most {GEOMETRY_ATOMS} atoms and {GEOMETRY_CLAUSES:,} clauses"
NO_LIMIT = Limit()
GEOMETRY = _in_use(f"geometry takes {_LARGEST}", GEOMETRY_ATOMS, GEOMETRY_CLAUSES)
SEARCH = replace(GEOMETRY, text=f"dpll takes {_LARGEST}")
_PADDING = (
    f"In JAX, making all clauses as wide as the widest may give {PADDED_LITERALS:,} literals, or "
    f"{MOST_PADDING} times as many as before"
)
QUADRATIC = _in_use(
    f"the samplers and log_probability take at most {QUADRATIC_ATOMS:,} atoms and "
    f"{QUADRATIC_CLAUSES:,} clauses. {_PADDING}",
    QUADRATIC_ATOMS,
    QUADRATIC_CLAUSES,
)
LINEAR = _in_use(
    f"the methods of linear cost take at most {LINEAR_ATOMS:,} atoms and {LINEAR_CLAUSES:,} "
    f"clauses. {_PADDING}",
    LINEAR_ATOMS,
    LINEAR_CLAUSES,
)
BALL = Limit(
    atoms=BALL_ATOMS,
    clauses=BALL_CLAUSES,
    text=f"the descent takes at most {BALL_ATOMS:,} atoms and {BALL_CLAUSES:,} clauses, and "
    f"{MAX_DIRECTION_NUMBERS:,} atoms times directions. {_PADDING}",
    counts="all",
)
PADDED_RULE = Limit(  # its `clauses` are padded literals
    atoms=MAX_ATOMS,
    clauses=50_000_000,
    text="a Dynamics takes at most 50,000,000 literals, once all clauses are as wide as the widest",
    counts="all",
)
TABLE = _in_use(
    f"the truth table takes at most {TABLE_ATOMS} atoms that are in use and not forced", TABLE_ATOMS
)
LOOKAHEAD = _in_use(f"lookahead takes at most {LOOKAHEAD_ATOMS:,} atoms", LOOKAHEAD_ATOMS)
COUNTING = _in_use("counting its models is past the limit of work, which max_work sets")
NILSSON = _in_use(f"Nilsson's programme takes at most {NILSSON_ATOMS} atoms", NILSSON_ATOMS)

RUN_REFUSAL = (
    f"run takes at most {BALL_ATOMS:,} atoms and {BALL_CLAUSES:,} clauses; solve gives a verdict "
    "at any size"
)
fits_geometry = GEOMETRY.admits
