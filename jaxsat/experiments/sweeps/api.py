"""`sweep`: run whatever of a grid its folder does not yet hold."""

import json
import os
import uuid
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, closing, suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

import jaxsat
from jaxsat.batching.backends import describe_device, require_available
from jaxsat.errors import InputError, JaxsatWarning, warn
from jaxsat.experiments.scoring import SCORED_ESTIMATORS
from jaxsat.experiments.sweeps.growth import Growth, Manifest, extent, grow
from jaxsat.experiments.sweeps.places import MANIFEST
from jaxsat.experiments.sweeps.plan import Plan, Shard, make_plan, places_of
from jaxsat.experiments.sweeps.sizes import excesses
from jaxsat.experiments.sweeps.spec import load_spec
from jaxsat.experiments.sweeps.stored import Sweep
from jaxsat.kb.files import PathLike
from jaxsat.methods import AUTO
from jaxsat.options import Options
from jaxsat.progress import Progress, reporting


def sweep(
    spec: PathLike | Mapping[str, Any],
    out: PathLike,
    *,
    scheduler: Any = None,
    progress: Progress = None,
    backend: str = AUTO,
    device: str = AUTO,
) -> Sweep:
    """Run a grid of settings into the folder `out`, or resume it, or grow it to a wider grid.
    docs/sweeps.md has the keys.

    `spec` is a TOML file or the same as a mapping. `scheduler` is the address of a Dask
    scheduler, or a client. `progress` is as in `solve`, and counts rows. `backend` and `device` are
    for a spec that names none.
    """
    plan = make_plan(load_spec(spec), backend, device)
    with reporting(progress, plan.rows, "rows", "Sweeping") as report:
        return run_plan(plan, Path(out), scheduler, report)


def rows_done(plan: Plan, out: Path) -> int:
    """Writes nothing, but refuses a folder as a run would."""
    from jaxsat.experiments.sweeps import folder

    if not folder.has_begun(out):
        return 0
    manifest, shards = folder.read_state(out)
    return sum(x["rows"] for _, x in _reused(grow(plan, out, manifest, shards), shards))


def check_sizes(plan: Plan, out: Path | None) -> None:
    """A setting that could answer nothing is refused, unless the sweep has begun: what is stored
    must still resume and show."""
    for message, is_total in excesses(plan):
        if is_total and not (out and (out / MANIFEST).exists()):
            raise InputError(message)
        warn(message)


def run_plan(plan: Plan, out: Path, scheduler: Any, report: Callable[[int], None]) -> Sweep:
    from jaxsat.experiments.sweeps import cluster, folder
    from jaxsat.experiments.sweeps.rows import compute

    check_sizes(plan, out)
    if folder.has_begun(out) and (finished := _finished(plan, out)):
        report(finished.done)
        # It needs no device, and a disk that cannot be written is no reason to withhold it.
        with suppress(folder.Unwritable), folder.writing(out):
            _write_summary(finished := Sweep(out))
        return finished
    with ExitStack() as stack:
        client = None if scheduler is None else stack.enter_context(cluster.connected(scheduler))
        wanted = _manifest(plan, out, on_cluster=client is not None)
        stack.enter_context(folder.writing(out))
        if not folder.has_begun(out):
            folder.write_manifest(out, wanted)
        plan = _take_up(plan, out, wanted)
        manifest, shards = folder.read_state(out)
        report(done := sum(shard["rows"] for shard in shards.values()))

        def name_of(shard: Shard) -> str:
            return folder.shard_name(shard.setting, shard.ids.start)

        missing = (s for s in plan.shards(manifest["starts"]) if name_of(s) not in shards)
        results: Any = ((shard, compute(work)) for shard, work in _work(plan, missing))
        if client is not None:
            results = cluster.map_on_cluster(client, compute, _work(plan, missing))
        for shard, (table, about) in stack.enter_context(closing(results)):
            folder.write_shard(out / name_of(shard), table, about)
            report(done := done + len(shard.ids))
        _write_summary(result := Sweep(out))
    return result


def _finished(plan: Plan, out: Path) -> Sweep | None:
    """The stored sweep, if the plan adds nothing to it."""
    from jaxsat.experiments.sweeps import folder

    with warnings.catch_warnings(action="ignore", category=JaxsatWarning):  # they come again
        (manifest, shards), result = folder.read_state(out), Sweep(out)
    is_same = grow(plan, out, manifest, shards).manifest == manifest
    return result if is_same and result.done == result.total else None


