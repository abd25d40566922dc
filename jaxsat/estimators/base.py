"""What an estimator is."""

from typing import Any, ClassVar

from jaxsat.core.context import Context
from jaxsat.core.limits import Limit
from jaxsat.core.method import Diagnostic, Method
from jaxsat.core.user_code import not_written
from jaxsat.kb.batch import KBBatch

STANDARD_ERROR = {
    "standard_error": Diagnostic(float, "probability", "Of each atom's estimate.", per="atom")
}
MODELS = {
    "models": Diagnostic(
        int, "models", "The count, as a Python integer.", is_headline=False, is_huge=True
    )
}
BACKBONE = {
    "backbone": Diagnostic(
        int, help="The literals whose probability is exactly 1, without rounding.", per="literal"
    )
}


class Estimator(Method):
    """The base of every estimator. A subclass writes `estimate`, and its annotated fields are
    options. docs/how-to/write-a-class.md lists all that a class can declare.

    Args:
        **options: values for its fields.

    >>> import jaxsat, numpy as np
    >>> class Guess(jaxsat.Estimator):
    ...     chance: float = 0.5
    ...     def estimate(self, kbs, context):
    ...         return np.full((len(kbs), kbs.n_atoms.max()), self.chance)
    >>> kbs = jaxsat.from_clauses([[[1, 2]]])
    >>> jaxsat.marginals(kbs, Guess(chance=0.6), given=[-1]).probabilities.tolist()
    [[0.0, 0.6]]
    """

    _role = "estimator"
    is_exact: ClassVar[bool] = False  # only then may it report the status `exact`
    takes_priors: ClassVar[bool] = False  # from `context.priors`
    takes_given: ClassVar[bool] = False  # from `context.given`, and not as further clauses
    unsettled_means: ClassVar[str] = "a rough estimate"
    _limit_unless_named: ClassVar[Limit | None] = None  # in a run with the default estimators

    def estimate(self, kbs: KBBatch, context: Context) -> Any:
        """Give each atom's probability over the models of its KB.

        Returns:
            Numbers [kb, atom], or a dict of those `probabilities` and further diagnostics by KB.
            A row of NaN is no answer. The dict may also give each KB's `status`.
        """
        raise not_written(self, "estimate", "kbs, context")

    def _warn_about(self, kbs: KBBatch, result: Any, context: Context) -> None:
        """Tells the caller of `marginals` what the statuses alone would not."""
