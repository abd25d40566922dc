"""`csp.solve` and `csp.ac3`: the textbook's methods, or any solver through CNF."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any, Literal

import numpy as np

from jaxsat.core import status
from jaxsat.core.checks import Range, check_value
from jaxsat.core.context import AUTO
from jaxsat.core.errors import InputError, JaxsatError, OptionError
from jaxsat.core.method import Method
from jaxsat.core.options import option
from jaxsat.core.registry import SOLVERS
from jaxsat.engine.configuration import configure
from jaxsat.solvers import api as solvers
from jaxsat.solvers.base import MOST_STEPS, Solver
from jaxsat.solvers.cdcl.minisat import IncrementalSolver
from jaxsat.worlds.csp.backtracking import Strategy, backtrack
from jaxsat.worlds.csp.budget import Budget, Spent
from jaxsat.worlds.csp.cutset import condition_on_cutset
from jaxsat.worlds.csp.min_conflicts import min_conflicts
from jaxsat.worlds.csp.network import Network, values_in
from jaxsat.worlds.csp.problem import Assignment, Problem

_OWN_METHODS = ("backtracking", "min-conflicts", "cutset")
_ENUMERATING = (AUTO, "cdcl", "backtracking", "cutset")
_LOCAL_STEPS = 100_000


class _Search(Method):
    """The options of the textbook's methods."""

    name = "the search"
    variable_order: Literal["mrv-degree", "mrv", "degree", "first"] = "mrv-degree"
    value_order: Literal["lcv", "first"] = "lcv"
    inference: Literal["mac", "forward", "none"] = "mac"
    backjumping: bool = True
    max_steps: int | None = option(None, at_least=1, at_most=MOST_STEPS)


@dataclass(frozen=True)
class Solutions:
    """The result of `solve`.

    Attributes:
        status: `sat`, `unsat` or `unknown`.
        solutions: each maps the variables to values, and was checked against the constraints.
        complete: whether these are known to be all.
        steps: the values tried by the textbook's methods; None through CNF.

    >>> from jaxsat import csp
    >>> csp.solve(csp.queens(3)).status
    'unsat'
    """

    status: str
    solutions: list[Assignment]
    complete: bool
    steps: int | None


def solve(
    problem: Problem, method: Solver | str = AUTO, *, limit: int | None = 1, **options: Any
) -> Solutions:
    """Solve a constraint problem.

    `auto` and `cdcl` find any number of solutions through CNF, and other solvers find one. The
    textbook's baselines are in plain Python, and take `max_steps` and `timeout`:

    - `backtracking` has the options `variable_order` (`mrv-degree`, `mrv`, `degree`, `first`),
      `value_order` (`lcv`, `first`), `inference` (`mac`, `forward`, `none`) and `backjumping`,
      which is on and conflict-directed. The first of each is the default.
    - `cutset` runs the tree solver under each assignment of a greedy cycle cutset.
    - `min-conflicts` finds one solution, or gives up after 100,000 steps. One step in 50 takes a
      random value.

    Args:
        problem: the `Problem`.
        method: `backtracking`, `min-conflicts` or `cutset`, or any solver, through CNF.
        limit: the most solutions, or None for all.
        **options: the method's.

    Returns:
        The `Solutions`.

    >>> from jaxsat import csp
    >>> csp.solve(csp.queens(6), "backtracking").status
    'sat'
    """
    network = _network(problem)
    method = method if isinstance(method, str) else SOLVERS.get(method)
    if isinstance(method, str) and ":" not in method and method not in _OWN_METHODS:
        check_value("method", method, str, (*_OWN_METHODS, *SOLVERS.names()))
    if limit is not None:
        check_value("limit", limit, int, Range(1, 2**62))
    if limit != 1 and method not in _ENUMERATING:
        raise OptionError(
            f"{method} finds one solution; for more, use one of {', '.join(_ENUMERATING)}"
        )
    if method not in _OWN_METHODS and limit == 1:
        (_, solver), context = configure([_Search(), SOLVERS.get(method)], options)
        verdicts = solvers.solve(problem.to_batch(), solver, **context._given())
        found = [problem.decode(verdicts.model[0])] if verdicts.status[0] == status.SAT else []
        return Solutions(verdicts.status[0], found, verdicts.status[0] == status.UNSAT, None)

    (chosen,), context = configure([_Search()], options)
    local = method == "min-conflicts" and not context.timeout
    budget = Budget(chosen.max_steps or (_LOCAL_STEPS if local else None), context.timeout)
    strategy = Strategy(
        chosen.variable_order, chosen.value_order, chosen.inference, chosen.backjumping
    )
    search = _search(problem, network, method, strategy, context.seed, budget)
    found, complete = [], False
    try:
        for assignment in islice(search, limit):
            if not problem.is_solution(assignment):
                raise JaxsatError("a solution failed its check; this is a fault in jaxsat")
            found.append(assignment)
        complete = len(found) != limit
    except (Spent, TimeoutError):
        pass
    verdict = status.SAT if found else status.UNSAT if complete else status.UNKNOWN
    return Solutions(verdict, found, complete, budget.steps if method in _OWN_METHODS else None)


def ac3(problem: Problem) -> dict[Any, tuple[Any, ...]] | None:
    """Enforce arc consistency.

    Args:
        problem: it is not changed.

    Returns:
        The values that are left, by variable, or None if that shows there is no solution.

    >>> from jaxsat import csp
    >>> csp.ac3(csp.queens(3)) is None
    True
    """
    if (left := _network(problem).arc_consistent()) is None:
        return None
    pairs = zip(problem.domains.items(), left, strict=True)
    return {name: tuple(values[x] for x in values_in(kept)) for (name, values), kept in pairs}


def _network(problem: Problem) -> Network:
    if not isinstance(problem, Problem):
        raise InputError(f"expected a csp.Problem, not {type(problem).__name__}")
    return Network([len(values) for values in problem._domains], problem._tables)


def _search(
    problem: Problem,
    network: Network,
    method: object,
    strategy: Strategy,
    seed: int,
    budget: Budget,
) -> Iterator[Assignment]:
    if method == "backtracking":
        return map(problem._named, backtrack(network, strategy, budget))
    if method == "cutset":
        return map(problem._named, condition_on_cutset(network, budget))
    if method == "min-conflicts":
        return map(problem._named, min_conflicts(network, seed, budget))
    return _models(problem, budget)


def _models(problem: Problem, budget: Budget) -> Iterator[Assignment]:
    kb, solver = problem.to_batch(), IncrementalSolver()
    clauses, atoms = kb.clauses(0), np.arange(1, kb.n_atoms[0] + 1)
    while True:
        budget.step()
        if (found := solver.solve(clauses, [], budget.seconds_left)) is None:
            return
        model = np.where(np.isin(atoms, found), atoms, -atoms)
        yield problem.decode(model)
        clauses.append((-model).tolist())
