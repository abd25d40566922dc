"""Keeps other files out of a sweep's folder, where they would stop it opening as a dataset."""

import os
from pathlib import Path

from jaxsat.core.errors import InputError

MANIFEST = "_manifest.json"


def require_outside(folder: Path, file: Path) -> None:
    place, dataset = Path(os.path.realpath(file)), Path(os.path.realpath(folder))
    if place.is_relative_to(dataset) and not any(
        p[0] in "._" for p in place.relative_to(dataset).parts
    ):
        raise InputError(
            f"{file}: this would spoil the Parquet dataset in {folder}; "
            "put it elsewhere, or start its name with _"
        )


def require_outside_sweeps(file: Path) -> None:
    for folder in Path(os.path.realpath(file)).parents:
        if os.path.exists(folder / MANIFEST):  # noqa: PTH110 (it never raises)
            require_outside(folder, file)
