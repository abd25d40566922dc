"""Files of many blocks: the same KB wherever they are cut, in memory that follows what is kept."""

import gzip
import tracemalloc

import pytest

import jaxsat
from jaxsat.core import progress
from jaxsat.io import clause_ends, decoding, scanning, unpacking
from jaxsat.io.export import format_dimacs

BLOCK = 1 << 13


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(unpacking, "BLOCK_BYTES", BLOCK)
    monkeypatch.setattr(scanning, "LONG_LINE", BLOCK)
    monkeypatch.setattr(clause_ends, "_LONG_CLAUSE", BLOCK)


@pytest.mark.usefixtures("route")
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r\r\n", " "])
def test_blocks_change_nothing(line_end, encoding, cnf):
    kbs = jaxsat.random_kbs(1, 4000, 5000, (1, 5))
    header, body = format_dimacs(kbs, 0).split("\n", 1)
    weights = "c weights" + " 0.25 0.75" * 4000
    shown = "c ind " + " ".join(map(str, range(1, 4000)))
    notes = f"c {'é 1 ' * 9000}\n{header}\n{weights}\n{shown} 0\nc 7 größe\n"
    text = notes + body.replace("\n", line_end)
    again = jaxsat.read(cnf(text.encode(encoding)), strict=True)
    source = again.source(0)
    assert (again.clauses(0), source.atom_names) == (kbs.clauses(0), {7: "größe"})
    assert source.weights == dict.fromkeys(range(1, 4001), (0.25, 0.75))
    assert source.projection == tuple(range(1, 4000))
    with pytest.raises(jaxsat.InputError, match=f":{text.count(chr(10)) + 1}: expected"):
        jaxsat.read(cnf((text + "oops").encode(encoding)))


@pytest.mark.parametrize(
    ("name", "start", "filling", "end"),
    [
        ("a.cnf", "p cnf 2 1\n", "c nothing but a comment\n", "1 2 0\n"),
        ("a.cnf", "p cnf 2 1\nc ", "one long comment ", "\n1 2 0\n"),
        ("a.cnf", "p cnf 2 1\n1", " ", "2 0\n"),
        ("a.cnf", "p cnf 2 1\n1", "\n", "2 0\n"),
        ("a.cnf", "p cnf 2 1\n", "1 2 ", "0\n"),
        ("a.cnf", "p cnf 2 1\n1 2 0\n", "0\n", ""),
        ("a.cnf", "p cnf 2 1\n1 2 0\n", "1 -1 0\n", ""),
        ("a.kb", "(A\n", "# nothing but a comment\n", "| B)"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*the header declares 1 clauses")
def test_memory_follows_the_clauses_kept(name, start, filling, end, cnf):
    jaxsat.read(cnf(start + filling * BLOCK + end, name))  # whatever is imported or made once
    size = 8 << 20
    path = cnf(gzip.compress((start + filling * (size // len(filling)) + end).encode(), 1), name)
    tracemalloc.start()
    try:
        kbs, peak = jaxsat.read(path), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert kbs.clauses(0) == [[1, 2]]
    assert peak < size / 4


def test_a_small_file_past_the_limit_is_refused_before_it_is_parsed(cnf, monkeypatch):
    monkeypatch.setattr(unpacking, "MAX_FILE_BYTES", 100 * BLOCK)
    with pytest.raises(jaxsat.InputError, match="over the limit"):
        jaxsat.read(cnf(gzip.compress(b"oops\n" * 30 * BLOCK)))


def test_a_line_of_sentences_has_a_limit(cnf, monkeypatch):
    monkeypatch.setattr(decoding, "MAX_LINE_LETTERS", 3 * BLOCK)
    with pytest.raises(jaxsat.InputError, match=":2: the line is over the limit"):
        jaxsat.read(cnf("A\n" + " " * 4 * BLOCK, "a.kb"))


def test_long_work_shows_progress_and_short_work_none(cnf, cli, monkeypatch):
    path = cnf("p cnf 1 1\n" + "c\n" * BLOCK + "1 0\n")
    assert cli("solve", path).err == ""
    monkeypatch.setattr(progress, "FIRST_SECONDS", 0)
    assert f"working: {path}: 0 MiB read" in cli("solve", path).err
    assert "0 of 1 sat KBs found" in cli("generate", "--only", "sat").err