def _take_up(plan: Plan, out: Path, wanted: Manifest) -> Plan:
    """Brings the manifest and the stored rows into line with the plan."""
    from jaxsat.experiments.sweeps import folder
    from jaxsat.experiments.sweeps.rows import relabelled, schema_of

    with warnings.catch_warnings(action="ignore", category=JaxsatWarning):
        stored, shards = folder.read_state(out)
    growth = grow(plan, out, stored, shards)
    if stored["versions"] != wanted["versions"]:
        warn(f"{out}: the sweep began with other library versions; each shard records its own")
    methods = (stored["settings"][x["setting"]]["method"] for x in shards.values() if _is_old(x))
    if "reweighted" in methods:
        warn(f"{out}: the sweep began with a slower reweighted, whose rows are not comparable")
    if growth.manifest == stored:
        return growth.plan

    manifest, schema = growth.manifest | {"base": wanted["base"]}, schema_of(growth.plan)
    settings, reused = manifest["settings"], list(_reused(growth, shards))

    def copies() -> Iterator[tuple[str, Any, dict[str, Any]]]:
        for setting, shard in reused:
            table = folder.read_shard(shard["path"], lambda _: None)
            about, labels = json.loads(table.schema.metadata[b"jaxsat"]), settings[setting]
            rows = relabelled(table, {"setting": setting} | labels, schema)
            yield folder.shard_name(setting, shard["start"]), rows, about

    stay = all(
        new == x["setting"] and settings[new] == stored["settings"][new] for new, x in reused
    )
    if stay and len(reused) == len(shards) and (not shards or Sweep(out)._schema() == schema):
        folder.write_manifest(out, manifest)
    else:
        folder.replace_contents(out, manifest, copies())
    return growth.plan


def _is_old(shard: dict[str, Any]) -> bool:
    return "backend" not in shard


def _reused(growth: Growth, shards: dict[str, Any]) -> Iterator[tuple[int, dict[str, Any]]]:
    """Each stored shard, with the number of each new setting that it serves."""
    by_setting = defaultdict(list)
    for shard in shards.values():
        by_setting[shard["setting"]].append(shard)
    return ((new, shard) for new, old in growth.origins.items() for shard in by_setting[old])


def _write_summary(result: Sweep) -> None:
    from jaxsat.experiments.sweeps import folder
    from jaxsat.experiments.sweeps.summary import to_csv

    text = to_csv(result.summary())
    folder.write_whole(result.folder / folder.SUMMARY, lambda file: file.write(text))


def _devices(plan: Plan) -> str:
    """A device or a back end that this machine lacks is refused."""
    for place in (places := places_of(plan.methods)):
        require_available(place)
    return "; ".join(dict.fromkeys(map(describe_device, places)))


def _manifest(plan: Plan, out: Path, on_cluster: bool) -> Manifest:
    from jaxsat.experiments.columns import versions
    from jaxsat.experiments.sweeps.folder import FORMAT_VERSION

    return {
        "format_version": FORMAT_VERSION,
        **extent(plan),
        "base": os.path.relpath(plan.spec.base.resolve(), out.resolve()) if plan.files else None,
        "versions": versions(),
        "device": "cluster" if on_cluster else _devices(plan),
        "defaults": asdict(Options()),
        "estimators": SCORED_ESTIMATORS,
    }


def _work(plan: Plan, shards: Iterator[Shard]) -> Iterator[tuple[Shard, Any]]:
    from jaxsat.experiments.sweeps.rows import Rules, Work, schema_of

    rules, schema, settings = Rules.of(plan.spec), schema_of(plan), plan.settings
    run = uuid.uuid4().hex
    loaded, kbs = "", None
    for shard in shards:
        if (block := f"{run}-{shard.kb}-{shard.ids.start}") != loaded or kbs is None:
            loaded, kbs = block, plan.sources[shard.kb].block(shard.ids)
        labels = {"setting": shard.setting} | settings[shard.setting]
        method, version = plan.methods[shard.method], jaxsat.__version__
        yield shard, Work(rules, block, kbs, method, labels, schema, version)
