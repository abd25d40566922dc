"""Survey propagation with decimation, finished by local search."""

import numpy as np

from jaxsat.core import status
from jaxsat.core.context import Context
from jaxsat.core.limits import LINEAR
from jaxsat.core.method import Diagnostic, SelfCheck
from jaxsat.core.native import key_halves
from jaxsat.core.options import option
from jaxsat.core.randomness import Stream, derive
from jaxsat.core.reports import Report
from jaxsat.engine.backends import NATIVE
from jaxsat.engine.trees import run_tree_search, searches_natively
from jaxsat.kb.batch import KBBatch
from jaxsat.kb.sharing import simplified_once
from jaxsat.kb.simplify import compact, simplify
from jaxsat.kb.store import ClauseStore
from jaxsat.solvers.base import BEST, Solver
from jaxsat.solvers.walksat import MOST_FLIPS, Walksat

# RandCSPBench's share. Larger KBs change more smoothly, and so allow more at a time.
_FINE_FRACTION, _FINE_ATOMS, _COARSE_FRACTION = 0.00125, 20_000, 0.0025
_SURVEYS_SHARE = 0.6  # of a timeout
# What vanished surveys leave is easy. More would measure the local search, and not the surveys.
_FLIPS_AN_ATOM = 200


class Survey(Solver):
    """Survey propagation with decimation, finished by local search.

    A clause's *survey* for a literal is the chance, over clusters of models, that the clause needs
    it (Braunstein, Mézard and Zecchina, 2005). The method lets the surveys settle, fixes the atoms
    that they favour most, and repeats until they vanish, fail to settle or lead to a contradiction.
    probSAT then gets what is left. A wrong choice can leave no model.

    It needs thousands of atoms. On small or loose KBs the local search does most of the work, as
    `fixed` and `flips` show. It has only a native form, without which `walksat` stands in.

    >>> import jaxsat
    >>> kbs = jaxsat.from_clauses([[[1, 2], [-1, 2], [1, -2]]])
    >>> jaxsat.solve(kbs, jaxsat.methods.Survey()).model.tolist()
    [[1, 2]]
    """

    fraction: float | None = option(
        None,
        "The share of the atoms to fix at a time: by default 0.125%, rising to 0.25% past 20,000.",
        above=0,
        at_most=1,
    )
    tolerance: float = option(
        0.01, "Surveys have settled when a sweep changes them by this share.", above=0, at_most=1
    )
    damping: float = option(
        0.2, "The share of a survey that a sweep keeps.", at_least=0, at_most=0.99
    )
    max_sweeps: int = option(
        1024, "Sweeps after which unsettled surveys are given up.", at_least=1, at_most=10**6
    )
    max_flips: int | None = option(
        None,
        "Most flips of the local search: by default 200n, or no limit with a timeout.",
        at_least=0,
        at_most=MOST_FLIPS,
    )

    diagnostics = {
        "sweeps": Diagnostic(int, "sweeps", "Renewals of all the surveys."),
        "fixed": Diagnostic(int, "atoms", "Those that decimation fixed.", is_headline=False),
        "vanished": Diagnostic(
            bool, help="Whether decimation ended because the surveys vanished.", is_headline=False
        ),
        "flips": Walksat.diagnostics["flips"],
    } | BEST
    size_limit, can_refute, is_slow = LINEAR, True, False
    context_keys = "backend seed timeout"
    self_checks = (SelfCheck("survey", allowed_error=0.5, is_native_only=True),)

    def solve(self, kbs: KBBatch, context: Context, most_flips: float | None = None) -> Report:
        """`most_flips` is a budget in place of `max_flips`."""
        simplified = simplified_once(kbs, True)
        small, count = compact(simplified.store), len(kbs)
        found: dict[str, np.ndarray] = {
            "fixed": np.zeros((count, small.store.max_atoms), np.int8),
            "sweeps": np.zeros(count, np.int64),
            "vanished": np.zeros(count, bool),
        }
        fits = LINEAR.admits(small.store.n_atoms, small.store.n_clauses)
        if is_native := searches_natively(context):
            found |= {"seconds": np.zeros(count)} if context._is_timed else {}
            self._decimate(small.store, fits, kbs.run_ids, context, found)
            context = context.with_options(backend=NATIVE).for_share_of_time(1 - _SURVEYS_SHARE)
        fixed = small.expand(found["fixed"], simplified.forced)

        # The search must not propagate: a conflict among guesses would be no refutation.
        rest = simplify(simplified.store, False, fixed).store
        search = Walksat(rule="probsat", propagate=False)
        given = self.max_flips if most_flips is None else most_flips
        flips = context.budget(given, _FLIPS_AN_ATOM * small.store.n_atoms, np.inf)
        report = search.solve(KBBatch(rest, kbs.ids, repeats=kbs.repeats), context, flips)
        np.copyto(report["values"], fixed > 0, where=fixed != 0)
        report["status"][simplified.refuted] = status.UNSAT
        report["reason"][simplified.refuted] = status.PROPAGATION
        if "seconds" in found:
            report["seconds"] = report.get("seconds", 0) + found.pop("seconds")
        report |= found | {"fixed": np.count_nonzero(found["fixed"], axis=1)}
        return report | {"method": status.filled(count, self.name if is_native else search.name)}

    def _decimate(
        self,
        store: ClauseStore,
        fits: np.ndarray,
        ids: np.ndarray,
        context: Context,
        found: dict[str, np.ndarray],
    ) -> None:
        if not fits.all():
            kept = np.repeat(fits, store.n_clauses)
            store = store.keep(kept, np.ones(len(store.literals), bool))
        usual = np.clip(
            store.n_atoms / _FINE_ATOMS * _FINE_FRACTION, _FINE_FRACTION, _COARSE_FRACTION
        )
        inputs = {
            "key": key_halves(derive(context.seed, Stream.SURVEY, ids)[: len(ids)]),
            "timeout": context.for_share_of_time(_SURVEYS_SHARE).timeout or 0,
            "fraction": self.fraction or usual,
            "tolerance": self.tolerance,
            "damping": self.damping,
            "max_sweeps": self.max_sweeps,
        }
        run_tree_search("decimate", store, inputs, found)
