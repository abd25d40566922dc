"""The largest inputs that jaxsat takes, and what it says about larger ones."""

import math
from dataclasses import dataclass, replace
from typing import Any

MAX_ATOMS = 10_000_000
MAX_FILE_BYTES = 1 << 30  # after decompression
MAX_LINE_LETTERS = 1 << 26  # except in DIMACS; also of a whole spec
MAX_GENERATED_LITERALS = 100_000_000  # in one KB

# The geometric kernels hold a dense clause × atom matrix, and the MVE a wall × wall one.
GEOMETRY_ATOMS = 500
GEOMETRY_CLAUSES = 5_000
# The methods whose steps cost time linear in the literals. The last limit holds in JAX only.
LINEAR_ATOMS, LINEAR_CLAUSES, PADDED_LITERALS = 20_000, 200_000, 2_500_000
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

MAX_PATH_NUMBERS = 1 << 28  # steps · directions · atoms, for one KB


@dataclass(frozen=True)
class Limit:
    """On what is left of a KB after propagation."""

    text: str
    atoms: float = math.inf
    clauses: float = math.inf
    counts_idle_atoms: bool = False  # those that are forced or unused

    def admits(self, n_atoms: Any, n_clauses: Any) -> Any:
        """For numbers, or arrays of them."""
        return (n_atoms <= self.atoms) & (n_clauses <= self.clauses)


_LARGEST = f"at most {GEOMETRY_ATOMS} atoms and {GEOMETRY_CLAUSES:,} clauses"
NO_LIMIT = Limit("")
GEOMETRY = Limit(f"geometry takes {_LARGEST}", GEOMETRY_ATOMS, GEOMETRY_CLAUSES)
BALL = replace(GEOMETRY, counts_idle_atoms=True)
SEARCH = replace(GEOMETRY, text=f"dpll takes {_LARGEST}")
LINEAR = Limit(
    f"the methods of linear cost take at most {LINEAR_ATOMS:,} atoms and {LINEAR_CLAUSES:,} "
    f"clauses, and in JAX {PADDED_LITERALS:,} literals once all clauses are as wide as the widest",
    LINEAR_ATOMS,
    LINEAR_CLAUSES,
)
TABLE = Limit(
    f"the truth table takes at most {TABLE_ATOMS} atoms that are in use and not forced", TABLE_ATOMS
)
LOOKAHEAD = Limit(f"lookahead takes at most {LOOKAHEAD_ATOMS:,} atoms", LOOKAHEAD_ATOMS)
COUNTING = Limit("counting its models is past the limit of work, which max_work sets")
NILSSON = Limit(f"Nilsson's programme takes at most {NILSSON_ATOMS} atoms", NILSSON_ATOMS)

RUN_REFUSAL = f"{GEOMETRY.text}; solve gives a verdict at any size"
fits_geometry = GEOMETRY.admits
