"""What the inference methods share, and those that ask a solver for a counter-model."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from jaxsat.core import status
from jaxsat.core.context import Context
from jaxsat.core.errors import InputError
from jaxsat.core.registry import SOLVERS, Routine
from jaxsat.kb.batch import KBBatch
from jaxsat.logic.sentences import Sentence
from jaxsat.logic.theory import Theory, store_of
from jaxsat.solvers.api import solve_with

_HERE = "jaxsat.logic."
INFERENCE_METHODS = {
    "cdcl": Routine(_HERE + "inference:by_cdcl", "MiniSat"),
    "dpll": Routine(_HERE + "inference:by_dpll", "backtracking search"),
    "truth-table": Routine(_HERE + "inference:by_truth_table", "every assignment"),
    "resolution": Routine(_HERE + "resolution:by_resolution", "with the refutation"),
    "forward": Routine(_HERE + "chaining:by_forward_chaining", "chaining, on definite clauses"),
    "backward": Routine(_HERE + "chaining:by_backward_chaining", "the same from the query"),
}


@dataclass(frozen=True)
class Question:
    name: str
    known: Theory
    query: Sentence
    denial: Theory  # the negated query, over the KB's atoms and then any new ones
    context: Context


class Outcome(NamedTuple):
    """A proof or a counter-model. Both are None if the method gave up."""

    proof: list[str] | None = None  # of entailment; empty if the method shows no steps
    true_atoms: Collection[int] | None = None  # of a counter-model


def search(name: str, question: Question) -> Outcome:
    clauses = question.known.clauses + question.denial.clauses
    kb = KBBatch(store_of(clauses, len(question.denial.names)), np.zeros(1, np.int64))
    verdicts = solve_with(kb, solver := SOLVERS.get(name), question.context)
    if verdicts.reason[0] == status.TOO_LARGE:
        raise InputError(f"{question.name}: too large: {solver._refusal()}")
    if verdicts.status[0] == status.SAT:
        return Outcome(true_atoms=set(verdicts.model[0].tolist()))
    return Outcome(proof=[] if verdicts.status[0] == status.UNSAT else None)


by_cdcl, by_dpll, by_truth_table = (partial(search, name) for name in ("cdcl", "dpll", "exact"))
