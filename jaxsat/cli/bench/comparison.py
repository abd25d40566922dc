"""Results side by side: each device and back end at its best batch size."""

from collections.abc import Iterator, Mapping

from jaxsat.cli.bench.saved import Record
from jaxsat.cli.terminal import say, say_table

# A file's name, or "" for the results of this run → its records
Results = Mapping[str, list[Record]]


def by_contestant(results: Results) -> dict[str, list[Record]]:
    """A contestant is one back end on one device of one machine."""
    grouped: dict[tuple[str, ...], list[Record]] = {}
    for source, records in results.items():
        for x in records:
            title = f"{source}: " * (len(results) > 1) + f"{x['backend']} on {x['device']}"
            grouped.setdefault((title, about_machine(x)), []).append(x)
    titles = [title for title, _ in grouped]
    return {
        title if titles.count(title) == 1 else f"{title} ({number})": records
        for number, ((title, _), records) in enumerate(grouped.items(), 1)
    }


def about_machine(record: Record) -> str:
    versions = (f"{name} {record['versions'].get(name, 'unknown')}" for name in ("jaxsat", "jax"))
    return "; ".join([record["hardware"], record["processor"], ", ".join(versions)])


def compared(results: Results) -> Iterator[Record]:
    """For each work and size, the `ratio` is to the first contestant that has it right."""
    best: dict[tuple[str, int], dict[str, Record]] = {}
    for title, records in by_contestant(results).items():
        # A wrong answer at any batch size stands for them all.
        for record in sorted(records, key=lambda x: (not x["ok"], x["kbs_per_second"])):
            best.setdefault((record["work"], record["atoms"]), {})[title] = record
    order = {(x["work"], x["atoms"]): None for records in results.values() for x in records}
    for entries in map(best.__getitem__, order):
        first = next((x for x in entries.values() if x["ok"]), None)
        for title, record in entries.items():
            ratios = dict.fromkeys(("ratio", "ratio_low", "ratio_high"))
            if first and record["ok"]:
                for end, other in (("", ""), ("_low", "_high"), ("_high", "_low")):
                    rates = record["kbs_per_second" + end], first["kbs_per_second" + other]
                    ratios["ratio" + end] = 1 if record is first else rates[0] / rates[1]
            yield record | {"contestant": title, "is_first": record is first} | ratios


def show(results: Results) -> None:
    contestants = by_contestant(results)
    numbers = {title: f"[{number}]" for number, title in enumerate(contestants, 1)}
    for title, records in contestants.items():
        say(f"{numbers[title]} {title}")
        say(f"    {about_machine(records[0])}")
    rows: dict[tuple[str, str], dict[str, str]] = {}
    for x in compared(results):
        rows.setdefault((x["work"], f"{x['atoms']:,}"), {})[x["contestant"]] = _cell(x)
    say()
    say("KBs a second at the best batch size. ≈ marks a ratio that the spread leaves open.")
    cells = ([*key, *(row.get(title, "-") for title in numbers)] for key, row in rows.items())
    say_table([["work", "atoms", *numbers.values()], *cells])


def rate(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def _cell(entry: Record) -> str:
    if not entry["ok"]:
        return "WRONG"
    if entry["is_first"]:
        return rate(entry["kbs_per_second"])
    is_open = entry["ratio_low"] <= 1 <= entry["ratio_high"]
    return f"{rate(entry['kbs_per_second'])} ({'≈' * is_open}{entry['ratio']:.2g}×)"
