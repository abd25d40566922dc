"""Other programs as solvers: an honest one, and scripts that hang, crash, lie or print rubbish."""

import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

import jaxsat
from jaxsat.core.native import core_count
from jaxsat.solvers.command.protocol import Transcript
from tests.oracles import all_clauses, is_model, is_satisfiable, messy_kbs

KB = jaxsat.from_clauses([[[1], [-2]]])
needs_cadical = pytest.mark.skipif(not shutil.which("cadical"), reason="cadical is not installed")


@pytest.fixture
def script(tmp_path):
    def write(text, name="solver.sh"):
        (file := tmp_path / name).write_text(f"#!/bin/sh\n{text}\n")
        file.chmod(0o755)
        return jaxsat.Command([file, "{file}"])

    return write


@needs_cadical
@pytest.mark.parametrize("command", ["cadical -q {file}", "cadical --seed={seed}"])
def test_cadical_agrees_with_pysat(command):
    formulas, sizes = messy_kbs(40, 6, 14, seed=3)
    kbs = jaxsat.join([jaxsat.from_clauses(formulas, sizes), jaxsat.random_kbs(6, 120, 511)])
    result = jaxsat.solve(kbs, jaxsat.Command(command))
    for clauses, *row in zip(
        all_clauses(kbs), result.status, result.reason, result.model, strict=True
    ):
        assert row[:2] == (["sat", "model"] if is_satisfiable(clauses) else ["unsat", "claimed"])
        assert row[0] == "unsat" or is_model(row[2], clauses)


@needs_cadical
def test_the_command_line_and_sentences(cli, cnf):
    kb = cnf("(a & b & c) | (d & e & f) | (g & h & i) | (j & k & l); ~a; ~d; ~g", "kb.kb")
    outcome = cli("solve", kb, "--method", "command", "--command", "cadical -q")
    assert (outcome.code, "c j = true" in outcome.out) == (10, True)
    assert "needs the option command" in cli("solve", kb, "--method", "command").err


@pytest.mark.parametrize(
    ("text", "reason", "message"),
    [
        ("echo s SATISFIABLE; echo v 1 2 0; exit 10", "check_failed", "a fault in command"),
        ("echo boom >&2; exit 3", "crashed", "ended with the code 3: boom"),
        ("echo s UNSATISFIABLE; kill -SEGV $$", "crashed", "a signal"),
        ("echo s SATISFIABLE; echo v 1; kill -KILL $$", "crashed", "a signal"),
        ("head -c 300000 /dev/urandom | tr -d sv", "bad_output", "no s line"),
        ("exit 20", "bad_output", "no s line"),
        ("echo s SATISFIABLE; echo s UNSATISFIABLE", "bad_output", "no s line with one verdict"),
        ("echo s UNSATISFIABLE; exit 10", "bad_output", "ended with the code 10"),
        ("echo s SATISFIABLE", "bad_output", "no v line"),
        ("echo s SATISFIABLE; echo v 1 x 0", "bad_output", "more than literals"),
        ("echo s SATISFIABLE; echo v 1 99999999999999999999 0", "bad_output", "more than literals"),
        ("echo s SATISFIABLE; echo v 1 -2 3 0", "bad_output", "past the KB's 2"),
        ("echo s SATISFIABLE; echo v 1 -1 -2 0", "bad_output", "both values"),
        ("yes v 1 2", "bad_output", "far more"),
    ],
)
def test_what_goes_wrong_is_unknown_with_its_cause(script, text, reason, message):
    with pytest.warns(jaxsat.JaxsatWarning, match=f"kb-0: .*{message}"):
        result = jaxsat.solve(KB, script(text))
    assert (result.status[0], result.reason[0], result.model.any()) == ("unknown", reason, False)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (r"printf 'c hi\r\ns SATISFIABLE\r\nv 1\r\nv -2 0'", "model"),
        ("echo s SATISFIABLE; echo v 1 0; sleep 600 &", "model"),
        ("echo s SATISFIABLE; echo v 1 0; exec sleep 600", "model"),
        ("echo s UNKNOWN", "no_model"),
        ("yes c busy", "timeout"),
        ("exec >&- 2>&-; sleep 600", "timeout"),
    ],
)
def test_odd_but_legal_behaviour(script, text, reason):
    assert jaxsat.solve(KB, script(text), timeout=1).reason[0] == reason


