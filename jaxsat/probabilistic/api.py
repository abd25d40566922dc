"""`psat`: are the clauses' probabilities consistent, and what follows from them?"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from jaxsat.core import limits, status
from jaxsat.core.checks import check_value
from jaxsat.core.containers import is_collection
from jaxsat.core.context import AUTO, Context
from jaxsat.core.errors import InputError, warn_about
from jaxsat.core.method import Method
from jaxsat.core.progress import Progress
from jaxsat.core.registry import Routine
from jaxsat.core.results import PerKB
from jaxsat.engine.configuration import configure
from jaxsat.engine.parts import in_parts
from jaxsat.kb.literals import Cnf, clause_lists, resolve_cnf
from jaxsat.probabilistic.batch import PsatBatch
from jaxsat.probabilistic.problem import PsatProblem

_HERE = "jaxsat.probabilistic."
PSAT_METHODS = {
    "exact": Routine(_HERE + "nilsson:solve", "Nilsson's linear programme"),
    "geometric": Routine(_HERE + "geometric:solve", "a region's centre"),
    "independent": Routine(_HERE + "independent:solve", "the best independent atoms"),
}


class _Psat(Method):
    """Lets `psat` check its keywords as other calls do. It has no option of its own."""

    name, context_keys = "psat", "device backend dtype seed"


@dataclass(frozen=True, eq=False, repr=False)
class PsatResult(PerKB):
    """One entry per problem in every field but `method`. What is not known is NaN.

    Attributes:
        status: `consistent`, `inconsistent`, `unknown` or `too_large`.
        probabilities: [problem, atom] estimates.
        query: the query's estimated probability.
        method: the method that ran.
        diagnostics: bounds from `exact`, and the `residual` from `independent`.

    >>> import jaxsat
    >>> jaxsat.psat(jaxsat.PsatProblem([[1], [-1]], [0.7, 0.7])).status.tolist()
    ['inconsistent']
    """

    status: np.ndarray
    probabilities: np.ndarray
    query: np.ndarray
    method: str
    diagnostics: dict[str, Any]


def psat(
    problems: PsatProblem | Iterable[PsatProblem],
    method: str = AUTO,
    *,
    query: Cnf | None = None,
    progress: Progress = False,
    **options: Any,
) -> PsatResult:
    """Check clauses that hold with probabilities, and say what follows from them.

    - `exact`, up to 16 atoms, gives tight bounds from Nilsson's linear programme: `query_lowest`
      and `query_highest`, or each atom's `lowest` and `highest`. The estimate is their middle.
    - `geometric`, up to 500 atoms, gives the analytic centre of the region where each clause has Σ
      literal values ≥ q, and no literal above q. An empty region shows inconsistency.
    - `independent`, up to 500 atoms, fits independent atoms by Adam from 8 starts, and prefers the
      fit that ½ leads to. Its `residual` is the largest miss of any clause. Without one the problem
      is consistent, but with one it need not be inconsistent.
    - `auto` is `exact` if every problem allows it, and otherwise `geometric`.

    Probabilities are consistent if a distribution meets them to 1e-7. The two inexact methods
    answer a query of up to 30 atoms as if the atoms were independent.

    Args:
        problems: one, or several.
        method: one of those.
        query: clauses whose probability is wanted.
        progress: as in `solve`.
        **options: those of the `Context`.

    Returns:
        The `PsatResult`.

    >>> from jaxsat import PsatProblem, psat
    >>> result = psat(PsatProblem([[1], [-1, 2]], [0.7, 0.7]), "exact", query=[[2]])
    >>> [result.diagnostics[end].round(6).item() for end in ("query_lowest", "query_highest")]
    [0.4, 0.7]
    """
    members: list[Any] = list(problems) if is_collection(problems) else [problems]
    if not all(isinstance(problem, PsatProblem) for problem in members):
        raise InputError("psat takes a PsatProblem or a list of them; see jaxsat.read_psat")
    context, chosen = configure([_Psat()], options)[1], _chosen(method, members)
    query = None if query is None else clause_lists(query)  # an iterator would serve only once

    def on_part(rows: slice) -> PsatResult:
        return psat_with(members[rows], chosen, query, context)

    result = in_parts(on_part, len(members), context, progress)
    result._labelled(np.arange(len(members)), members)
    refused = [members[row] for row in np.flatnonzero(result.status == status.TOO_LARGE)]
    if refused:
        warn_about([x.name for x in refused], f"too large: {psat_refusal(result.method, refused)}")
    return result


def psat_refusal(method: str, problems: list[PsatProblem]) -> str:
    from jaxsat.probabilistic.geometric import regions_of

    walls = regions_of(PsatBatch.of(problems, None)).store
    fits = limits.fits_geometry(walls.n_atoms, walls.n_clauses).all()
    return str(
        limits.NILSSON if method == "exact" else limits.GEOMETRY
    ) + "; use the method geometric" * bool(fits)


def _chosen(method: str, problems: list[PsatProblem]) -> str:
    check_value("method", method, str, (AUTO, *PSAT_METHODS))
    is_small = all((problem.n_atoms or 0) <= limits.NILSSON_ATOMS for problem in problems)
    return method if method != AUTO else "exact" if is_small else "geometric"


def psat_with(
    problems: list[PsatProblem], method: str, query: Cnf | None, context: Context
) -> PsatResult:
    method, queries = _chosen(method, problems), None
    if query is not None:
        queries = [resolve_cnf(query, p.n_atoms or 0, p.atom_names, p.name) for p in problems]
    batch = PsatBatch.of(problems, queries)
    solution = PSAT_METHODS[method].load()(batch, context)
    solution.status[batch.absurd] = status.INCONSISTENT
    for values in (solution.probabilities, solution.query, *solution.diagnostics.values()):
        values[batch.absurd] = np.nan
    solution.probabilities[~batch.store.atom_mask()] = np.nan
    parts = (solution.status, solution.probabilities, solution.query)
    return PsatResult(*parts, method, solution.diagnostics)
