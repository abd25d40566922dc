"""Follows a page of the manual as a reader would."""

import doctest
import re
import shlex
import subprocess
import sys
from pathlib import Path

GAP = "…"
_EXAMPLE = re.compile(r"^\$ jaxsat (.*)\n((?:(?!\$).*\n)*)", re.M)


def follow(text, cli):
    """Saves the files that the page shows, and runs its examples. Returns the page with today's
    figures in the commands' output."""
    names = {}

    def run(example):
        outcome, shown = cli(*shlex.split(example[1])), example[2].splitlines()
        assert outcome.code in (0, 10, 20), outcome.err
        current = lines_shown(shown, [line.rstrip() for line in outcome.out.splitlines()])
        assert current is not None, f"jaxsat {example[1]} prints:\n{outcome.out}"
        assert current == shown or "examples/" not in example[1]  # their answers are exact
        return "".join(f"{line}\n" for line in [f"$ jaxsat {example[1]}", *current])

    def do(fenced):
        kind, block = fenced.groups()
        for script in re.findall(r"^\$ python (\w+\.py)$", block, re.M):
            subprocess.run([sys.executable, script], check=True)
        if re.match(r"# \w+\.\w+\n", block):
            Path(block.split()[1]).write_text(block)
        elif kind == "python":
            examples = doctest.DocTestParser().get_doctest(block, names, "page", None, 0)
            assert doctest.DocTestRunner().run(examples, clear_globs=False).failed == 0
            names.update(examples.globs)
        return f"```{kind}\n{_EXAMPLE.sub(run, block)}```"

    return re.sub(r"```(\w+)\n(.*?)```", do, text, flags=re.S)


def lines_shown(shown, printed):
    """The printed lines for which the shown ones stand, or None if they do not fit. A gap stands
    for one line or more."""
    if not (shown and printed):
        return None if shown or printed else []
    if shown[0] != GAP and _wording(shown[0]) != _wording(printed[0]):
        return None
    for taken in range(1, len(printed) + 1) if shown[0] == GAP else [1]:
        if (rest := lines_shown(shown[1:], printed[taken:])) is not None:
            return [GAP if shown[0] == GAP else printed[0], *rest]
    return None


def _wording(line):
    """Figures depend on the processor, and with them a time's unit and which failures occur."""
    line = re.sub(r"-?\d[\d,.]*(e-\d+)?", "0", " ".join(line.split()))
    return re.sub(r" (0 (step_limit|converged),? ?|-)+$", "", re.sub(r" [µm]?s\b", " s", line))
