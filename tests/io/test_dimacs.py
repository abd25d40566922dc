import bz2
import gzip
import lzma
import warnings

import numpy as np
import pytest

import jaxsat
from jaxsat.io import unpacking
from tests.oracles import all_clauses, messy_kbs

pytestmark = pytest.mark.usefixtures("route")

CLEAN = "p cnf 3 2\n1 -2 0\n2 3 0\n"
CLAUSES = [[1, -2], [2, 3]]

SAME_AS_CLEAN = {
    "percent trailer": CLEAN + "%\n0\n\n",
    "zero trailer": CLEAN + "0\n",
    "spanning": "p cnf 3 2\n1\n-2\n\n0 2\t3 0",
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": "c note\r" + CLEAN.replace("\n", "\r"),
    "ctrl-z": CLEAN + "\x1a",
    "comments": "c p cnf 9 9\np cnf 3 2 c two\n1 c one\n-2 0c end\nC loud\n2 3 0\nc",
    "capitals and plus": "P CNF 3 2\n+1 -2 0\n2 +3 0\n",
    "typography": "p\u00a0cnf 3 2\n1\u00a0\u22122 0\n2 3 0\n",
    "repeated literals": "p cnf 3 2\n1 1 -2 1 0\n2 3 3 0\n",
    "tautology": "p cnf 3 3\n1 -2 0\n3 1 -3 0\n2 3 0\n",
    "latin-1": b"c caf\xe9 \x85 1 0\n" + CLEAN.encode(),
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
    },
    **{module.__name__: module.compress(CLEAN.encode("utf-16")) for module in (gzip, bz2, lzma)},
    "lzma alone": lzma.compress(CLEAN.encode(), lzma.FORMAT_ALONE),
}


@pytest.mark.parametrize("form", SAME_AS_CLEAN)
def test_forms_that_read_as_the_clean_file(form, cnf):
    kbs = jaxsat.read(cnf(SAME_AS_CLEAN[form]), strict=True)
    assert (kbs.clauses(0), kbs.n_atoms[0]) == (CLAUSES, 3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("c no header\n1 -2 0\n2 3 0\n", ":2: no 'p cnf' header"),
        ("p cnf 3 2\n1 -2 0\n2 3\n", ":3: the last clause does not end in 0"),
        ("p cnf 3 1\n1 -2 0\n2 3 0\n", ":1: the header declares 1 clauses, but the file has 2"),
        ("p cnf 3 1\n1 -2 0\n2 3 0\n0\n", ":1: the header declares 1 clauses, but the file has 2"),
        ("p cnf 3 5\n1 -2 0\n2 3 0\n", ":1: the header declares 5 clauses, but the file has 2"),
        ("p cnf 2 2\n1 -2 0\n2 3 0\n", ":3: the header declares 2 atoms"),
        ("p cnf 3 2\n1 -2\n2 3 0\n", ":2: the line does not end in 0"),
        ("p cnf 3 2\n\n1 -2 c first\n2 3", ":3: the line does not end in 0"),
        ("p cnf 3 2\n1 -2\n2 3\n0\n%\n0\n", ":2: the line does not end in 0"),
    ],
)
def test_repairs_warn_and_strict_refuses(text, message, cnf):
    with pytest.warns(jaxsat.JaxsatWarning, match=message):
        kbs = jaxsat.read(cnf(text))
    assert (kbs.clauses(0), kbs.n_atoms[0]) == (CLAUSES, 3)
    with pytest.raises(jaxsat.InputError, match=message):
        jaxsat.read(cnf(text), strict=True)


@pytest.mark.parametrize(
    ("text", "clauses"),
    [
        ("p cnf 1 2\n1 0\n0\n", [[1], []]),
        ("p cnf 1 2\n0\n1 0\n0\n", [[], [1]]),
        ("p cnf 0 1\n0\n0\n", [[]]),
        ("p cnf 0 0\n0\n", []),
    ],
)
def test_a_lone_zero_is_a_clause_only_within_the_declared_number(text, clauses, cnf):
    assert jaxsat.read(cnf(text)).clauses(0) == clauses


