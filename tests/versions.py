"""`make versions`: the commands in fresh environments outside the checkout. They get the lowest or
the newest dependencies that pyproject.toml allows, or the C and C++ libraries of an old Linux."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[1]
EXAMPLES = ROOT / "examples"
ENDS = ("lowest", "newest", "old-system")  # the last needs micromamba and an x86-64 Linux
# Between them these use every dependency. The fourth is large enough to start MiniSat's workers.
COMMANDS = [
    "run --json --out native.parquet --backend native",
    "run --json --out jax.parquet --backend jax --count 100 --atoms 5",
    "run --json --count 20 --atoms 5 --optimiser adam --estimators analytic",
    "generate --count 1000 --atoms 50 --only sat --out kbs",
    "plot errors native.parquet",
    f"ask {EXAMPLES}/unicorn.kb Magical",
    f"psat {EXAMPLES}/nilsson.pcnf",
    f"sweep {EXAMPLES}/sweep.toml --out grid --csv grid.csv",
    "plot grid --value solved,steps_median",
    "kbs grid --largest steps --out odd.cnf",
    "plot descent odd.cnf",
    "generate --family sr --count 100 --out twins.parquet",
    "count twins.parquet",
    "doctor --backend native",
    "solve --help",
]


def dependencies():
    return tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]


def old_python(folder):
    """A command for a Python on glibc 2.28 and the libstdc++ of GCC 7, all from conda-forge."""
    create = ["micromamba", "create", "--quiet", "--yes", "--channel", "conda-forge", "--prefix"]
    runtime, python = (folder.with_name(name) for name in ("old-runtime", "old-python"))
    old = ["sysroot_linux-64=2.28", "libstdcxx-ng=7.3", "libgcc-ng=7.3"]
    subprocess.run([*create, runtime, "--no-deps", *old], check=True)
    subprocess.run([*create, python, "python=3.11"], check=True)
    subprocess.run([python / "bin/python", "-m", "venv", folder], check=True)
    glibc = next(runtime.glob("x86_64-*/sysroot/lib64"))
    loader = [glibc / "ld-linux-x86-64.so.2", "--library-path", f"{glibc}:{runtime}/lib"]
    command = ["env", f"LD_PRELOAD={runtime}/lib/libstdc++.so.6", *loader, folder / "bin/python"]
    maps = subprocess.check_output([*command, "-c", "print(open('/proc/self/maps').read())"])
    assert b"libc-2.28.so" in maps and b"libstdc++.so.6.0.24" in maps
    return command


def install(end, package, folder, base_python):
    """Returns the command for that environment's Python."""
    python, wanted = [folder / "bin/python"], [package]
    if end == "old-system":
        # pip takes this kernel for a sign of a new glibc, and would look for pyganak in vain.
        python, wanted = old_python(folder), [x for x in dependencies() if "pyganak" not in x]
    else:
        subprocess.run([base_python, "-m", "venv", folder], check=True)
        wanted += [entry.replace(">=", "==") for entry in dependencies() if end == "lowest"]
    pip = [*python, "-m", "pip", "--disable-pip-version-check"]
    subprocess.run([*pip, "install", "--quiet", "--no-compile", *wanted], check=True)
    if end == "old-system":
        subprocess.run([*pip, "install", "--quiet", "--no-deps", package], check=True)
    names = {entry.partition(">=")[0] for entry in dependencies()}
    listed = json.loads(subprocess.check_output([*pip, "list", "--format", "json"]))
    print(end, *(f"{x['name']} {x['version']}," for x in listed if x["name"] in names), flush=True)
    return python


def try_commands(end, python, folder):
    environment = os.environ | {"XDG_CACHE_HOME": str(folder / "cache")}
    for command in COMMANDS:
        arguments = [*python, folder / "bin/jaxsat", *command.split()]
        done = subprocess.run(
            arguments, cwd=folder, env=environment, capture_output=True, text=True
        )
        if done.returncode or "warning:" in done.stderr.lower():
            sys.exit(f"{end}: jaxsat {command} failed:\n{done.stderr}")
        if command.startswith("run"):
            summary = json.loads(done.stdout)
            assert summary["found"] >= 0.9 * summary["satisfiable"] > 0, summary
    subprocess.run([*python, EXAMPLES / "train_walls.py"], cwd=folder, check=True)
    print(f"{end}: {len(COMMANDS)} commands passed", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--ends", nargs="+", default=ENDS[:2], choices=ENDS)
    parser.add_argument("--package", help="a wheel or a git URL; by default a wheel is built")
    parser.add_argument("--python", default=sys.executable, help="for the lowest and the newest")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        if not given.package:
            build = ["wheel", "--quiet", "--no-deps", "--wheel-dir", name, ROOT]
            subprocess.run([sys.executable, "-m", "pip", *build], check=True)
        package = given.package or next(Path(name).glob("*.whl"))
        for end in given.ends:
            folder = Path(name, end)
            try_commands(end, install(end, package, folder, given.python), folder)


if __name__ == "__main__":
    main()
