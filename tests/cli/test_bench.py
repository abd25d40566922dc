"""`jaxsat bench`: its measurements, its checks, and its files."""

import json
import time
from pathlib import Path

import numpy as np
import pytest

from jaxsat.cli.bench import errors, timing, works
from jaxsat.cli.doctor.references import Reference
from jaxsat.engine.usage import totals
from tests.native.support import needs_native

QUICK = ("bench", "--backend", "native", "--atoms", 10, "--repeats", 2)
STORED = Path(__file__).with_name("bench-1.json")


def changed(path, **changes):
    records = (json.loads(line) | changes for line in STORED.read_text().splitlines())
    path.write_text("\n".join(map(json.dumps, records)))
    return path


@needs_native
def test_every_work_is_timed_checked_saved_and_drawn(cli, tmp_path):
    out, picture = tmp_path / "mine.json", tmp_path / "mine.svg"
    flags = ("--work", ",".join(works.WORKS), "--batch", "1,8", "--out", out, "--plot", picture)
    code, _, _ = result = cli(*QUICK, *flags, "--json")
    assert code == 0
    assert [(x["work"], x["kbs"]) for x in result.records] == [
        (name, count) for name in works.WORKS for count in (1, 8)
    ]
    for x in result.records:
        assert (x["atoms"], x["device"], x["backend"], x["card"]) == (10, "cpu", "native", None)
        assert 0 < x["kbs_per_second_low"] <= x["kbs_per_second"] <= x["kbs_per_second_high"]
        assert x["ok"] and x["processor"] and "jax" in x["versions"]
    assert [json.loads(line) for line in out.read_text().splitlines()] == result.records
    assert "population, 10 atoms" in picture.read_text()
    assert "native on cpu" in cli("bench", out).out


def test_the_jax_form_has_its_compiling_apart(cli):
    flags = ("--work", "bp", "--atoms", 7, "--batch", "2,3", "--repeats", 1, "--json")
    first, second = cli("bench", "--backend", "jax", "--device", "cpu", *flags).records
    assert (first["backend"], first["ok"], second["compile_seconds"]) == ("jax", True, 0)


def test_the_warm_up_and_compiling_are_not_timed(monkeypatch):
    clock, calls = [0.0], iter([(9, 5), (1, 0), (4, 2)])
    monkeypatch.setattr(time, "perf_counter", lambda: clock[0])
    monkeypatch.setattr(totals, "seconds", 0.0)

    def call():
        spent, compiling = next(calls)
        clock[0], totals.seconds = clock[0] + spent, totals.seconds + compiling

    assert timing.time_repeatedly(call, 2)[1:] == ([1, 2], 7)


@pytest.mark.parametrize(
    ("seconds_a_kb", "batches"),
    [(1e-7, [1, 16, 256, 4096, 65_536]), (0.01, [1, 16, 64]), (0.5, [1, 4]), (2, [1])],
)
def test_batches_grow_while_a_call_stays_short(monkeypatch, seconds_a_kb, batches):
    monkeypatch.setattr(timing.Stopwatch, "_kbs", lambda _, count, n_atoms: count)
    record = lambda *given: {"kbs": given[-1], "seconds": given[-1] * seconds_a_kb}  # noqa: E731
    monkeypatch.setattr(timing.Stopwatch, "_measured", record)
    place = timing.Place("cpu", "native", "", [], 0)
    assert [x["kbs"] for x in timing.Stopwatch([], 1, 1, 0, None).series(place, "", 20)] == batches


@needs_native
@pytest.mark.parametrize("name", works.WORKS)
def test_the_answer_for_another_kb_is_noticed(cli, monkeypatch, name):
    work, other = works.WORKS[name], works.draw(2, 10, seed=3)

    def wrong(kbs, **context):
        result = work.call(other, **context)
        if name == "lp":
            result.diagnostics["lowest"] += 0.01
        if name == "sample":
            result.probabilities[:] = result.probabilities.round()
        return result

    monkeypatch.setitem(works.WORKS, name, work._replace(call=wrong))
    code, out, err = cli(*QUICK, "--work", name, "--batch", 2)
    assert (code, out.count("WRONG"), "some answers were wrong" in err) == (1, 2, True)


def test_the_ellipsoids_reference_is_that_of_a_general_optimiser():
    kb = works.draw(1, 8, seed=1)
    expected = Reference(kb.clauses(0), 8).ellipsoid_centre
    np.testing.assert_allclose(errors.Specimen(kb).ellipsoid_centre, expected, atol=1e-3)


def test_saved_results_are_compared_at_their_best_batches(cli, tmp_path):
    rates = {"kbs_per_second": 3000, "kbs_per_second_low": 2000, "kbs_per_second_high": 4000}
    card = changed(tmp_path / "[red]card.json", device="gpu:0", processor="\x1b[2J", **rates)
    wrong = changed(tmp_path / "wrong.json", ok=False)
    entries = cli("bench", STORED, card, wrong, "--json").records
    best = max(json.loads(x)["kbs_per_second"] for x in STORED.read_text().splitlines())
    assert [x["ratio"] for x in entries] == [1, pytest.approx(3000 / best), None]
    out = cli("bench", STORED, card, wrong, "--plot", tmp_path / "all.png").out
    assert ("[red]card.json: native on gpu:0" in out, "\x1b" in out) == (True, False)
    assert (out.count("WRONG"), (tmp_path / "all.png").exists()) == (1, True)


def test_results_open_as_a_list_and_in_utf_16(cli, tmp_path):
    records = [json.loads(line) for line in STORED.read_text().splitlines()]
    (path := tmp_path / "list.json").write_text(json.dumps(records, indent=2), "utf-16")
    assert cli("bench", path, "--json").out == cli("bench", STORED, "--json").out


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ("", "holds no results"),
        ('\n{"work": ', ":2: is not JSON"),
        ("\n\n[1]", ":3: is not a result"),
        ("[" * 10**5, ":1: is too long or too deep"),
        ({"format_version": 2}, ":1: has the format version 2"),
        ({"atoms": "20"}, ":1: atoms is missing, or has the wrong type"),
        ({"kbs_per_second": float("nan")}, ":1: kbs_per_second must be a positive number"),
    ],
    ids=range(7),
)
def test_a_bad_file_is_named_with_its_line(cli, tmp_path, change, complaint):
    path = tmp_path / "bad.json"
    path.write_text(change) if isinstance(change, str) else changed(path, **change)
    code, _, err = cli("bench", path)
    assert (code, complaint in err, "bad.json" in err) == (1, True, True)


@pytest.mark.parametrize(
    "flags",
    [
        "--work decsent",
        "--atoms 2",
        "--atoms x",
        "--atoms 1000 --work mve",
        "--atoms 100000 --batch 1000",
        "--repeats 0",
        "--plot a.txt",
        "some.json --out other.json",
    ],
)
def test_bad_flags_are_refused_before_any_timing(cli, monkeypatch, flags):
    monkeypatch.delattr(timing.Stopwatch, "series")
    code, out, err = cli("bench", *flags.split())
    assert (code, out, err.startswith("error: ")) == (2, "", True)


def test_another_kind_of_file_is_not_replaced(cli, tmp_path):
    (path := tmp_path / "notes.json").write_text("{}")
    assert (cli("bench", "--out", path).code, path.read_text()) == (1, "{}")
