"""`csp.solve` and `csp.ac3`: the textbook's methods, or any solver through CNF."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np

from jaxsat.core import status
from jaxsat.core.checks import Range, check_value
from jaxsat.core.errors import InputError, JaxsatError, OptionError, unknown_name
from jaxsat.methods import AUTO, SOLVERS
from jaxsat.options import SPECS, Options, parse_options
from jaxsat.solvers import api as solvers
from jaxsat.solvers.cdcl.minisat import IncrementalSolver
from jaxsat.worlds.csp.backtracking import Strategy, backtrack
from jaxsat.worlds.csp.budget import Budget, Spent
from jaxsat.worlds.csp.cutset import condition_on_cutset
from jaxsat.worlds.csp.min_conflicts import min_conflicts
from jaxsat.worlds.csp.network import Network, values_in
from jaxsat.worlds.csp.problem import Assignment, Problem

_OWN_METHODS = ("backtracking", "min-conflicts", "cutset")
_ENUMERATING = (AUTO, "cdcl", "backtracking", "cutset")
_CHOICES = {
    "variable_order": ("mrv-degree", "mrv", "degree", "first"),
    "value_order": ("lcv", "first"),
    "inference": ("mac", "forward", "none"),
    "backjumping": None,
}
_LOCAL_STEPS = 100_000


@dataclass(frozen=True)
class Solutions:
    """
    Attributes:
        status: `sat`, `unsat` or `unknown`.
        solutions: each maps the variables to values, and was checked against the constraints.
        complete: whether these are known to be all.
        steps: the values tried by the textbook's methods; None through CNF.
    """

    status: str
    solutions: list[Assignment]
    complete: bool
    steps: int | None


def solve(
    problem: Problem, method: str = AUTO, *, limit: int | None = 1, **options: Any
) -> Solutions:
    """Up to `limit` solutions, or with None all. docs/constraints.md lists methods and options."""
    network = _network(problem)
    check_value("method", method, str, (AUTO, *_OWN_METHODS, *SOLVERS))
    if limit is not None:
        check_value("limit", limit, int, Range(1, 2**62))
    if limit != 1 and method not in _ENUMERATING:
        raise OptionError(
            f"{method} finds one solution; for more, use one of {', '.join(_ENUMERATING)}"
        )
    for name in options.keys() - _CHOICES.keys() - SPECS.keys():
        raise unknown_name("option", name, [*_CHOICES, *SPECS])
    own = {k: check_value(k, options.pop(k), bool, x) for k, x in _CHOICES.items() if k in options}
    settings = parse_options(options)

    if method not in _OWN_METHODS and limit == 1:
        verdicts = solvers.solve(problem.to_batch(), method, **options)
        found = [problem.decode(verdicts.model[0])] if verdicts.status[0] == status.SAT else []
        return Solutions(verdicts.status[0], found, verdicts.status[0] == status.UNSAT, None)

    local = method == "min-conflicts" and not settings.timeout
    budget = Budget(settings.max_steps or (_LOCAL_STEPS if local else None), settings.timeout)
    search = _search(problem, network, method, Strategy(**own), settings, budget)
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
    """The values that arc consistency leaves, or None if it shows that there is no solution."""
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
    method: str,
    strategy: Strategy,
    options: Options,
    budget: Budget,
) -> Iterator[Assignment]:
    if method == "backtracking":
        return map(problem._named, backtrack(network, strategy, budget))
    if method == "cutset":
        return map(problem._named, condition_on_cutset(network, budget))
    if method == "min-conflicts":
        return map(problem._named, min_conflicts(network, options.seed, budget))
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
