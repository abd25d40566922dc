import gzip
import io
import tarfile
import zipfile

import pytest

import jaxsat
from jaxsat.io import unpacking
from tests.oracles import all_clauses

FILES = {
    "./set/f-10.cnf": b"p cnf 2 1\n-2 0\n",
    "./set/f-9.cnf.gz": gzip.compress(b"p cnf 1 1\n1 0\n"),
    "set/rules.kb": b"A | B\n",
    "__MACOSX/set/._f-10.cnf": b"\0\5",
}


def pack(path, files=FILES):
    if path.suffix == ".zip":
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, data in files.items():
                archive.writestr(name, data)
        return path
    with tarfile.open(path, "w:" + path.suffix[1:].replace("tar", "").replace("tgz", "gz")) as tar:
        for name, data in files.items():
            entry = tarfile.TarInfo(name)
            if isinstance(data, str):
                entry.type, entry.linkname, data = tarfile.SYMTYPE, data, b""
            entry.size = len(data)
            tar.addfile(entry, io.BytesIO(data))
    return path


@pytest.mark.parametrize("suffix", ["tar", "tar.gz", "tgz", "tar.bz2", "tar.xz", "zip"])
def test_an_archive_reads_as_a_folder(suffix, tmp_path):
    kbs = jaxsat.read(path := pack(tmp_path / f"a.{suffix}"))
    assert kbs.names == [f"{path}/set/{name}" for name in ("f-9.cnf.gz", "f-10.cnf", "rules.kb")]
    assert all_clauses(kbs) == [[[1]], [[-2]], [[1, 2]]]
    assert list(tmp_path.iterdir()) == [path]


def test_commands_and_sweeps_take_archives_and_a_bad_member_spoils_no_other(cli, tmp_path):
    pack(path := tmp_path / "a.tgz", FILES | {"bad.cnf": b"p cnf 1 1\n\noops", "README": b""})
    outcome = cli("solve", path, "--json")
    assert (outcome.code, [record["status"] for record in outcome.records]) == (1, ["sat"] * 3)
    assert f"{path}/bad.cnf:3: expected" in outcome.err
    assert f"{path}/README: skipped" in outcome.err
    (spec := tmp_path / "spec.toml").write_text('[kb]\nfiles = "a.tgz"\n')
    pack(path)
    assert jaxsat.sweep(spec, tmp_path / "out").rows()["name"][1].as_py() == "a.tgz/set/f-10.cnf"


def test_a_folder_s_archives_are_read_unless_it_has_kb_files(cnf, tmp_path):
    pack(tmp_path / "a.zip"), pack(tmp_path / "b.tar")
    assert len(jaxsat.read(tmp_path)) == 6
    cnf("p cnf 0 0\n")
    with pytest.warns(
        jaxsat.JaxsatWarning, match="a.zip and 1 more: skipped.* only if it is named"
    ):
        assert len(jaxsat.read(tmp_path)) == 1


def test_links_stay_within_the_archive(tmp_path, cnf):
    kbs = jaxsat.read(pack(tmp_path / "a.tar", FILES | {"set/g.cnf": "f-10.cnf"}))
    assert kbs.clauses(2) == [[-2]]
    with pytest.raises(jaxsat.InputError, match="no KB in the archive"):
        jaxsat.read(pack(tmp_path / "a.tar", {"g.cnf": str(cnf("p cnf 0 0\n"))}))


@pytest.mark.parametrize("suffix", ["tar", "tar.gz", "zip"])
def test_damage_never_loses_a_member_in_silence(suffix, tmp_path):
    whole = (path := pack(tmp_path / f"a.{suffix}")).read_bytes()
    expected, refused = all_clauses(jaxsat.read(path)), 0
    places = range(0, min(len(whole), 4608), 7 if suffix != "tar" else 64)
    cut_short = [whole[:place] for place in places]
    # Neither a plain tar's content nor a zip's list of names has a checksum.
    changed = [whole[:x] + b"\xaa" + whole[x + 1 :] for x in places if suffix == "tar.gz"]
    headers = [whole[:1024] + b"?" + whole[1025:]] * (suffix == "tar")
    for data in cut_short + changed + headers:
        path.write_bytes(data)
        try:
            assert all_clauses(jaxsat.read(path)) == expected
        except jaxsat.InputError:
            refused += 1
    assert refused > len(places) // 2


@pytest.mark.parametrize("suffix", ["tar.gz", "zip"])
def test_the_limit_of_size_is_for_the_whole_archive(suffix, tmp_path, monkeypatch):
    monkeypatch.setattr(unpacking, "MAX_FILE_BYTES", 50_000)
    path = pack(tmp_path / f"a.{suffix}", {f"{i}.cnf": b" " * 20_000 for i in range(3)})
    with pytest.raises(jaxsat.InputError, match=f"a.{suffix}: the file is over the limit"):
        jaxsat.read(path)
