"""Brings what a folder holds into line with a plan, so that no stored row is computed again."""

import json
import warnings
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pyarrow as pa

from jaxsat.core.errors import JaxsatWarning, warn
from jaxsat.experiments.sweeps import folder
from jaxsat.experiments.sweeps.growth import Growth, Manifest, grow
from jaxsat.experiments.sweeps.plan import Plan
from jaxsat.experiments.sweeps.rows import relabelled, schema_of

# A stored shard, after the number of a new setting that it serves.
Reused = tuple[int, dict[str, Any]]


def rows_done(plan: Plan, out: Path) -> int:
    """Writes nothing, but refuses a folder as a run would."""
    if not folder.has_begun(out):
        return 0
    manifest, shards = folder.read_state(out)
    return sum(shard["rows"] for _, shard in _reused(grow(plan, out, manifest, shards), shards))


def is_finished(plan: Plan, out: Path) -> bool:
    """Whether the plan adds nothing to what is stored."""
    if not folder.has_begun(out):
        return False
    manifest, shards = _quiet_state(out)
    growth, done = grow(plan, out, manifest, shards), sum(x["rows"] for x in shards.values())
    return growth.manifest == manifest and done == growth.plan.rows


def take_up(plan: Plan, out: Path, fresh: Manifest) -> Plan:
    """With the folder locked. `fresh` is the manifest that a new sweep would get."""
    stored, shards = _quiet_state(out)
    growth, old_settings = grow(plan, out, stored, shards), stored["settings"]
    if stored["versions"] != fresh["versions"]:
        warn(f"{out}: the sweep began with other library versions; each shard records its own")
    oldest = (shard for shard in shards.values() if "backend" not in shard)
    if any(old_settings[shard["setting"]]["method"] == "reweighted" for shard in oldest):
        warn(f"{out}: the sweep began with a slower reweighted, whose rows are not comparable")
    if growth.manifest == stored:
        return growth.plan

    manifest, schema = growth.manifest | {"base": fresh["base"]}, schema_of(growth.plan)
    settings, reused = manifest["settings"], _reused(growth, shards)
    keep_their_places = len(reused) == len(shards) and all(
        new == shard["setting"] and settings[new] == old_settings[new] for new, shard in reused
    )
    if keep_their_places and all(folder.read_schema(x["path"]) == schema for _, x in reused[:1]):
        folder.write_manifest(out, manifest)
    else:
        folder.replace_contents(out, manifest, _copies(reused, settings, schema))
    return growth.plan


def _quiet_state(out: Path) -> tuple[Manifest, folder.Shards]:
    """A damaged shard is reported once, when the sweep looks for what is missing."""
    with warnings.catch_warnings(action="ignore", category=JaxsatWarning):
        return folder.read_state(out)


def _reused(growth: Growth, shards: folder.Shards) -> list[Reused]:
    by_setting = defaultdict(list)
    for shard in shards.values():
        by_setting[shard["setting"]].append(shard)
    return [(new, shard) for new, old in growth.origins.items() for shard in by_setting[old]]


def _copies(
    reused: list[Reused], settings: list[dict[str, Any]], schema: pa.Schema
) -> Iterator[tuple[str, pa.Table, dict[str, Any]]]:
    for setting, shard in reused:
        table = folder.read_shard(shard["path"], lambda _: None)
        rows = relabelled(table, {"setting": setting} | settings[setting], schema)
        about = json.loads(table.schema.metadata[b"jaxsat"])
        yield folder.shard_name(setting, shard["start"]), rows, about
