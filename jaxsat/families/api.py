"""`random_kbs`, and the search for those that have the wanted verdict."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from jaxsat.core import status
from jaxsat.core.checks import SEEDS, Range, Span, check_value
from jaxsat.core.context import Context
from jaxsat.core.errors import InputError, OptionError, warn
from jaxsat.core.fingerprints import fingerprint, label_of
from jaxsat.core.limits import MAX_ATOMS
from jaxsat.core.names import FamilyName
from jaxsat.core.native import core_count, using_threads
from jaxsat.core.progress import Progress, Ticker, growing_parts, reporting
from jaxsat.core.registry import FAMILIES
from jaxsat.core.text import default_name
from jaxsat.engine.configuration import context_of, taking
from jaxsat.families.base import Ensemble, Family
from jaxsat.kb.batch import KBBatch, Source
from jaxsat.kb.store import ClauseStore
from jaxsat.solvers.api import solve_with
from jaxsat.solvers.auto.method import AutoSolver

DEFAULT_FAMILY, DEFAULT_ATOMS = "random", 10
VERDICTS = ("sat", "unsat")
COUNTS = Range(0, 2**62)
# After this many draws in a row without a keeper, the family is taken to have none.
_FRUITLESS_DRAWS = 20_000
_SPARE_CLAUSES = 1 << 22  # in the further draws of one round
_QUICK_ATOMS = 40  # up to here, even a round of a million KBs takes seconds


def random_kbs(
    count: int,
    n_atoms: int | None = None,
    n_clauses: int | tuple[int, int] | None = None,
    width: int | tuple[int, int] | None = None,
    seed: int = 0,
    *,
    planted: bool | None = None,
    satisfiable: bool | None = None,
    family: FamilyName | Family | str = "random",
    backend: str = "auto",
    device: str = "auto",
    threads: int | None = None,
    progress: Progress = False,
    **options: Any,
) -> KBBatch:
    """Draw random KBs. KB i depends on the family, the seed and i alone.

    A filter by verdict is refused at once if under one KB in 10⁹ should have a model. Otherwise it
    gives up after 20,000 draws in a row without a KB to keep.

    Args:
        count: how many.
        n_atoms: in each, or 10. The constraint problems set their own.
        n_clauses: a number, or an inclusive span. By default it is 4.26n for 3-SAT, 9.93n for
            4-SAT, and so on, or 1 to 2n for mixed widths. Those ratios are the thresholds of very
            large KBs only: 3-SAT of 10 or 20 atoms has a model there about seven times in ten.
        width: literals in a clause, by default 3. The family `random` also takes a span.
        seed: of every random choice.
        planted: of `random`, `xorsat` and `nae`: whether to hide a model in every KB.
        satisfiable: keep only KBs with, or without, a model.
        family: a `Family`, its name, or `module:Class`. docs/reference/families.md lists ours.
        backend, device, threads: where the KBs are drawn and their verdicts found. They
            do not change the KBs.
        progress: as in `solve`.
        **options: the family's other options.

    Returns:
        The batch.

    >>> from jaxsat import random_kbs
    >>> random_kbs(1000, n_atoms=5, n_clauses=(1, 10), width=(1, 3), satisfiable=True)
    <KBBatch of 1000: up to 5 atoms, 10 clauses>
    >>> random_kbs(2, family="queens", size=4).n_atoms.tolist()
    [16, 16]
    """
    count, chosen = check_value("count", count, int, COUNTS), FAMILIES.get(family)
    # A family without these two has always let their usual values pass.
    shape: list[tuple[str, Any, Any]] = [("width", width, 3), ("planted", planted, False)]
    for name, value, usual in shape:
        options[name] = (
            value if name in chosen._options or not np.array_equal(value, usual) else None
        )
    if n_atoms is not None and not chosen.takes_atoms:
        warn(f"the family {chosen.name} sets its own atoms, and ignores n_atoms")
        n_atoms = None
    ensemble = make_ensemble(chosen, n_atoms, n_clauses, seed, satisfiable, options)
    context, ids = context_of(backend=backend, device=device, threads=threads), np.arange(count)
    with using_threads(context.threads), reporting(progress, count, "KBs", "Drawing") as report:
        parts = growing_parts(count, 1024 if progress else count, report)
        store = ClauseStore.join([_keepers(ensemble, ids[rows], context) for rows in parts])
    return KBBatch(store, ids, _sources(ensemble, store, ids), described(ensemble))


def words_of(family: Family) -> list[str]:
    """The keys that a spec or a command line may give it."""
    atoms, clauses = family.takes_atoms, family.takes_clauses
    sizes = ["atoms"] * atoms + ["ratio"] * (atoms and clauses) + ["clauses"] * clauses
    return [*sizes, *family._options, "seed", "only"]


def make_ensemble(
    family: Family,
    n_atoms: Any = None,
    n_clauses: Any = None,
    seed: Any = 0,
    satisfiable: Any = None,
    options: Mapping[str, Any] = {},
) -> Ensemble:
    """Checks what a user gave, and fills in the defaults. None stands for what was not given."""
    given = {"atoms": n_atoms, "clauses": n_clauses} | dict(options)
    for key in (key for key in given if given[key] is not None and key not in words_of(family)):
        raise OptionError(
            f"the family {family.name} has no {key}; it takes {', '.join(words_of(family))}"
        )
    family = taking(family, {key: x for key, x in options.items() if x is not None})
    if family.takes_atoms:
        n_atoms = DEFAULT_ATOMS if n_atoms is None else n_atoms
        n_atoms = check_value("the number of atoms", n_atoms, int, Range(1, MAX_ATOMS))
    ensemble = Ensemble(
        family,
        n_atoms,
        family._clause_span(n_atoms, n_clauses) if family.takes_clauses else None,
        check_value("seed", seed, int, SEEDS),
        None if satisfiable is None else check_value("satisfiable", satisfiable, bool),
    )
    family._require_possible(ensemble)
    return ensemble


def ensemble_from_words(family: Family, words: Mapping[str, Any]) -> Ensemble:
    """The ensemble that a spec's [kb] section, or the flags of a command, describe."""
    options = {key: value for key, value in words.items() if value is not None}
    atoms, clauses, only = (options.pop(key, None) for key in ("atoms", "clauses", "only"))
    if "ratio" in options and "ratio" in words_of(family):
        clauses = round(options.pop("ratio") * (DEFAULT_ATOMS if atoms is None else atoms))
    kept = None if only is None else check_value("value of only", only, str, VERDICTS) == "sat"
    return make_ensemble(family, atoms, clauses, options.pop("seed", 0), kept, options)


