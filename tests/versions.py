"""`make versions`: the main job in fresh environments, on the lowest and on the newest versions of
the dependencies that pyproject.toml allows."""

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


def try_versions(end, wheel, folder):
    subprocess.run([sys.executable, "-m", "venv", folder], check=True)
    pip = [folder / "bin/pip", "--disable-pip-version-check"]
    pins = [entry.replace(">=", "==") for entry in dependencies()] if end == "lowest" else []
    subprocess.run([*pip, "install", "--quiet", "--no-compile", wheel, *pins], check=True)
    names = {entry.partition(">=")[0] for entry in dependencies()}
    listed = json.loads(subprocess.check_output([*pip, "list", "--format", "json"]))
    print(end, *(f"{x['name']} {x['version']}," for x in listed if x["name"] in names), flush=True)

    environment = os.environ | {"XDG_CACHE_HOME": str(folder / "cache")}
    for command in COMMANDS:
        arguments = [folder / "bin/jaxsat", *command.split()]
        done = subprocess.run(
            arguments, cwd=folder, env=environment, capture_output=True, text=True
        )
        if done.returncode or "warning:" in done.stderr.lower():
            sys.exit(f"{end}: jaxsat {command} failed:\n{done.stderr}")
        if command.startswith("run"):
            summary = json.loads(done.stdout)
            assert summary["found"] >= 0.9 * summary["satisfiable"] > 0, summary
    subprocess.run([folder / "bin/python", EXAMPLES / "train_walls.py"], cwd=folder, check=True)
    print(f"{end}: {len(COMMANDS)} commands passed", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--ends", nargs="+", default=["lowest", "newest"])
    parser.add_argument("--wheel", type=Path, help="by default one is built")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        if not given.wheel:
            build = ["wheel", "--quiet", "--no-deps", "--wheel-dir", name, ROOT]
            subprocess.run([sys.executable, "-m", "pip", *build], check=True)
        for end in given.ends:
            try_versions(end, given.wheel or next(Path(name).glob("*.whl")), Path(name, end))


if __name__ == "__main__":
    main()
