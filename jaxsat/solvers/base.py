"""What a solver is."""

from typing import Any, ClassVar

from jaxsat.core.context import Context
from jaxsat.core.method import Diagnostic, Method
from jaxsat.core.options import Configurable, option
from jaxsat.core.user_code import not_written
from jaxsat.kb.batch import KBBatch

MOST_STEPS = 10**9  # the kernels count in int32
# A solver that declares these returns the best assignment that it saw, and `solve` scores that.
BEST = {
    "best": Diagnostic(int, help="The assignment that broke the fewest clauses.", per="literal"),
    "broken": Diagnostic(int, "clauses", "How many `best` breaks.", is_headline=False),
}
DECISIONS = {"decisions": Diagnostic(int, "splits", "The atoms that the search split on.")}
FORCED = {"forced": Diagnostic(int, help="Literals that every model has.", per="literal")}


class Solver(Method):
    """The base of every solver. A subclass writes `solve`, and its annotated fields are options.

    jaxsat checks every model. A solver may say `unsat` only if it declares `is_complete` or
    `can_refute`. docs/how-to/write-a-class.md lists all that a class can declare.

    A row that is no model leaves its KB `unknown`, and is reported as `best` and `broken`. Among
    the diagnostics, `steps` or else the first whole number counts the work, and `seconds` is each
    KB's own time. A solver keeps to the context's `timeout` and `threads` itself.

    Args:
        **options: values for its fields.

    >>> import jaxsat, numpy as np
    >>> class Constant(jaxsat.Solver):
    ...     value: bool = True
    ...     def solve(self, kbs, context):
    ...         return np.full((len(kbs), kbs.n_atoms.max()), self.value)
    >>> kbs = jaxsat.from_clauses([[[1, 2]], [[-1], [2]]])
    >>> jaxsat.solve(kbs, Constant()).status.tolist()
    ['sat', 'unknown']
    """

    _role = "solver"
    is_complete: ClassVar[bool] = False  # it settles every KB, given the time

    def solve(self, kbs: KBBatch, context: Context) -> Any:
        """Look for a model of each KB.

        Returns:
            Bools [kb, atom], or a dict of those `values` and further diagnostics by KB. The dict
            may also give each KB's `status` and `reason`.
        """
        raise not_written(self, "solve", "kbs, context")

    def _refusal(self) -> str:
        return f"{self.size_limit}; use the method cdcl"


class Deciding(Configurable):
    max_decisions: int | None = option(
        None, "Most splits: by default no limit.", at_least=0, at_most=MOST_STEPS
    )


class Proving(Configurable):
    diagnostics: ClassVar[dict[str, Diagnostic]] = DECISIONS | {
        "proof": Diagnostic(str, help="With `proof`: a refutation in DRAT.", per="other")
    }
    proof: bool = option(False, "Report a DRAT proof for each KB without a model.", is_bulky=True)