def test_output_is_read_alike_in_any_pieces():
    output = b"c v 2\nsv\ns SATISFIABLE\nc" + b"v" * 50 + b"\nv 1 -2\nv 3 0\n"
    for size in range(1, 12):
        transcript = Transcript(3)
        assert all(transcript.read(output[i : i + size]) for i in range(0, len(output), size))
        assert transcript.answer(None).true_atoms.tolist() == [0, 2]


def test_one_bad_kb_spoils_no_other_and_one_process_runs_on_each_core(script, tmp_path):
    (running := tmp_path / "running").mkdir()
    solver = script(
        f"touch {running}/$$; ls {running} | wc -l >> {tmp_path}/seen; sleep 0.05\n"
        f'rm {running}/$$; grep -q "^-1" "$1" && exit 1; echo s SATISFIABLE; echo v 1 0'
    )
    with pytest.warns(jaxsat.JaxsatWarning, match="kb-1 and 5 more"):
        result = jaxsat.solve(jaxsat.from_clauses([[[1]], [[-1]]] * 6), solver)
    assert result.reason.tolist() == ["model", "crashed"] * 6
    assert max(map(int, (tmp_path / "seen").read_text().split())) <= core_count()


def test_no_shell_sees_the_command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.warns(jaxsat.JaxsatWarning, match="no s line"):
        jaxsat.solve(KB, jaxsat.Command("echo $(touch a) ; touch b > c {file}"))
    assert not list(tmp_path.iterdir())
    for command, message in (("no-such-solver", "no program"), ("a 'b", "split"), ("", "such as")):
        with pytest.raises(jaxsat.OptionError, match=message):
            jaxsat.solve(KB, jaxsat.Command(command))


def family_script(script, tmp_path):
    """A child in its group, and one that has left it. The last line names all three and the KB."""
    leaver = f"{sys.executable} -c 'import os, time; os.setsid(); time.sleep(600)'"
    return script(f'sleep 600 & a=$!; {leaver} & echo $$ $a $! "$1" > {tmp_path}/family; wait')


def until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def assert_all_gone(tmp_path):
    def is_alive(number):
        try:
            return psutil.Process(int(number)).status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    *numbers, file = (tmp_path / "family").read_text().split()
    assert len(numbers) == 3
    until(lambda: not any(map(is_alive, numbers)) and not Path(file).parent.exists())


def test_a_timeout_kills_it_with_its_children(script, tmp_path):
    assert jaxsat.solve(KB, family_script(script, tmp_path), timeout=1).reason[0] == "timeout"
    assert_all_gone(tmp_path)


@pytest.mark.parametrize("cause", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_it_does_not_outlive_its_caller(script, tmp_path, cause):
    command = family_script(script, tmp_path).command
    call = f"import jaxsat; jaxsat.solve(jaxsat.random_kbs(1, 5), jaxsat.Command({command!r}))"
    with subprocess.Popen([sys.executable, "-c", call], stderr=subprocess.DEVNULL) as caller:
        until(lambda: (tmp_path / "family").exists() and (tmp_path / "family").stat().st_size)
        time.sleep(0.2)
        os.kill(caller.pid, cause)
    assert_all_gone(tmp_path)


def test_a_sweep_counts_false_claims_and_notices_a_new_program(script, cnf, cli, tmp_path):
    script("echo s UNSATISFIABLE; exit 20", "liar.sh")
    text = 'count = 12\n[method]\nname = ["command", "dpll"]\ncommand = "./liar.sh {file}"'
    outcome = cli("sweep", spec := cnf(text, "spec.toml"), "--out", tmp_path / "out")
    truth = list(map(is_satisfiable, all_clauses(jaxsat.random_kbs(12, 10))))
    assert f"(command) said unsat of {sum(truth)} satisfiable KBs" in outcome.out
    assert [x["wrong_claims"] for x in jaxsat.read_sweep(tmp_path / "out").summary()] == [
        sum(truth),
        0,
    ]

    unchecked = jaxsat.sweep(cnf("truth = false\n" + text, "other.toml"), tmp_path / "other")
    assert unchecked.rows()["satisfiable"].to_pylist() == [None] * 12 + truth
    script("echo s UNKNOWN", "liar.sh")
    assert "command has changed" in cli("sweep", spec, "--out", tmp_path / "out").err
