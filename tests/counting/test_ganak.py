"""What goes to Ganak, against closed forms and brute force."""

import math
import os
import signal
import threading
from fractions import Fraction

import numpy as np
import psutil
import pytest

import jaxsat
from bench.structured import circuit
from jaxsat.counting import ganak, ganak_worker
from jaxsat.counting.question import Question
from jaxsat.kb.simplify import simplify
from tests.native.support import needs_native
from tests.oracles import messy_kbs, models_of

needs_ganak = pytest.mark.skipif(not ganak.library_folder(), reason="pyganak is not installed")
# Each of the 2⁴⁰ inputs gives one model.
CIRCUIT = circuit(np.random.default_rng(0), 40, 260)[1:]
HARD = jaxsat.random_kbs(1, 200, 500)


@needs_ganak
def test_odd_kbs_with_weights_and_projections_against_brute_force():
    (clauses, sizes), rng = messy_kbs(24, 10, 12, seed=1), np.random.default_rng(0)
    store = jaxsat.from_clauses(clauses, sizes).store
    shape = (len(store), store.max_atoms)
    weights = rng.choice([0, 1e-300, 0.3, 1, 1e300], (*shape, 2), p=[0.04, 0.3, 0.2, 0.16, 0.3])
    hidden = rng.random(shape) < rng.choice([0, 0.4, 1], (len(store), 1))
    question = Question.of(simplify(store, True), weights, hidden)
    totals = ganak.count(question, jaxsat.Context(), np.full(len(store), 60))
    for row, n in enumerate(sizes):
        shown = np.flatnonzero(~hidden[row, :n])
        models = np.unique(models_of(clauses[row], n)[:, shown], axis=0)
        factors = np.where(models, weights[row, shown, 0], weights[row, shown, 1]).tolist()
        weight = sum(math.prod(map(Fraction, model)) for model in factors)
        found = Fraction(totals.fraction[row]) * Fraction(2) ** int(totals.power[row])
        assert (totals.models[row], abs(found - weight) <= weight / 10**13) == (len(models), True)


@needs_ganak
@needs_native
def test_a_circuit_is_counted_plain_weighted_and_projected(cli, tmp_path):
    kbs = jaxsat.from_clauses([CIRCUIT, [[1, 2]]], 302)
    plain = jaxsat.count(kbs)
    assert (plain.counts.tolist(), plain.method.tolist()) == ([2**42, 3 << 300], ["ganak", "count"])
    priors = dict.fromkeys(range(1, 41), 1e-100)
    result = jaxsat.count(kbs[0], priors=priors, given=range(1, 6), projection=range(1, 302))
    assert (result.counts[0], result.log10[0]) == (2**36, pytest.approx(math.log10(2) - 500))
    jaxsat.write(kbs[0], path := tmp_path / "circuit.cnf")
    shown = " ".join(map(str, range(1, 41)))
    assert f"int {2**40}\nc o counted by Ganak" in cli("count", path, "--projection", shown).out


def test_without_ganak_the_refusal_names_it(monkeypatch):
    monkeypatch.setattr(ganak, "library_folder", lambda: None)
    with pytest.warns(jaxsat.JaxsatWarning, match="too large.*with pyganak installed"):
        result = jaxsat.count(jaxsat.from_clauses([CIRCUIT, [[1, 2]]]), max_work=10**8)
    assert result.counts.tolist() == [None, 3]


@needs_ganak
def test_a_crash_spoils_no_other_kb(monkeypatch, tmp_path):
    (script := tmp_path / "crash.py").write_text("raise SystemExit('no memory')")
    monkeypatch.setattr(ganak_worker, "__file__", str(script))
    with pytest.warns(jaxsat.JaxsatWarning) as caught:
        result = jaxsat.count(jaxsat.from_clauses([CIRCUIT, [[1, 2]]]), max_work=10**8)
    assert (result.counts.tolist(), "no memory" in str(caught[0].message)) == ([None, 3], True)


@needs_ganak
def test_neither_a_timeout_nor_ctrl_c_leaves_ganak_running():
    def workers():
        children = psutil.Process().children(recursive=True)
        return [x for x in children if x.status() != "zombie" and "ganak" in " ".join(x.cmdline())]

    assert (jaxsat.count(HARD, timeout=0.8).status[0], workers()) == ("timeout", [])

    def interrupt():
        while not workers():
            threading.Event().wait(0.05)
        os.kill(os.getpid(), signal.SIGINT)

    threading.Thread(target=interrupt, daemon=True).start()
    with pytest.raises(KeyboardInterrupt):
        ganak.count(Question.of(simplify(HARD.store, True)), jaxsat.Context(), np.array([600]))
    assert not psutil.wait_procs(workers(), timeout=10)[1]
