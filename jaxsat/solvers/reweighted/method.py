"""The descent with adapting wall weights, which reaches far more atoms than the plain one."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from jaxsat.core.context import Context
from jaxsat.core.limits import LINEAR, Limit
from jaxsat.core.method import Chopping, Diagnostic, SelfCheck
from jaxsat.core.options import option
from jaxsat.core.randomness import Stream, derive
from jaxsat.core.reports import Report
from jaxsat.engine.kernel import Kernel
from jaxsat.kb.batch import KBBatch
from jaxsat.kb.store import ClauseStore
from jaxsat.solvers.base import BEST, MOST_STEPS, Solver
from jaxsat.solvers.reweighted import focused, sixteen
from jaxsat.solvers.searching import Route, run_search

_DEEPEST = 0.99  # at ξ = 1 the origin would lie on the wall of a two-literal clause


def _constant(name: str, help: str, at_most: float = 10**6, **limits: Any) -> Any:
    """The focused form's defaults depend on the KB, so its options are None until given."""
    spread, by_width = sixteen.DEFAULTS.get(name), focused.DEFAULTS.get(name)
    limits = {"at_least": 0, "at_most": at_most} | limits
    if by_width is None:
        return option(spread, f"Without focus: {help}", **limits)
    usual = f"{by_width[0]:g}" + " on 3-SAT" * (len(set(by_width)) > 1)
    if spread is None:
        return option(None, f"With focus: {help} By default {usual}.", **limits)
    return option(None, f"{help} By default {spread:g}, or with focus {usual}.", **limits)


class Reweighted(Solver, Chopping):
    """Barrier descent with wall weights that adapt.

    A KB of 400 atoms or more gets one *focused* direction if its mean width is at most 5.25, under
    a quarter of its clauses are binary, and it is not made of parities. Every other KB gets sixteen
    directions. It always propagates, since a unit clause would put the origin outside the region,
    and ξ is at most 0.99.

    With sixteen directions the default budget past 500 atoms is 5·10⁷/n steps, and at least 10,000.
    With focus it is 500,000n visits to a wall, at most 8·10⁸, and 1,000 more for each clause. A
    focused step's cost varies a thousandfold, so compare that form by `seconds`. Its defaults
    depend on the mean width, and were fitted to uniform 3-, 4- and 5-SAT.

    >>> import jaxsat
    >>> kbs = jaxsat.from_clauses([[[1, 2], [-1, 2], [1, -2]]])
    >>> jaxsat.solve(kbs, jaxsat.methods.Reweighted(xi=0.5)).model.tolist()
    [[1, 2]]
    """

    max_steps: int | None = option(
        None,
        "Most steps: by default 200n up to 500 atoms, some seconds' work with focus, or no limit "
        "with a timeout.",
        at_least=1,
        at_most=MOST_STEPS,
    )
    focus: bool | None = option(
        None,
        "Follow one direction, and skip what is at rest: by default on large KBs that are "
        "like random 3- to 5-SAT.",
    )
    pull: float | None = _constant("pull", "The force away from the corners that a wall chops.")
    face_weight: float | None = _constant("face_weight", "The barrier of the faces.", above=0)
    barrier_per_weight: float | None = _constant(
        "barrier_per_weight", "A wall's barrier for each unit of its weight."
    )
    weight_rise: float | None = _constant(
        "weight_rise", "What a broken clause's weight gains in a step."
    )
    weight_growth: float | None = _constant(
        "weight_growth", "The share of itself that it gains too."
    )
    max_weight: float | None = _constant("max_weight", "The heaviest weight.", above=0)
    weight_decay: float | None = _constant(
        "weight_decay", "How fast weights fall back, in the first direction.", 1
    )
    boldness: float | None = _constant(
        "boldness", "The first direction's step, as a multiple of Newton's."
    )
    momentum: float | None = _constant(
        "momentum", "The share of a move that carries into the next.", 1
    )
    wall_fraction: float | None = _constant(
        "wall_fraction", "The share of the way to a wall that a step may go.", 0.999
    )

    first_run: int = _constant(
        "first_run",
        "steps for each atom before the first restart. Each later run is twice as long.",
        10**5,
        at_least=1,
    )
    base_force: float = _constant("base_force", "the force away from the origin, besides the next.")
    force_per_weight: float = _constant(
        "force_per_weight", "that force for each unit of weight per atom."
    )
    forcing: float = _constant("forcing", "the first size of a direction's random force.")
    forcing_fade: float = _constant(
        "forcing_fade", "the share of that force that outlasts a step.", 1
    )
    barrier: float = _constant("barrier", "the part of a wall's barrier that no weight changes.")
    decay_ratio: float = _constant("decay_ratio", "each direction's decay over the last's.", 2)
    boldness_ratio: float = _constant("boldness_ratio", "each direction's step over the last's.", 2)

    sharp_pull: float | None = _constant(
        "sharp_pull", "a further pull, which only the nearest corners feel."
    )
    memory_rise: float | None = _constant(
        "memory_rise", "what the floor of a broken clause's weight gains in a step."
    )
    memory_decay: float | None = _constant("memory_decay", "how fast those floors return to 1.", 1)
    rest: float | None = _constant("rest", "the least move that an atom makes.", 2)
    patience: float | None = _constant(
        "patience",
        "broken clauses for each atom, summed over steps without progress, before a restart.",
        above=0,
    )

    revision, _unchanged_within = 3, {2: Limit(atoms=focused.FEWEST_ATOMS - 1)}
    diagnostics = {
        "steps": Diagnostic(int, "steps of all directions at once", "Steps until the first model."),
        "restarts": Diagnostic(int, "restarts", "Fresh starts from the origin.", is_headline=False),
    } | BEST
    size_limit, can_refute, is_slow = LINEAR, True, False
    self_checks = (
        SelfCheck("reweighted", allowed_error=0.05),
        SelfCheck("with focus", allowed_error=0.05, options={"focus": True}),
    )

    def in_effect(self) -> dict[str, Any]:
        used: dict[bool, dict[str, Any]] = {False: sixteen.DEFAULTS, True: focused.DEFAULTS}
        idle = () if self.focus is None else used[not self.focus].keys() - used[self.focus].keys()
        return {name: x for name, x in super().in_effect().items() if name not in idle}

    def solve(self, kbs: KBBatch, context: Context, most_work: Any = None) -> Report:
        """`most_work` replaces the default budgets. It counts the visits to each KB's walls."""
        keys = derive(context.seed, Stream.REWEIGHTED, kbs.run_ids)

        def routes(store: ClauseStore) -> Iterator[Route]:
            is_focused = focused.suits(store) if self.focus is None else np.bool_(self.focus)
            if not is_focused.all():
                yield Route(self._kernel(keys, context, 1, most_work), context, ~is_focused)
            if is_focused.any():
                settings = self._given_among(focused.DEFAULTS)
                kernel = focused.kernel(settings, self.max_steps, most_work, keys, context)
                yield Route(kernel, context, is_focused)

        return run_search(self, kbs, routes, context.dtype)

    def _kernel(
        self, keys: np.ndarray, context: Context, wanted: int, most_work: Any = None
    ) -> Kernel:
        """That of the sixteen directions, which can collect many models."""
        settings = sixteen.DEFAULTS | self._given_among(sixteen.DEFAULTS)
        return sixteen.kernel(settings, self.max_steps, most_work, keys, context, wanted)

    def _given_among(self, names: Iterable[str]) -> dict[str, Any]:
        given = {name: x for name in names if (x := getattr(self, name)) is not None}
        return given | {"xi": min(self.xi, _DEEPEST)}