def test_an_empty_clause_that_no_header_counts_is_pointed_out(cnf):
    with pytest.warns(jaxsat.JaxsatWarning) as caught:
        assert jaxsat.read(cnf("1 0\n0\n")).clauses(0) == [[1], []]
    assert ":2: a lone 0" in str(caught[-1].message)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", ":1: the file is empty"),
        ("certainly not a formula\n", ":1: the file has no 'p cnf' header and no clauses"),
        ("\nDear colleague,\n", ":2: expected DIMACS literals .* 'Dear colleague,'"),
        ("a formula of 3 atoms\n", ":1: expected DIMACS literals"),
        ("<!DOCTYPE html>\n<p>404</p>", ":1: expected DIMACS literals"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", ":3: the file is binary"),
        (b"PK\x03\x04rest", ":1: the file is a zip archive"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-6], ":1: the gzip data is damaged"),
        (CLEAN.encode("utf-16")[:-1], ":3: the text is not valid UTF-16"),
        *(
            (f"p cnf 3 1\n\n1 {token} 0\n", ":3: expected")
            for token in ("2.5", "2-3", "--2", "-", "-0", "1e1", "٣")
        ),
        ("p cnf 3 1\n1 " + "9" * 400 + " 0\n", ":2: an atom is over the limit"),
        ("p cnf 99999999999 1\n1 0\n", ":1: 99,999,999,999 atoms are over the limit"),
        ("p cnf 3\n1 0\n", ":1: the header must read"),
        ("p cnf -3 1\n1 0\n", ":1: the header must read"),
        (CLEAN + CLEAN, ":4: a second header"),
        ("p cnf 3 2\n1 0\n%\n2 0\n", ":4: text after '%'"),
        ("p cnf 2 1\nx1 2 0\n", ":2: this is XOR"),
        ("p wcnf 2 1 9\n9 1 2 0\n", ":1: this is WCNF"),
        ("4 1 0\nh 1 2 0\n", ":2: this is WCNF"),
        ("p cnf 2 1\ne 1 2 0\n1 0\n", ":2: this is QDIMACS"),
        ("p wcnf 2 1\n99999999 1 2 0\n", ":1: this is WCNF"),
        ("p pcnf 2 1\n0.5 1 2 0\n", ":1: this is a PSAT problem"),
        ("p pcnf 2 1\n1 1 2 0\n", ":1: this is a PSAT problem"),
        ("p pcnf 2 1 1\nvp 1 x 0\n1 2 0\n", ":2: a projection reads"),
        ("p cnf 2 1 1\n1 2 0\n", ":1: the header must read"),
    ],
)
def test_errors_name_the_file_line_and_cause(content, message, cnf):
    with pytest.raises(jaxsat.InputError, match="kb.cnf" + message):
        jaxsat.read(cnf(content))


def test_wcnf_with_only_soft_clauses_is_refused_by_its_name(cnf):
    with pytest.raises(jaxsat.InputError, match="WCNF"):
        jaxsat.read(cnf("3 1 2 0\n", "soft.wcnf"))


def test_the_size_limit_holds_after_decompression(cnf, monkeypatch):
    monkeypatch.setattr(unpacking, "MAX_FILE_BYTES", 1000)
    with pytest.raises(jaxsat.InputError, match="over the limit of 1,000 bytes"):
        jaxsat.read(cnf(gzip.compress(b" " * 5000)))


def test_lines_are_clauses_only_if_that_gives_the_declared_number(cnf):
    for text in ("p cnf 3 4\n1\n-2 0\n2 3 0\n", "p cnf 3 3\n1\n-2 0 2 3 0\n"):
        with pytest.warns(jaxsat.JaxsatWarning, match="but the file has 2"):
            assert jaxsat.read(cnf(text)).clauses(0) == CLAUSES


def test_written_kbs_read_back_in_order(tmp_path):
    kbs = jaxsat.from_clauses(*messy_kbs(120, 12, 20, seed=1))
    jaxsat.write(kbs, tmp_path)
    again = jaxsat.read(tmp_path, strict=True)
    assert all_clauses(again) == all_clauses(kbs)
    assert again.n_atoms.tolist() == kbs.n_atoms.tolist()


def test_writing_keeps_other_content(cnf):
    path, kbs = cnf("precious"), jaxsat.from_clauses([CLAUSES])
    with pytest.raises(jaxsat.InputError, match="holds other content"):
        jaxsat.write(kbs, path)
    assert path.read_text() == "precious"
    jaxsat.write(kbs, path, overwrite=True)
    assert path.read_text() == CLEAN


def test_folders(cnf, tmp_path):
    with pytest.raises(jaxsat.InputError, match=r"no \.cnf"):
        jaxsat.read(tmp_path)
    with pytest.raises(jaxsat.InputError, match=r"missing\.cnf: No such file"):
        jaxsat.read(tmp_path / "missing.cnf")
    wanted = [cnf(CLEAN, "a/kb-2.CNF"), cnf(gzip.compress(CLEAN.encode()), "a/kb-10.cnf.gz")]
    cnf("notes", "README"), cnf("junk", "._kb-1.cnf")
    with pytest.warns(jaxsat.JaxsatWarning, match="README: skipped"):
        assert jaxsat.read(tmp_path).names == list(map(str, wanted))


def test_damaged_files_give_a_kb_or_an_input_error(cnf):
    rng, outcomes = np.random.default_rng(0), set()
    alphabet = b"0123 -+\n\r\t%cpxC./\x00\x0b\x0c\x1c\x85\xa0\xff"
    for _ in range(1500):
        data = bytearray(b"c 1 a\nc p weight 1 .5 0\n" + CLEAN.encode())
        for place in rng.integers(len(data), size=rng.integers(1, 5)):
            data[place] = alphabet[rng.integers(len(alphabet))]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", jaxsat.JaxsatWarning)
            try:
                kbs = jaxsat.read(cnf(bytes(data)))
            except jaxsat.InputError:
                outcomes.add("refused")
            else:
                outcomes.add("read")
                assert all(0 < abs(x) <= kbs.n_atoms[0] for c in kbs.clauses(0) for x in c)
    assert outcomes == {"read", "refused"}
