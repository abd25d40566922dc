"""Random KBs, including the families that need a solver to tell which ones to keep."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from jaxsat.core import status
from jaxsat.core.checks import Range, check_value
from jaxsat.core.errors import OptionError
from jaxsat.core.native import core_count
from jaxsat.core.progress import Progress, Ticker, growing_parts, reporting
from jaxsat.core.text import default_name
from jaxsat.families.puzzles import RANDOM
from jaxsat.families.twins import SR, twin_family
from jaxsat.families.uniform import AnyFamily, Span, make_family
from jaxsat.kb.batch import KBBatch, Source
from jaxsat.kb.store import ClauseStore
from jaxsat.methods import AUTO
from jaxsat.options import Options, parse_options
from jaxsat.solvers.api import solve_with

COUNTS = Range(0, 2**62)
# After this many draws in a row without a keeper, the family is taken to have none.
_FRUITLESS_DRAWS = 20_000
_SPARE_CLAUSES = 1 << 22  # in the further draws of one round
_QUICK_ATOMS = 40  # up to here, even a round of a million KBs takes seconds
_DEFAULTS = Options()


def random_kbs(
    count: int,
    n_atoms: int,
    n_clauses: Span | None = None,
    width: Span = 3,
    seed: int = 0,
    *,
    planted: bool = False,
    satisfiable: bool | None = None,
    family: str = RANDOM,
    backend: str = AUTO,
    device: str = AUTO,
    progress: Progress = False,
) -> KBBatch:
    """Draw random CNFs with no repeated atom in a clause and no repeated clause in a KB.

    `n_clauses` and `width` are numbers or inclusive `(low, high)` spans. The default number of
    clauses is the satisfiability threshold, or 1 to 2n for mixed widths. With `planted`, every
    clause agrees with a hidden assignment. `satisfiable` keeps only KBs with, or without, a
    model. KB i depends on the family, the seed and i alone, and not on the `backend` and the
    `device` that find the verdicts.

    The `family` "sr" is NeuroSAT's SR(n), in which each unsatisfiable KB is followed by its twin.

    >>> random_kbs(1000, n_atoms=5, n_clauses=(1, 10), width=(1, 3), satisfiable=True)
    <KBBatch of 1000: up to 5 atoms, 10 clauses>
    """
    count = check_value("count", count, int, COUNTS)
    described: dict[str, Any] = {
        "n_atoms": n_atoms,
        "n_clauses": n_clauses,
        "width": width,
        "seed": seed,
    }
    described |= {"planted": planted, "satisfiable": satisfiable, "family": family}
    drawn = family_of(described)
    options, ids = parse_options({"backend": backend, "device": device}), np.arange(count)
    with reporting(progress, count, "KBs", "Drawing") as report:
        parts = growing_parts(count, 1024 if progress else count, report)
        store = ClauseStore.join([sample(drawn, ids[rows], options).store for rows in parts])
    return KBBatch(store, ids, None, described)


def family_of(described: Mapping[str, Any]) -> AnyFamily:
    """From the arguments of `random_kbs`, which are also what a run stores."""
    keys = ("n_atoms", "n_clauses", "width", "seed", "planted", "satisfiable")
    n_atoms, n_clauses, width, seed, planted, satisfiable = (described[key] for key in keys)
    if check_value("family", described.get("family", RANDOM), str, (RANDOM, SR)) == RANDOM:
        return make_family(n_atoms, n_clauses, width, seed, planted, satisfiable)
    if n_clauses is not None or width != 3 or planted:
        raise OptionError("the family sr takes no n_clauses, width or planted")
    return twin_family(n_atoms, seed, satisfiable)


def sample(family: AnyFamily, ids: np.ndarray, options: Options = _DEFAULTS) -> KBBatch:
    """Of the `options`, only the device and the back end count."""
    store = _keepers(family, ids, Options(device=options.device, backend=options.backend))
    if not (names := family.atom_names):
        return KBBatch(store, ids)
    pairs = zip(ids.tolist(), store.n_clauses.tolist(), strict=True)
    return KBBatch(store, ids, [Source(default_name(i), count, names) for i, count in pairs])


def _keepers(family: AnyFamily, ids: np.ndarray, options: Options) -> ClauseStore:
    """KB i is the first of its own sequence of draws that the family keeps."""
    if family.satisfiable is None or family.planted or not len(ids):
        return family.draw(ids)

    wanted = status.SAT if family.satisfiable else status.UNSAT
    kept: list[ClauseStore] = []
    kept_rows: list[np.ndarray] = []
    missing, first_attempt, fruitless = np.arange(len(ids)), 0, 0
    room = max(len(ids), min(1024, _SPARE_CLAUSES // (family.size[1] + 1)))
    ticker, n_drawn = Ticker(), 0
    while len(missing):
        # As rounds fail, each KB draws several at once, within the size of the first round.
        tries = max(1, min(first_attempt, room // len(missing)))
        attempts = np.tile(first_attempt + np.arange(tries), len(missing))
        draw_ids = np.repeat(ids[missing], tries)
        drawn = KBBatch(family.draw(draw_ids, attempts), draw_ids)
        parts = []
        for verdicts in _verdicts_in_parts(drawn, options):
            parts.append(verdicts == wanted)
            n_drawn += len(verdicts)
            found = f"{len(ids) - len(missing):,} of {len(ids):,} {wanted} KBs"
            ticker.tick(f"{found} found, in {n_drawn:,} draws")
        keepers = np.concatenate(parts).reshape(len(missing), tries)
        lucky = keepers.any(axis=1)
        kept.append(drawn.store.take(np.flatnonzero(lucky) * tries + keepers.argmax(1)[lucky]))
        kept_rows.append(missing[lucky])
        fruitless = 0 if lucky.any() else fruitless + len(drawn)
        if fruitless >= _FRUITLESS_DRAWS:
            kind, change = ("", "fewer") if family.satisfiable else ("un", "more")
            raise OptionError(
                f"none of {fruitless:,} KBs in a row was {kind}satisfiable; use {change} clauses"
            )
        missing, first_attempt = missing[~lucky], first_attempt + tries
    return ClauseStore.join(kept).take(np.argsort(np.concatenate(kept_rows)))


def _verdicts_in_parts(kbs: KBBatch, options: Options) -> Iterator[np.ndarray]:
    first = len(kbs) if kbs.store.max_atoms <= _QUICK_ATOMS else 8 * core_count()
    return (solve_with(kbs[rows], AUTO, options).status for rows in growing_parts(len(kbs), first))
