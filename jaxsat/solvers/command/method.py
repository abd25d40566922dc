"""`Command`: hands each KB to another program, and reads its answer."""

import os
import shlex
import shutil
from dataclasses import MISSING
from functools import partial
from pathlib import Path
from typing import Any

from jaxsat.core.context import Context
from jaxsat.core.errors import OptionError, warn_about
from jaxsat.core.native import core_count
from jaxsat.core.options import option
from jaxsat.core.randomness import Stream, derive
from jaxsat.core.reports import Report
from jaxsat.engine.threads import map_on_threads
from jaxsat.io.writing import disk_errors
from jaxsat.kb.batch import KBBatch
from jaxsat.solvers.base import Solver
from jaxsat.solvers.command.protocol import Answer, Transcript
from jaxsat.solvers.findings import Findings

_FILE, _SEED = "{file}", "{seed}"


def _checked_command(name: str, command: Any) -> str:
    if isinstance(command, list | tuple) and all(isinstance(x, str | Path) for x in command):
        command = shlex.join(map(str, command))
    if not isinstance(command, str) or not command.strip() or "\0" in command:
        raise OptionError(f"{name} is a program and its arguments, such as 'kissat -q {_FILE}'")
    try:
        shlex.split(command)
    except ValueError as error:
        raise OptionError(f"{name} cannot be split into words: {error}") from None
    return command


class Command(Solver):
    """Another program, through the SAT competition's protocol.

    It gets a DIMACS file, and prints an `s` line and for a model `v` lines. Its models are checked,
    and its `unsat` has the reason `claimed`. One process runs on each core, without a shell, and
    is killed with its children at the `timeout`, or when this process ends.

    It runs in the spec's folder, or else the working one. An atom that it leaves out is false. If
    it fails, its KB is `unknown`, with a warning.

    Args:
        command: the program and its arguments, as text or as a list. `{file}` stands for the KB,
            which otherwise comes last, and `{seed}` for a number that depends on the KB and seed.

    >>> import jaxsat, sys
    >>> program = jaxsat.Command([sys.executable, "-c", "print('s SATISFIABLE\\\\nv 1 -2 0')"])
    >>> jaxsat.solve(jaxsat.from_clauses([[[1], [-2]]]), program).model.tolist()
    [[1, -2]]
    """

    command: Any = option(
        MISSING, "The program and its arguments, with {file} for the KB.", convert=_checked_command
    )

    can_refute = True
    context_keys = "seed timeout"

    def __init__(self, command: Any = None) -> None:
        super().__init__(**{} if command is None else {"command": command})

    def solve(self, kbs: KBBatch, context: Context) -> Report:
        from jaxsat.engine.processes import Processes

        words, findings = self._words(), Findings.undecided(kbs.store)
        seeds = (derive(context.seed, Stream.USER_METHOD, kbs.run_ids) >> 34).tolist()
        failures: dict[str, list[tuple[int, str]]] = {}
        with Processes(self._folder if self._folder.is_dir() else None) as running:
            ask = partial(_ask, running, words, KBBatch(kbs.store, kbs.ids), seeds, context.timeout)
            rows = range(len(kbs))
            for row, (answer, seconds) in zip(
                rows, map_on_threads(ask, rows, core_count(), len(kbs)), strict=True
            ):
                findings.mark(row, answer.status, answer.reason)
                findings.true_atoms[row, answer.true_atoms] = True
                findings.add_seconds(row, seconds if context._is_timed else None)
                if answer.failure:
                    failures.setdefault(answer.reason, []).append((row, answer.failure))
        for failed in failures.values():
            names = kbs[[row for row, _ in failed]].names
            warn_about(names, f"{Path(words[0]).name} {failed[0][1]}")
        return findings.report()

    def _context_in_effect(self) -> list[str]:
        return ["timeout", *["seed"] * (_SEED in self.command)]

    def _files(self) -> list[Path]:
        """The program, and any argument that is a file, such as its script."""
        places = (self._folder / word for word in self._words())
        return [place for place in places if os.path.isfile(place)]  # noqa: PTH113 (it never raises)

    def _words(self) -> list[str]:
        program, *arguments = shlex.split(self.command)
        place = (
            self._folder.absolute() / Path(program).expanduser() if os.sep in program else program
        )
        if not (found := shutil.which(place)):
            raise OptionError(f"there is no program {str(place)!r} that can be run")
        return [str(found), *arguments, *[_FILE] * (_FILE not in self.command)]


def _ask(
    running: Any, words: list[str], kbs: KBBatch, seeds: list[int], timeout: float | None, row: int
) -> tuple[Answer, float]:
    """The program's answer, and its processor time."""
    from jaxsat.io.export import format_dimacs

    with disk_errors(file := running.scratch / f"kb-{row}.cnf"):
        file.write_text(format_dimacs(kbs, row))
    filled = [word.replace(_SEED, str(seeds[row])).replace(_FILE, str(file)) for word in words]
    transcript = Transcript(int(kbs.store.n_atoms[row]))
    try:
        ending = running.run(filled, transcript.read, timeout)
        return transcript.answer(ending), ending.seconds
    except OSError as error:
        raise OptionError(f"{words[0]} cannot be run: {error.strerror or error}") from None
    finally:
        file.unlink(missing_ok=True)
