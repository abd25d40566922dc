"""Variables with finite domains, and constraints held as tables of what they allow."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from functools import lru_cache
from itertools import combinations, product
from math import prod
from typing import Any

import numpy as np

from jaxsat.core.checks import real_array
from jaxsat.core.containers import chosen_in, keys_or_members, mapping_of, members_of, sequence_of
from jaxsat.core.errors import InputError, OptionError, unknown_name, warn
from jaxsat.core.limits import MAX_TABLE_CELLS, MAX_TABLE_VARIABLES
from jaxsat.kb.batch import KBBatch
from jaxsat.worlds.csp.encoding import Encoding

Assignment = dict[Any, Any]


class Problem:
    """A finite-domain constraint problem. Variables and values are any hashable objects.

    In CNF each value has an atom, but a variable with two values has one, for the second. A
    constraint forbids its failing tuples, and may have 20 variables and 2²⁰ combinations. An
    all-different with as many values as variables also says that each value is taken.

    Args:
        domains: each variable's values.

    >>> from jaxsat.csp import Problem
    >>> problem = Problem({"x": [1, 2, 3], "y": [1, 2, 3]})
    >>> problem.require(["x", "y"], lambda x, y: x == y + 2)
    >>> import jaxsat
    >>> problem.decode(jaxsat.solve(problem.to_batch()).model[0])
    {'x': 3, 'y': 1}
    """

    def __init__(self, domains: Mapping[Any, Iterable[Hashable]]) -> None:
        try:
            by_name = {k: domain_of(f"the domain of {k}", x) for k, x in domains.items()}
        except (AttributeError, TypeError):
            raise InputError(
                "a problem takes a mapping from variables to lists of values"
            ) from None
        self._variables, self._domains = list(by_name), list(by_name.values())
        self._places = {variable: place for place, variable in enumerate(self._variables)}
        # By the rising places of their variables; constraints on the same ones are merged.
        self._tables: dict[tuple[int, ...], np.ndarray] = {}
        self._all_different: list[list[int]] = []

    def __repr__(self) -> str:
        return f"<Problem: {len(self._variables)} variables, {len(self._tables)} constraints>"

    @property
    def domains(self) -> dict[Any, tuple[Any, ...]]:
        """Each variable with its values."""
        return dict(zip(self._variables, self._domains, strict=True))

    def require(
        self, variables: Sequence[Any], allowed: Callable[..., bool] | Iterable[Sequence[Any]]
    ) -> None:
        """`allowed` is a test that takes the variables' values, or the tuples that pass."""
        scope = self._scope(sequence_of("the variables", variables, InputError))
        domains = [self._domains[place] for place in scope]
        shape = tuple(map(len, domains))
        if prod(shape) > MAX_TABLE_CELLS or len(scope) > MAX_TABLE_VARIABLES:
            raise InputError(
                f"a constraint takes at most {MAX_TABLE_VARIABLES} variables and "
                f"{MAX_TABLE_CELLS:,} combinations of values; split it with helper variables"
            )
        test = allowed if callable(allowed) else _listed(allowed, len(scope))
        cells = (bool(test(*values)) for values in product(*domains))
        self._add_table(scope, np.fromiter(cells, bool, prod(shape)).reshape(shape))

    def all_different(self, variables: Iterable[Any]) -> None:
        """Require that no two of the variables have the same value."""
        self._all_different.append(
            scope := self._scope(
                members_of("the variables", keys_or_members(variables), InputError)
            )
        )
        for a, b in combinations(scope, 2):
            self._add_table([a, b], _unequal(self._domains[a], self._domains[b]))

    def is_solution(self, assignment: Mapping[Any, Any]) -> bool:
        """Whether it gives each variable one of its values, and meets every constraint."""
        assignment = mapping_of("the assignment", assignment)
        try:
            picks = [values.index(assignment[name]) for name, values in self.domains.items()]
        except (KeyError, ValueError):
            return False
        return all(table[tuple(picks[x] for x in scope)] for scope, table in self._tables.items())

    def to_batch(self) -> KBBatch:
        """One KB with a model for each solution. The atom `x=3` says that x has that value."""
        return self._encoding().encode(self._tables, self._all_different)

    def decode(self, model: Sequence[int] | np.ndarray) -> Assignment:
        """The solution that a row of `solve`'s models stands for."""
        encoding, model = self._encoding(), real_array("model", sequence_of("model", model))
        chances = encoding.per_value(np.asarray(model) > 0)
        assignment = self._named([int(row.argmax()) if len(row) else -1 for row in chances])
        unset = not np.all(np.asarray(model)[: encoding.n_atoms])
        if unset or any(row.sum() != 1 for row in chances) or not self.is_solution(assignment):
            raise InputError("this is no model of the problem's KB; is the status sat?")
        return assignment

    def decode_probabilities(self, probabilities: Sequence[float] | np.ndarray) -> dict[Any, dict]:
        """By variable and value, from a row of `marginals`. Each variable's add up to 1."""
        chances = self._encoding().per_value(
            real_array("probabilities", sequence_of("probabilities", probabilities))
        )
        if not all(row.sum() > 0 for row in chances):
            raise InputError("these are no probabilities of the problem's KB; was it answered?")
        return {
            name: dict(zip(values, (row / row.sum()).tolist(), strict=True))
            for (name, values), row in zip(self.domains.items(), chances, strict=True)
        }

    def _encoding(self) -> Encoding:
        return Encoding(self._variables, self._domains)

    def _named(self, picks: Sequence[int]) -> Assignment:
        triples = zip(self._variables, self._domains, picks, strict=True)
        return {name: values[pick] for name, values, pick in triples if values}

    def _scope(self, variables: Iterable[Any]) -> list[int]:
        scope = []
        for name in variables:
            if not isinstance(name, Hashable) or name not in self._places:
                raise InputError(
                    str(unknown_name("variable", name, map(str, self._variables[:200])))
                )
            scope.append(self._places[name])
        if len(set(scope)) < len(scope) or not scope:
            raise InputError("a constraint names one or more variables, each once")
        return scope

    def _add_table(self, scope: Sequence[int], table: np.ndarray) -> None:
        key = tuple(sorted(scope))
        table = table.transpose(sorted(range(len(scope)), key=scope.__getitem__))
        self._tables[key] = table & self._tables[key] if key in self._tables else table


def domain_of(name: str, given: Any) -> tuple[Any, ...]:
    """The distinct values. A string stands for its letters, as in "RGB". It may have been meant
    as one value, so a warning says so."""
    if not isinstance(given, str):
        given = members_of(name, given, InputError)
    elif len(given) > 1:
        warn(f"{name}: {given[:40]!r} is read as a value for each letter; a list leaves no doubt")
    return tuple(dict.fromkeys(given))


def _listed(tuples: Iterable[Sequence[Any]], length: int) -> Callable[..., bool]:
    try:
        rows = chosen_in("allowed", tuples)
        allowed = {x if type(x) is tuple else tuple(sequence_of("a row", x)) for x in rows}
    except (TypeError, OptionError):
        allowed = {()}
    if any(len(row) != length for row in allowed):
        raise InputError(f"allowed must be a function, or a list of tuples of length {length}")
    return lambda *values: values in allowed


@lru_cache(256)
def _unequal(first: tuple, second: tuple) -> np.ndarray:
    return np.array([a != b for a in first for b in second], bool).reshape(len(first), len(second))