def described(ensemble: Ensemble) -> dict[str, Any]:
    """What stored results say of their random KBs."""
    family, span = ensemble.family, ensemble.n_clauses
    options = family._resolved(ensemble).items()
    sizes = {"n_atoms": ensemble.n_atoms, "n_clauses": span and list(span), "seed": ensemble.seed}
    return (
        {"family": family.name, **sizes, "satisfiable": ensemble.satisfiable}
        | {key: list(x) if isinstance(x, Span) else label_of(x) for key, x in options}
        | {"code": fingerprint(family)}
    )


def stored_ensemble(about: Mapping[str, Any], given: Any, where: object) -> Ensemble:
    """The reverse. Stored results never choose code to run, so a family that is not built in must
    be `given`, and must still be the same."""
    name, code = about["family"], about["code"]
    if given is None and ("digest" in code or name not in FAMILIES.built_in):
        raise InputError(
            f"{where}: its KBs come from {name}, and stored results never run code that they name; "
            "name it yourself, as in jaxsat kbs --family, or pass it to kbs or run_kbs as family"
        )
    family = FAMILIES.get(name if given is None else given)
    # An object has only a digest for a label, so the family that was given must bring it along.
    held = {key: label_of(x) for key, x in family._values().items()}
    options = {key: about[key] for key in family._options if about.get(key) != held.get(key)}
    sizes = {key: about[key] for key in ("n_atoms", "n_clauses", "seed", "satisfiable")}
    ensemble = make_ensemble(family, **sizes, options=options)
    if fingerprint(ensemble.family) != code:
        raise InputError(f"{where}: its KBs were drawn by other code than that of {family.name}")
    return ensemble


def sample(ensemble: Ensemble, ids: np.ndarray, context: Context) -> KBBatch:
    """Draw the KBs with these numbers. Only the context's device and back end are used."""
    store = _keepers(ensemble, ids, Context(device=context.device, backend=context.backend))
    return KBBatch(store, ids, _sources(ensemble, store, ids))


def _sources(ensemble: Ensemble, store: ClauseStore, ids: np.ndarray) -> list[Source] | None:
    if not (names := ensemble.family._atom_names()):
        return None
    pairs = zip(ids.tolist(), store.n_clauses.tolist(), strict=True)
    return [Source(default_name(number), count, names) for number, count in pairs]


def _keepers(ensemble: Ensemble, ids: np.ndarray, context: Context) -> ClauseStore:
    """KB i is the first of its own sequence of draws that the family keeps."""
    if ensemble.satisfiable is None or not ensemble.family._needs_filter() or not len(ids):
        return ensemble.draw(ids)

    wanted = status.SAT if ensemble.satisfiable else status.UNSAT
    kept: list[ClauseStore] = []
    kept_rows: list[np.ndarray] = []
    missing, first_attempt, fruitless = np.arange(len(ids)), 0, 0
    room = max(len(ids), min(1024, _SPARE_CLAUSES // (ensemble.size[1] + 1)))
    ticker, n_drawn = Ticker(), 0
    while len(missing):
        # As rounds fail, each KB draws several at once, within the size of the first round.
        tries = max(1, min(first_attempt, room // len(missing)))
        attempts = np.tile(first_attempt + np.arange(tries), len(missing))
        draw_ids = np.repeat(ids[missing], tries)
        drawn = KBBatch(ensemble.draw(draw_ids, attempts), draw_ids)
        parts = []
        for verdicts in _verdicts_in_parts(drawn, context):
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
            kind, change = ("", "fewer") if ensemble.satisfiable else ("un", "more")
            raise OptionError(
                f"none of {fruitless:,} KBs in a row was {kind}satisfiable; use {change} clauses"
            )
        missing, first_attempt = missing[~lucky], first_attempt + tries
    return ClauseStore.join(kept).take(np.argsort(np.concatenate(kept_rows)))


def _verdicts_in_parts(kbs: KBBatch, context: Context) -> Iterator[np.ndarray]:
    first = len(kbs) if kbs.store.max_atoms <= _QUICK_ATOMS else 8 * core_count()
    parts = growing_parts(len(kbs), first)
    return (solve_with(kbs[rows], AutoSolver(), context).status for rows in parts)
