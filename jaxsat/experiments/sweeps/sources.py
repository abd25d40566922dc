"""The KBs of each point of a sweep's [kb] section, in blocks."""

import hashlib
import os
import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from glob import glob
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from jaxsat.core.errors import InputError, JaxsatWarning, OptionError
from jaxsat.estimators.api import warn_about_plain_models
from jaxsat.experiments.streams import (
    BlockSize,
    by_memory,
    descent_work,
    file_blocks,
    for_accelerators,
)
from jaxsat.experiments.sweeps.spec import Spec
from jaxsat.families.api import sample
from jaxsat.families.puzzles import any_family
from jaxsat.families.uniform import AnyFamily
from jaxsat.io.files import PathLike, assemble, find_files
from jaxsat.io.reading import read_file
from jaxsat.kb.batch import KBBatch
from jaxsat.kb.store import ClauseStore
from jaxsat.options import Options

_FEWEST_IN_A_BLOCK = 128  # fewer would leave a kernel's tiles part empty
_SPECIMENS = 128


def block_size(n_accelerators: int, is_quick: bool, n_atoms: int, n_clauses: int) -> int:
    """A few seconds of descent, which is the most that an interruption costs. Quick methods get
    more KBs, or writing their files would take longer than they do."""
    if n_accelerators:
        return for_accelerators(n_accelerators, n_atoms, n_clauses)
    work = 1 << (29 if is_quick else 25)
    wanted = max(_FEWEST_IN_A_BLOCK, work // descent_work(n_atoms, n_clauses))
    return min(wanted, by_memory(n_atoms, n_clauses))


@dataclass(frozen=True)
class Drawn:
    """Small enough to send to a worker, which draws the KBs itself."""

    family: AnyFamily
    ids: range

    def load(self, options: Options) -> KBBatch:
        return sample(self.family, np.arange(self.ids.start, self.ids.stop), options)


@dataclass(frozen=True)
class RandomSource:
    family: AnyFamily
    count: int
    block_size: int
    digest = ""

    @property
    def widest(self) -> int:
        return self.family.size[2]

    @property
    def starts(self) -> range:
        return range(0, self.count, self.block_size)

    @property
    def largest(self) -> tuple[int, int]:
        return self.family.size[:2]

    def specimens(self) -> Iterator[ClauseStore]:
        """Some KBs of the family, whatever their verdicts."""
        yield self.family.draw(np.arange(min(self.count, _SPECIMENS, by_memory(*self.largest))))

    def block(self, ids: range) -> Drawn:
        return Drawn(self.family, ids)


@dataclass(frozen=True)
class FileSource:
    paths: list[PathLike]
    names: list[str]  # as the spec spells them, so that rows do not depend on the working folder
    starts: list[int]
    widest: int
    largest: tuple[int, int]  # atoms and clauses
    digest: str  # of the names and clauses, to notice a change before resuming

    @property
    def count(self) -> int:
        return len(self.paths)

    def specimens(self) -> Iterator[ClauseStore]:
        return (self.block(range(*ends)).store for ends in pairwise([*self.starts, self.count]))

    def block(self, ids: Sequence[int]) -> KBBatch:
        # The warnings were given when planning.
        with warnings.catch_warnings(action="ignore", category=JaxsatWarning):
            files = [read_file(self.paths[row], strict=False) for row in ids]
        named = [
            (s, replace(source, name=self.names[row]))
            for row, (s, source) in zip(ids, files, strict=True)
        ]
        return replace(assemble(named), ids=np.array(ids, np.int64))


Source = RandomSource | FileSource


def make_source(spec: Spec, labels: dict[str, Any], n_accelerators: int, is_quick: bool) -> Source:
    size = partial(block_size, n_accelerators, is_quick)
    if "files" in labels:
        return _survey_files(spec, labels["files"], size)
    family = family_at(spec, labels)
    return RandomSource(family, spec.count or 0, size(*family.size[:2]))


def family_at(spec: Spec, labels: dict[str, Any]) -> AnyFamily:
    try:
        return any_family(**labels)
    except OptionError as error:
        raise InputError(f"{spec.name}: at {described(labels)}: {error}") from None


def files_as_stored(
    spec: Spec, labels: dict[str, Any], count: int, digest: str
) -> FileSource | None:
    """The first `count` files, if they are still those that had this digest."""
    with warnings.catch_warnings(action="ignore", category=JaxsatWarning), suppress(InputError):
        source = _survey_files(replace(spec, count=count), labels["files"], by_memory)
        return source if source.digest == digest else None
    return None


def described(labels: dict[str, Any]) -> str:
    return ", ".join(f"{key} = {value}" for key, value in labels.items() if value is not None)


def _survey_files(spec: Spec, pattern: str, size: BlockSize) -> FileSource:
    """Reads every file once, so that a bad one stops the sweep before it starts."""
    own = Path(pattern).expanduser()
    matches = [str(own)]
    if not (spec.base / own).exists():
        matches = sorted(glob(str(own), root_dir=spec.base, recursive=True))  # noqa: PTH207
    if not matches:
        raise InputError(f"{spec.name}: no file matches {spec.base / own}")
    paths = [path for match in matches for path in find_files(spec.base / match)][: spec.count]
    names = [os.fspath(p if own.is_absolute() else Path(p).relative_to(spec.base)) for p in paths]
    names = [name.encode(errors="backslashreplace").decode() for name in names]

    def stop(error: InputError) -> None:
        raise error

    digest, starts, widest, annotated = hashlib.sha256(repr(names).encode()), [], 0, []
    atoms, clauses = 0, 0
    for kbs in file_blocks(paths, False, size, stop):
        starts.append(int(kbs.ids[0]))
        widest = max(widest, int(kbs.store.widths.max(initial=0)))
        atoms, clauses = max(atoms, kbs.store.max_atoms), max(clauses, kbs.store.n_clauses.max())
        annotated += [x for x in kbs.sources or () if x.is_annotated]
        for row in range(len(kbs)):
            store = kbs.store.take(np.array([row]))
            for part in (store.n_atoms, store.n_clauses, store.widths, store.literals):
                digest.update(part.astype("<i8").tobytes())
    if spec.task != "solve":
        warn_about_plain_models(annotated, "a sweep")
    return FileSource(paths, names, starts, widest, (atoms, clauses), digest.hexdigest())
