"""`jaxsat doctor`."""

from typing import Any

import typer

from jaxsat.cli import parameters
from jaxsat.cli.app import BAD_INPUT
from jaxsat.cli.doctor import examination
from jaxsat.cli.doctor.checks import N_ATOMS, all_checks, methods
from jaxsat.cli.terminal import say, say_json, say_table
from jaxsat.core.context import AUTO
from jaxsat.core.errors import DeviceError
from jaxsat.core.fingerprints import fingerprint, in_short
from jaxsat.core.progress import progress_display
from jaxsat.engine.configuration import context_of


def doctor(
    device: parameters.Device = AUTO,
    backend: parameters.Backend = AUTO,
    json: parameters.Json = False,
) -> None:
    """List the devices, back ends and versions. Check every kernel on each, and time it.

    Here auto means all of them. JAX takes a minute or two on each, most of it to compile.
    """
    places, notes = examination.find_places(context_of(device=device, backend=backend))
    if not places:
        raise DeviceError("; ".join(notes))
    about: dict[str, Any] = {
        "versions": examination.versions(),
        "settings": examination.settings(),
        "notes": notes,
    }
    about["methods"] = {f"{x._role} {x.name}": in_short(fingerprint(x)) for x in methods()}
    wanted = all_checks()
    if not json:
        _print_machine(about, places)
    records: list[dict[str, Any]] = []
    for place in places:
        checks: dict[str, dict[str, Any]] = {}
        total, unit = sum(place.backend in x.backends for x in wanted.values()), "checks"
        with progress_display(total, f"{unit} of {_title(place)}", _title(place)) as progress:
            for name, outcome in examination.examine(place, wanted):
                checks[name] = outcome
                progress(len(checks))
        names = {"device": place.device, "backend": place.backend}
        is_ok = all(outcome["ok"] for outcome in checks.values())
        records.append(names | {"ok": is_ok, "hardware": place.hardware, "checks": checks} | about)
        if json:
            say_json(records[-1])
    if not json:
        _print_checks(dict(zip(map(_title, places), (x["checks"] for x in records), strict=True)))
    raise typer.Exit(0 if all(record["ok"] for record in records) else BAD_INPUT)


def _title(place: examination.Place) -> str:
    return f"{place.backend} on {place.device}"


def _print_machine(about: dict[str, Any], places: list[examination.Place]) -> None:
    say(", ".join(f"{name} {version}" for name, version in about["versions"].items()))
    for name, value in about["settings"].items():
        say(f"{name}={value}")
    say_table([[_title(place), place.hardware] for place in places])
    for note in about["notes"]:
        say(f"Note: {note}")
    print(flush=True)


def _print_checks(by_place: dict[str, dict[str, Any]]) -> None:
    def cell(outcome: dict[str, Any] | None) -> str:
        if outcome is None or not outcome["ok"]:
            return "FAILED" if outcome else "-"
        return f"{outcome['microseconds_per_kb']:,.1f}"

    names = dict.fromkeys(name for checks in by_place.values() for name in checks)
    rows = ([name, *(cell(checks.get(name)) for checks in by_place.values())] for name in names)
    say_table([[f"µs per KB of {N_ATOMS} atoms", *by_place], *rows])
    say()
    failures = [
        f"{name} failed with {title}: {outcome['failure']}"
        for title, checks in by_place.items()
        for name, outcome in checks.items()
        if not outcome["ok"]
    ]
    for line in failures or ["Every kernel agrees with its reference."]:
        say(line)
