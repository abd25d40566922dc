"""`sweep`: run whatever of a grid its folder does not yet hold."""

import os
import uuid
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

import jaxsat
from jaxsat.core.checks import check_value
from jaxsat.core.context import AUTO
from jaxsat.core.errors import InputError, warn
from jaxsat.core.progress import Progress, reporting
from jaxsat.engine.backends import describe_device, require_available
from jaxsat.experiments.sweeps.growth import Manifest, extent
from jaxsat.experiments.sweeps.measures import united
from jaxsat.experiments.sweeps.places import MANIFEST
from jaxsat.experiments.sweeps.plan import Plan, Shard, make_plan
from jaxsat.experiments.sweeps.schedule import Forecast, in_telling_order
from jaxsat.experiments.sweeps.sizes import excesses
from jaxsat.experiments.sweeps.spec import load_spec
from jaxsat.experiments.sweeps.stored import Sweep
from jaxsat.io.paths import PathLike, as_path


def sweep(
    spec: PathLike | Mapping[str, Any],
    out: PathLike,
    *,
    scheduler: Any = None,
    progress: Progress = None,
    backend: str = AUTO,
    device: str = AUTO,
    threads: int | None = None,
    redo: bool = False,
) -> Sweep:
    """Run a grid of settings into a folder, or resume it, or grow it to a wider grid.

    Args:
        spec: a TOML file, or the same as a mapping, which may hold methods and families
            themselves. docs/reference/specs.md has the keys. The code that it names is run.
        out: the folder.
        scheduler: the address of a Dask scheduler, or a client.
        progress: as in `solve`. It counts rows.
        backend, device, threads: for a spec that names none.
        redo: give up the stored rows of code that has changed, and compute them again.

    Returns:
        The `Sweep`.

    >>> import jaxsat, tempfile
    >>> spec = {"count": 10, "kb": {"atoms": [5, 10]}, "method": {"name": ["dpll", "walksat"]}}
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     print(len(jaxsat.sweep(spec, folder).summary()))
    4
    """
    plan = make_plan(load_spec(spec), backend, device, threads)
    redo = check_value("redo", redo, bool)
    with reporting(progress, plan.rows, "rows", "Sweeping") as report:
        return run_plan(plan, as_path(out), scheduler, report, redo)


def check_sizes(plan: Plan, out: Path | None) -> None:
    """A setting that could answer nothing is refused, unless the sweep has begun: what is stored
    must still resume and show."""
    for message, is_total in excesses(plan):
        if is_total and not (out and (out / MANIFEST).exists()):
            raise InputError(message)
        warn(message)


def run_plan(
    plan: Plan, out: Path, scheduler: Any, report: Callable[..., None], redo: bool
) -> Sweep:
    from jaxsat.experiments.sweeps import cluster, folder, reuse
    from jaxsat.experiments.sweeps.rows import compute
    from jaxsat.experiments.sweeps.tables import conformed, schema_of

    check_sizes(plan, out)
    if reuse.is_finished(plan, out, redo):
        try:  # it needs no device
            with folder.writing(out):
                _write_summary(result := Sweep(out))
        except folder.Unwritable:  # which is no reason to withhold it
            result = Sweep(out)
        report(result.done)
        return result
    with ExitStack() as stack:
        client = None if scheduler is None else stack.enter_context(cluster.connected(scheduler))
        wanted = _manifest(plan, out, on_cluster=client is not None)
        stack.enter_context(folder.writing(out))
        if not folder.has_begun(out):
            folder.write_manifest(out, wanted)
        plan = reuse.take_up(plan, out, wanted, redo)
        manifest, shards = folder.read_state(out)
        report(done := sum(shard["rows"] for shard in shards.values()))

        stored_rows: Counter[int] = Counter()
        for stored in shards.values():
            stored_rows[stored["setting"]] += stored["rows"]

        def name_of(shard: Shard) -> str:
            return folder.shard_name(shard.setting, shard.ids.start, shard.repeats)

        def missing_of(kb: int) -> Iterator[Shard]:
            wanted = plan.shards(kb, manifest["starts"][kb], manifest["repeat_starts"][kb])
            return (shard for shard in wanted if name_of(shard) not in shards)

        missing, forecast = in_telling_order(plan, missing_of), Forecast(plan, stored_rows)
        results: Any = ((shard, compute(work)) for shard, work in work_for(plan, missing))
        if client is not None:
            results = cluster.map_on_cluster(
                client, compute, work_for(plan, missing), _plugins(plan)
            )
        schema = schema_of(manifest)
        for shard, rows in stack.enter_context(closing(results)):
            labels = {"setting": shard.setting} | plan.settings[shard.setting]
            measures, names = united(manifest["measures"], rows.measures, labels)
            if measures != manifest["measures"]:
                schema = schema_of(manifest := reuse.add_measures(out, measures))
            values = rows.values | dict(zip(names, rows.measured, strict=True))
            about = rows.about | {"code": plan.code_of(shard.setting)}
            folder.write_shard(out / name_of(shard), conformed(values, labels, schema), about)
            forecast.add(shard.setting, n_rows := len(shard.ids) * len(shard.repeats), rows.elapsed)
            report(done := done + n_rows, forecast.seconds_left)
        _write_summary(result := Sweep(out))
    return result


def _write_summary(result: Sweep) -> None:
    from jaxsat.experiments.sweeps import folder
    from jaxsat.experiments.sweeps.summary import to_csv

    text = to_csv(result.summary())
    folder.write_whole(result.folder / folder.SUMMARY, lambda file: file.write(text))


def _plugins(plan: Plan) -> list[Any]:
    families = [kb.ensemble.family for kb in plan.kbs if kb.ensemble]
    return families + [part for method in plan.methods for part in method.parts]


def _devices(plan: Plan) -> str:
    """A device or a back end that this machine lacks is refused."""
    for place in (places := plan.places):
        require_available(place)
    return "; ".join(dict.fromkeys(map(describe_device, places)))


def _manifest(plan: Plan, out: Path, on_cluster: bool) -> Manifest:
    from jaxsat.experiments.columns import versions
    from jaxsat.io.tables import SWEEP_FORMAT_VERSION

    return {
        "format_version": SWEEP_FORMAT_VERSION,
        **extent(plan),
        "base": os.path.relpath(plan.spec.base.resolve(), out.resolve()) if plan.files else None,
        "versions": versions(),
        "device": "cluster" if on_cluster else _devices(plan),
    }


def work_for(plan: Plan, shards: Iterator[Shard], run: str = "") -> Iterator[tuple[Shard, Any]]:
    """Plans that give the same `run` must have the same KBs, and share their truth."""
    from jaxsat.experiments.sweeps.rows import Demands, Work

    demands, run = Demands.of(plan.spec), run or uuid.uuid4().hex
    loaded, kbs = "", None
    for shard in shards:
        if (block := f"{run}-{shard.kb}-{shard.ids}") != loaded or kbs is None:
            loaded, kbs = block, plan.sources[shard.kb].block(shard.ids)
        method = plan.placed(shard.kb, shard.method)
        repeats = shard.repeats if plan.spec.repeats else None
        yield shard, Work(demands, block, kbs, method, jaxsat.__version__, repeats)
