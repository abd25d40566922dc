"""Reading a sweep's folder, finished or not."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from typing import TYPE_CHECKING, Any

import jaxsat
from jaxsat.core.checks import check_value
from jaxsat.core.containers import chosen_in
from jaxsat.core.errors import InputError
from jaxsat.core.fingerprints import in_short
from jaxsat.core.results import to_pandas
from jaxsat.experiments.sweeps.places import require_outside
from jaxsat.io.paths import PathLike, as_path
from jaxsat.io.writing import new_file
from jaxsat.kb.batch import KBBatch

if TYPE_CHECKING:
    import pyarrow as pa

    from jaxsat.experiments.sweeps.blocks import StoredBlock

Where = Mapping[str, Any] | None


class Sweep:
    """The results in a folder, as they stood when it was opened. Make one with `sweep` or
    `read_sweep`.

    Attributes:
        folder: a Parquet dataset with a row for each run of a setting on a KB.
        spec: the spec, with every axis as a list.
        done, total: the rows that it has, and will have.

    >>> import jaxsat, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     print(jaxsat.sweep({"count": 3}, folder).rows()["index"].to_pylist())
    [0, 1, 2]
    """

    def __init__(self, folder: PathLike) -> None:
        from jaxsat.experiments.sweeps.folder import methods_in, read_state

        self.folder = as_path(folder)
        manifest, self._shards = read_state(self.folder, to_resume=False)
        self._manifest, self._settings = manifest, manifest["settings"]
        self.spec: dict[str, Any] = manifest["spec"]
        self.done: int = sum(shard["rows"] for shard in self._shards.values())
        self.total: int = (
            sum(manifest["counts"]) * methods_in(manifest) * self.spec.get("repeats", 1)
        )

    def __repr__(self) -> str:
        return f"<Sweep in {self.folder}: {self.done:,} of {self.total:,} rows>"

    def __len__(self) -> int:
        return self.done

    def __bool__(self) -> bool:
        return True

    def to_arrow(self) -> "pa.Table":
        """All the rows as a pyarrow table."""
        return self.rows()

    def to_pandas(self) -> Any:
        """All the rows as a pandas data frame."""
        return to_pandas(self.rows())

    def rows(self, columns: list[str] | None = None) -> "pa.Table":
        """The rows as a pyarrow table, by setting, KB and repeat. Absent `columns` are left out."""
        import pyarrow as pa

        self._require_rows()
        if columns is not None:
            names = [columns] if isinstance(columns, str) else chosen_in("columns", columns)
            columns = [check_value("a column", name, str) for name in names]
        blocks = (block for blocks in self._blocks.values() for block in blocks)
        with self._unchanged():
            return pa.concat_tables(block.read(lambda _: columns) for block in blocks)

    def kbs(
        self,
        setting: int | Mapping[str, Any] | None = None,
        index: Any = None,
        *,
        family: Any = None,
    ) -> KBBatch:
        """The KBs behind a setting's rows, or only those with the given `index` or indices.

        `setting` is a number, or labels such as {"atoms": 20, "ratio": 4.3} that leave one set of
        KBs. They keep their numbers, so a method repeats its rows on them. A family that is not
        built in is never imported by its stored name, so pass it as `family`.
        """
        from jaxsat.experiments.sweeps.lookup import kbs_of_sweep

        return kbs_of_sweep(self.folder, self._manifest, self._shards, setting, index, family)

    def summary(self) -> list[dict[str, Any]]:
        """A row per setting: its labels, `count`, `seconds`, what ran, each measure with its
        interval and quantiles, and how many KBs ended with each status."""
        return [dict(row) for row in self._summary]

    def write_csv(self, path: PathLike) -> None:
        """Write the summary. Of files that exist, it replaces only another summary."""
        from jaxsat.experiments.sweeps.summary import SUMMARY_FILE, to_csv

        require_outside(self.folder, target := as_path(path))
        with new_file(target, SUMMARY_FILE) as stream:
            stream.write(to_csv(self._summary))

    def time_to_solution(self, where: Where = None) -> "pa.Table":
        """A row for each setting and KB of a sweep with `repeats`, with the fields of
        `SolutionTimes`. `where` keeps some settings, as in {"atoms": 50}, and with `satisfiable`
        one kind of KB."""
        from jaxsat.analysis.solution_times import table_of_times
        from jaxsat.experiments.sweeps.questions import asked

        question = asked(self, where)
        return table_of_times(question.settings, question.verdict)

    def compare(
        self, value: str | None = None, where: Where = None, *, goal: str | None = None
    ) -> "pa.Table":
        """Test each pair of settings on the KBs that they share, and give a row for each pair.

        `value` is a measure such as `solved`, `steps` or `seconds`, and by default `solved` or
        `error`. `goal` is `max` or `min`; by default a share is better high, and all else low. A
        call takes up to 50,000 pairs. The columns are:

        - `a`, `b`, `a_name`, `b_name`: the settings' numbers, and their methods in words.
        - `wins`, `losses`, `ties`: the KBs on which `a` does better, worse and the same.
        - `p`, `p_adjusted`: before and after Holm's correction.
        - `difference`, `ratio`: a − b, and for work a / b.
        - `better`, `verdict`: the better one's number, or null; and that in words.
        - `a_value`, `a_unit`, `a_rank`, and the same for `b`: the mean, or for work the median; and
          the rank on these KBs, for work by wins less losses.
        - `measure`, `kind`, `goal`, `among`, and the KBs' labels: what was compared.
        """
        from jaxsat.analysis.runs import table_of
        from jaxsat.experiments.sweeps.questions import comparison

        return table_of(comparison(self, value, where, goal))

    def fit(
        self,
        kind: str,
        value: str | None = None,
        where: Where = None,
        *,
        x: str | None = None,
        statistic: str | None = None,
    ) -> "pa.Table":
        """Fit a `threshold` or a `growth`, and give a row for each curve.

        `value` is by default `satisfiable` for a threshold, and `steps` for a growth. `x` is the
        setting that varies, if not the ratio or the size. `statistic` is for a growth: `mean`,
        `median`, `p90` or `p99`. Read each row's `note`, which says when to doubt it.

        - A threshold has `threshold`, `nu`, and `fit_p`: the chance of so poor a collapse from
          noise.
        - A growth has `power_factor` · n^`exponent`, and `exponential_factor` · exp(`rate` · n).
          `law` is the better one, `law_support` the share of the resamples that agree, and `sizes`
          those that were used.
        """
        from jaxsat.analysis.runs import table_of
        from jaxsat.experiments.sweeps.questions import fits

        return table_of([fit.record for fit in fits(self, kind, value, where, x, statistic)])

    def tune(
        self, method: Mapping[str, Any], out: PathLike, *, family: Any = None, **search: Any
    ) -> Any:
        """`jaxsat.tune` on this sweep's KBs. `method` is a spec's [method] section, with ranges.
        A family that is not built in must be passed as `family`."""
        from jaxsat.experiments.sweeps.lookup import spec_for_same_kbs

        spec = spec_for_same_kbs(self.folder, self._manifest, family)
        return jaxsat.tune(spec | {"method": method}, out, **search)

    def plot(self, kind: str = "curves", **choices: Any) -> Any:
        """`jaxsat.plot` with this sweep as its source."""
        return jaxsat.plot(kind, self, **choices)

    @cached_property
    def _blocks(self) -> dict[int, list["StoredBlock"]]:
        """By setting, for those that have rows."""
        from jaxsat.experiments.sweeps.blocks import blocks_of

        return blocks_of(self._shards.values())

    @cached_property
    def _summary(self) -> list[dict[str, Any]]:
        with self._unchanged():
            return self._summarised()

    def _summarised(self) -> list[dict[str, Any]]:
        from jaxsat.experiments.sweeps.summary import is_tally, summarise, time_quantiles

        rows = []
        for setting, labels in enumerate(self._settings):
            blocks = self._blocks.get(setting, [])
            shards = [shard for block in blocks for shard in block.shards]
            n_runs = {"runs": sum(x["rows"] for x in shards)} if "repeats" in self.spec else {}
            row = {
                "setting": setting,
                **labels,
                "count": sum(block.n_kbs for block in blocks),
                "seconds": sum(shard["seconds"] for shard in shards),
                **n_runs,
                "backend_used": _joined(shards, "backend"),
                "instruction_set": _joined(shards, "instruction_set"),
                "code": _code(shards),
            }
            has_truth = self.spec.get("truth", True)
            measures = summarise(blocks, has_truth, self._manifest["measures"], labels)
            rows.append(row | measures | time_quantiles(shards))
        keys = dict.fromkeys(key for row in rows for key in row)
        blank = {key: 0 if is_tally(key) else None for key in sorted(keys, key=is_tally)}
        return [blank | row for row in rows]

    def _require_rows(self) -> None:
        if not self._shards:
            raise InputError(f"{self.folder}: the sweep has no rows yet")

    def _schema(self) -> "pa.Schema":
        from jaxsat.experiments.sweeps.folder import read_schema

        self._require_rows()
        with self._unchanged():
            return read_schema(next(iter(self._shards.values()))["path"])

    @contextmanager
    def _unchanged(self) -> Iterator[None]:
        """Growth can give a shard's name to another setting's rows."""
        from jaxsat.experiments.sweeps.folder import read_manifest

        try:
            yield
        finally:
            now = read_manifest(self.folder)["settings"]
            if now[: len(self._settings)] != self._settings:
                raise InputError(f"{self.folder}: the sweep has grown since; open it again")


def _joined(shards: list[dict[str, Any]], key: str) -> str | None:
    """Shards may come from different machines, and the oldest do not say."""
    names = (name for shard in shards for name in (shard.get(key) or "").split("+") if name)
    return "+".join(dict.fromkeys(names)) or None


def _code(shards: list[dict[str, Any]]) -> str | None:
    """Such as `reweighted: revision 1 + revision 2`, where the rows come from both."""
    versions: defaultdict[str, dict[str, None]] = defaultdict(dict)
    for name, code in (entry for shard in shards for entry in shard["code"].items()):
        versions[name][in_short(code)] = None
    return "; ".join(f"{name}: {' + '.join(found)}" for name, found in versions.items()) or None


def read_sweep(folder: PathLike) -> Sweep:
    """Open a sweep's folder, even while it is being written. No code that it names is run.

    Args:
        folder: where the sweep is.

    Returns:
        The `Sweep`, as it stands now.

    >>> import jaxsat, tempfile
    >>> from jaxsat import read_sweep
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = jaxsat.sweep({"count": 10}, folder)
    ...     print(read_sweep(folder).done)
    10
    """
    return Sweep(folder)
