"""A knowledge base that is told sentences and asked about others."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from jaxsat.core import status
from jaxsat.core.checks import check_flag, check_value
from jaxsat.core.context import AUTO
from jaxsat.core.errors import InputError, JaxsatError, OptionError
from jaxsat.core.registry import ESTIMATORS
from jaxsat.engine.configuration import configure, context_of
from jaxsat.estimators.api import marginals
from jaxsat.estimators.base import Estimator
from jaxsat.estimators.refusals import estimator_refusal
from jaxsat.io.files import assemble, open_text
from jaxsat.io.paths import PathLike
from jaxsat.kb.batch import KBBatch
from jaxsat.kb.evidence import priors_by_atom
from jaxsat.logic import sentences
from jaxsat.logic.files import read_theory
from jaxsat.logic.inference import INFERENCE_METHODS, Outcome, Question, by_cdcl
from jaxsat.logic.sentences import Sentence
from jaxsat.logic.theory import Theory
from jaxsat.solvers.cdcl.minisat import IncrementalSolver

_QUERY = "the query"
# No sentence can spell this name, even in quotes.
_QUERY_ATOM = '"the query”'


@dataclass(frozen=True)
class Answer:
    """True, as a condition, when the query is entailed.

    Attributes:
        status: `entailed`, `not_entailed`, `inconsistent` (the KB has no model, so it entails
            everything), or `unknown` (the method reached its limit or the timeout).
        counter_model: for `not_entailed`, a checked model of the KB in which the query is false.
        proof: the steps of resolution or chaining, a line each.

    >>> import jaxsat
    >>> answer = jaxsat.KnowledgeBase("a", "a => b").ask("b")
    >>> bool(answer), answer.status
    (True, 'entailed')
    """

    status: str
    method: str
    counter_model: dict[str, bool] | None = None
    proof: tuple[str, ...] = ()

    @property
    def entailed(self) -> bool | None:
        """Whether the query follows from the KB, or None if the method could not tell."""
        return None if self.status == status.UNKNOWN else self.status != status.NOT_ENTAILED

    def __bool__(self) -> bool:
        return bool(self.entailed)


class KnowledgeBase:
    """Sentences over named atoms. docs/reference/files.md describes the syntax.

    Args:
        *sentences: what it is told first.

    >>> from jaxsat import KnowledgeBase
    >>> kb = KnowledgeBase("rain => wet", "sprinkler => wet")
    >>> kb.tell("rain | sprinkler")
    >>> kb.ask("wet").status, kb.ask("rain").counter_model
    ('entailed', {'rain': False, 'wet': True, 'sprinkler': True})
    >>> round(kb.probability("rain & sprinkler"), 3)
    0.333
    """

    def __init__(self, *sentences: str) -> None:
        self._name, self._theory, self._numbered = "the KB", Theory(), False
        self._solver, self._told = IncrementalSolver(), 0
        for text in sentences:
            self.tell(text)

    @classmethod
    def read(cls, path: PathLike, *, strict: bool = False) -> "KnowledgeBase":
        """Read a `.kb` or DIMACS file. The atoms of the latter also go by their numbers."""
        kb, strict = cls(), check_flag("strict", strict)
        with open_text(path) as (blocks, kb._name):
            kb._theory, kb._numbered = read_theory(blocks, kb._name, strict)
        return kb

    def __repr__(self) -> str:
        return f"<KnowledgeBase: {len(self.atoms)} atoms, {len(self._theory.clauses)} clauses>"

    @property
    def atoms(self) -> list[str]:
        """The atoms' names, in order of first appearance."""
        return list(filter(None, self._theory.names))

    def to_batch(self) -> KBBatch:
        """The KB in CNF, for `solve`, `marginals` and `write`."""
        return assemble([self._theory.to_file(self._name)])

    def tell(self, text: str) -> None:
        """Add one sentence, or several. After an error, none of them has been added."""
        sentence = self._parse(text, "the sentence")
        self._told += 1
        self._theory.add(sentence, f"sentence {self._told}")

    def ask(
        self,
        query: str,
        method: str = AUTO,
        *,
        timeout: float | None = None,
        backend: str = AUTO,
        device: str = AUTO,
    ) -> Answer:
        """Is the query true in every model of the KB?

        - `auto` and `cdcl` use MiniSat, and `dpll` and `truth-table` the solvers `dpll` and
          `exact`.
        - `resolution` is ordered, with subsumption, and gives up after 200,000 resolvents.
        - `forward` and `backward` chaining need a KB of definite clauses, but take any query.

        The last three give a `proof`.
        """
        check_value("method", method, str, (AUTO, *INFERENCE_METHODS))
        method = "cdcl" if method == AUTO else method
        sentence, denial = self._parse(query, _QUERY), self._theory.scratch()
        denial.add(sentences.negation(sentence), "the negated query")
        context = context_of(timeout=timeout, backend=backend, device=device)
        question = Question(self._name, self._theory, sentence, denial, context)
        infer = self._search if method == "cdcl" else INFERENCE_METHODS[method].load()
        proof, true_atoms = infer(question)

        if true_atoms is not None:
            return Answer(status.NOT_ENTAILED, method, _counter_model(question, true_atoms))
        if proof is None:
            return Answer(status.UNKNOWN, method)
        # A refutation of the KB alone ends the same way as one that needs the query.
        inconsistent = self._search(replace(question, denial=self._theory.scratch())).proof == []
        verdict = status.INCONSISTENT if inconsistent else status.ENTAILED
        return Answer(verdict, method, proof=tuple(proof))

    def probability(
        self,
        query: str,
        given: str | None = None,
        *,
        priors: Mapping[str, float] | None = None,
        method: Estimator | str = "count",
        **options: Any,
    ) -> float:
        """The share of the KB's models, among those of `given`, in which the query is true.

        `priors` weigh each model by its atoms. The default method is exact; any other of
        `marginals`' methods can stand in for it on a KB that is too hard to count.
        """
        theory = self._theory.scratch()
        if given is not None:
            theory.add(self._parse(given, "given"), "given")
        sentence = self._parse(query, _QUERY)
        name = sentence.name or _QUERY_ATOM
        theory.add(sentences.equivalence([sentences.atom(name), sentence]), _QUERY)
        known = self._theory
        theory.clauses += known.clauses
        theory.source = known.source
        for literal, _ in priors_by_atom(priors) or ():
            self._require_one_atom(literal, "priors")

        kb = assemble([theory.to_file(self._name)])
        result = marginals(kb, method, priors=priors, **options)
        if not result.answered[0]:
            also = "" if given is None else " together with what is given"
            cause = {
                status.UNSAT: f"it is inconsistent{also}",
                status.EMPTY: f"it is inconsistent{also}",
                status.ZERO_WEIGHT: "the priors give every model the weight 0",
                status.STEP_LIMIT: "the centre did not converge",
                status.TIMEOUT: "the time ran out",
            }.get(result.status[0], f"{result.method[0]} ended with {result.status[0]}")
            if result.status[0] == status.TOO_LARGE:
                (used,), context = configure([ESTIMATORS.get(method)], options, warns=False)
                cause = estimator_refusal(used, result.method, kb, np.zeros(1, int), context, None)
            raise InputError(f"{self._name}: there is no probability: {cause}")
        column = sum(map(bool, theory.names[: theory.numbers[name] - 1]))
        return float(result.probabilities[0, column])

    def _new_atoms(self, query: str) -> list[str]:
        names = sentences.atom_names(self._parse(query, _QUERY))
        return [name for name in names if name not in self._theory.numbers]

    def _parse(self, text: str, origin: str) -> Sentence:
        from jaxsat.logic.parser import parse_sentence

        if not isinstance(text, str):
            raise OptionError(f"{origin} must be a string such as 'A => B', not {text!r}")
        sentence = parse_sentence(text, origin, self._numbered)
        for name in sentences.atom_names(sentence) if self._numbered else ():
            self._require_one_atom(name, origin)
            if name.isdigit() and name not in self._theory.numbers:
                raise InputError(f"{origin}: {self._name} has no atom {name[:40]}")
        return sentence

    def _require_one_atom(self, name: str, origin: str) -> None:
        if atoms := self._theory.namesakes.get(name):
            raise InputError(
                f"{origin}: in {self._name}, atoms {atoms[0]} and {atoms[1]} both have the name "
                f"{name[:40]!r}; use a number"
            )

    def _search(self, question: Question) -> Outcome:
        """Most queries deny a few literals, and then one solver keeps what it has learnt."""
        denied = question.denial.clauses
        if question.context.timeout or any(len(clause) != 1 for clause in denied):
            return by_cdcl(question)
        model = self._solver.solve(self._theory.clauses, [literal for (literal,) in denied])
        return Outcome(proof=[]) if model is None else Outcome(true_atoms=set(model))


def _counter_model(question: Question, true_atoms: Collection[int]) -> dict[str, bool]:
    names = question.denial.names
    values = {name: atom in true_atoms for atom, name in enumerate(names, 1) if name}
    literals = {atom if atom in true_atoms else -atom for atom in range(1, len(names) + 1)}
    known = question.known
    spelt = {name: atom in true_atoms for name, atom in question.denial.numbers.items()}
    if any(map(literals.isdisjoint, known.clauses)) or sentences.holds(question.query, spelt):
        raise JaxsatError("a counter-model failed its check; this is a fault in jaxsat")
    return values
