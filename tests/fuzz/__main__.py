"""`make fuzz`: coverage-guided fuzzing of a reader, with atheris. Further arguments go to
libFuzzer, and the name of a file that it saved repeats that input."""

import argparse
import gc
import sys
from pathlib import Path
from types import FunctionType

import atheris

from tests.fuzz.readers import CHECKS, SEEDS, WORDS

WATCHED = ("jaxsat.io", "jaxsat.kb", "jaxsat.logic", "lark.lexer", "lark.parsers.lalr_parser")


def instrument():
    """Function by function, since an editable install bypasses atheris's import hook."""
    for item in gc.get_objects():
        if type(item) is FunctionType and str(item.__globals__.get("__name__")).startswith(WATCHED):
            atheris.instrument_func(item)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("reader", choices=CHECKS)
    parser.add_argument("--seconds", type=int, default=900)
    parser.add_argument("--folder", type=Path, default=Path("build/fuzz"), help="for its inputs")
    given, others = parser.parse_known_args()

    (corpus := given.folder / given.reader).mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(SEEDS[given.reader]):
        (corpus / f"seed-{number}").write_bytes(seed)
    words = (
        "".join(f"\\x{x:02x}" for x in word.encode()) for word in WORDS[given.reader].split("|")
    )
    (dictionary := corpus.with_suffix(".dict")).write_text("".join(f'"{x}"\n' for x in words))

    flags = [
        f"-max_total_time={given.seconds}",
        "-max_len=600",
        "-timeout=20",
        f"-dict={dictionary}",
    ]
    flags += [f"-artifact_prefix={corpus}-", *others]
    repeats = any(not word.startswith("-") for word in others)
    instrument()
    atheris.Setup([sys.argv[0], *flags, *([] if repeats else [str(corpus)])], CHECKS[given.reader])
    atheris.Fuzz()


main()
