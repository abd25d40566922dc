"""What the inference methods share, and those that ask a solver for a counter-model."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from jaxsat.core import status
from jaxsat.core.errors import InputError
from jaxsat.kb.batch import KBBatch
from jaxsat.logic.sentences import Sentence
from jaxsat.logic.theory import Theory, store_of
from jaxsat.methods import solver_refusal
from jaxsat.options import Options
from jaxsat.solvers.api import solve_with


@dataclass(frozen=True)
class Question:
    name: str
    known: Theory
    query: Sentence
    denial: Theory  # the negated query, over the KB's atoms and then any new ones
    options: Options


class Outcome(NamedTuple):
    """Both fields are None if the method gave up."""

    proof: list[str] | None = None  # of entailment; empty if the method shows no steps
    true_atoms: Collection[int] | None = None  # of a counter-model


def search(solver: str, question: Question) -> Outcome:
    clauses = question.known.clauses + question.denial.clauses
    kb = KBBatch(store_of(clauses, len(question.denial.names)), np.zeros(1, np.int64))
    verdicts = solve_with(kb, solver, question.options)
    if verdicts.reason[0] == status.TOO_LARGE:
        raise InputError(f"{question.name}: too large: {solver_refusal(solver)}")
    if verdicts.status[0] == status.SAT:
        return Outcome(true_atoms=set(verdicts.model[0].tolist()))
    return Outcome(proof=[] if verdicts.status[0] == status.UNSAT else None)


by_cdcl, by_dpll, by_truth_table = (partial(search, name) for name in ("cdcl", "dpll", "exact"))
