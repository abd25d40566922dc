import numpy as np
import pytest
from scipy.stats import chisquare

import jaxsat
from jaxsat.core import native
from jaxsat.counting import counter, listing
from jaxsat_kernels.native import library
from tests.counting.support import SHAPES, enumerated, shaped_kb
from tests.native.support import needs_native
from tests.oracles import messy_kbs, models_of, pigeons


def as_tuples(models):
    return sorted(map(tuple, models.tolist()))


@pytest.mark.parametrize("limit", [None, 1, 4, 10**12])
def test_lists_match_brute_force(limit, route):
    formulas, sizes = messy_kbs(100, 7, 12, seed=5)
    result = jaxsat.models(jaxsat.from_clauses(formulas, sizes), limit=limit)
    for row, n in enumerate(sizes):
        expected, found = set(as_tuples(models_of(formulas[row], n))), result.models[row]
        assert found.shape == (min(len(expected), limit or 128), n)
        assert len(set(as_tuples(found > 0)) & expected) == len(found)
        assert result.status[row] == ("sat" if expected else "unsat")
        assert result.complete[row] == (len(found) == len(expected))


@pytest.mark.parametrize("work", [listing.AFFORDABLE_WORK, -(10**18)], ids=["ample", "none"])
def test_lists_of_larger_kbs_match_pysat(work, monkeypatch):
    monkeypatch.setattr(listing, "AFFORDABLE_WORK", work)
    kbs = jaxsat.random_kbs(8, 60, 255, seed=2)
    result = jaxsat.models(kbs, given=[3])
    for row in range(len(kbs)):
        assert as_tuples(result.models[row]) == enumerated([*kbs.clauses(row), [3]], 60)
    assert set(result.status) == {"sat", "unsat"}


def test_a_limit_needs_no_count_and_no_limit_needs_room():
    kbs = jaxsat.random_kbs(1, 300, 700), jaxsat.random_kbs(1, 8000, 12_000)
    for kb in kbs:
        assert len(set(as_tuples(jaxsat.models(kb, limit=20).models[0]))) == 20
    with pytest.warns(jaxsat.JaxsatWarning, match="kb-0: too large.*give a limit"):
        result = jaxsat.models(jaxsat.from_clauses([[[1, 2]], [[1, 2]]], [70, 2]))
    assert (result.status.tolist(), [len(x) for x in result.models]) == (
        ["too_large", "sat"],
        [0, 3],
    )


def fit(drawn, listed, weights):
    """The p-value of a chi-squared test, with rare models pooled."""
    places = {model.tobytes(): place for place, model in enumerate(listed)}
    seen = np.bincount([places[model.tobytes()] for model in drawn], minlength=len(listed))
    expected = weights / weights.sum() * len(drawn)
    assert not seen[expected == 0].any()
    order = np.argsort(expected)
    pools = np.unique(np.cumsum(expected[order]) // 20, return_inverse=True)[1]
    pools = np.clip(pools, 1, pools.max() - 1) - 1  # the two ends may hold little
    return chisquare(*(np.bincount(pools, x[order]) for x in (seen, expected))).pvalue


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("shape", SHAPES)
def test_samples_fit_the_listed_models(shape, weighted, route):
    n = {"tight": 44, "wide": 18, "mixed": 22}.get(shape, 26) if native.is_present() else 11
    rng = np.random.default_rng([7, SHAPES.index(shape)])
    kbs = jaxsat.from_clauses([shaped_kb(shape, rng, n) for _ in range(20)], n)
    counts = jaxsat.count(kbs).counts.astype(int)
    kb = kbs[int(np.flatnonzero((counts > (100 if n > 11 else 8)) & (counts < 300_000))[0])]
    priors = rng.uniform(0.15, 0.85, n) if weighted else np.full(n, 0.5)
    size = 40_000 if native.is_present() else 1000
    drawn = jaxsat.models(kb, sample=size, priors=priors if weighted else None).models[0]
    listed = jaxsat.models(kb).models[0]
    assert fit(drawn, listed, np.where(listed > 0, priors, 1 - priors).prod(axis=1)) > 1e-4


@needs_native
@pytest.mark.parametrize("shape", ["tree", "wide", "loose"])
def test_samples_of_kbs_with_many_models_fit_the_probabilities_and_are_independent(shape):
    rng, size = np.random.default_rng(1), 4000
    kb = jaxsat.from_clauses([shaped_kb(shape, rng, 50 if shape == "loose" else 400)])
    priors = rng.uniform(0.001, 0.01 if shape == "wide" else 1, kb.n_atoms[0])
    exact = jaxsat.marginals(kb, priors=priors).probabilities[0]
    drawn = jaxsat.models(kb, sample=size, priors=priors).models[0] > 0
    variance = exact * (1 - exact)
    assert (np.abs(drawn.mean(axis=0) - exact) <= 5 * np.sqrt(variance / size) + 2 / size).all()
    between_neighbours = ((drawn[1:] - exact) * (drawn[:-1] - exact)).mean(axis=0)
    assert (np.abs(between_neighbours) <= 6 * variance / np.sqrt(size) + 2 / size).all()


@needs_native
def test_a_sample_depends_on_the_seed_and_its_kb_alone(monkeypatch):
    kbs = jaxsat.random_kbs(6, 40, (50, 160), satisfiable=True)

    def drawn(kbs, size=5, **options):
        return [x.tolist() for x in jaxsat.models(kbs, sample=size, **options).models]

    expected = drawn(kbs)
    assert drawn(kbs[::-2]) == expected[::-2]
    assert [x[:5] for x in drawn(kbs, 50)] == expected != drawn(kbs, seed=1)
    for name in library.available():
        monkeypatch.setenv(native.SETTING, name)
        assert drawn(kbs) == expected


def test_each_kb_has_its_own_status(route):
    hard = jaxsat.random_kbs(1, 200, 500).clauses(0)
    kbs = jaxsat.from_clauses([[[1, 2]], pigeons(3), [[1], [2, 3]], hard, [[]]], [2, 12, 3, 200, 1])
    with pytest.warns(jaxsat.JaxsatWarning, match="kb-3: too large"):
        result = jaxsat.models(kbs, sample=3, priors={1: 0}, max_work=10**7)
    assert result.status.tolist() == ["sat", "unsat", "zero_weight", "too_large", "unsat"]
    assert result.models[0].tolist() == [[-1, 2]] * 3
    assert [x.shape for x in result.models[1:]] == [(0, 12), (0, 3), (0, 200), (0, 1)]
    assert jaxsat.models(kbs[3], sample=1, timeout=0.05).status[0] == "timeout"
    assert (
        jaxsat.models(jaxsat.from_clauses([pigeons(12)]), limit=1, timeout=0.05).status[0]
        == "timeout"
    )
    assert jaxsat.models(jaxsat.from_clauses([[]]), sample=2).models[0].shape == (2, 0)
    assert len(jaxsat.models(jaxsat.from_clauses([]))) == 0


def test_a_wrong_model_is_never_returned(monkeypatch, route):
    def faulty(*arguments):
        samples = sample(*arguments)
        samples.values[0, -1] = False
        return samples

    sample = counter.sample
    monkeypatch.setattr(counter, "sample", faulty)
    for clauses, given in (([[1, 2]], []), ([[-1, 2]], [2])):
        with pytest.warns(jaxsat.JaxsatWarning, match="kb-0: a model failed its check"):
            result = jaxsat.models(jaxsat.from_clauses([clauses] * 2), sample=9, given=given)
        assert result.status.tolist() == ["check_failed", "sat"]
        assert [len(x) for x in result.models] == [0, 9]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"limit": 1, "sample": 1}, "either limit or sample"),
        ({"limit": 0}, "limit must be at least 1"),
        ({"sample": 1.5}, "sample must be a whole number"),
        ({"sample": 10**10}, "draw fewer at a time"),
        ({"priors": 0.3}, "priors need sample"),
    ],
)
def test_bad_requests_are_refused(arguments, message):
    with pytest.raises(jaxsat.OptionError, match=message):
        jaxsat.models(jaxsat.from_clauses([[[1, 2]]]), **arguments)


def test_the_command(cli, cnf):
    path, none = (
        cnf("c 1 rain\nc 2 wet\np cnf 2 1\nc p weight 1 0 0\n-1 2 0"),
        cnf("1 0 -1 0", "no.cnf"),
    )
    listed = cli("models", path, none, "--json")
    assert sorted(x["model"] for x in listed.records) == [[-1, -2], [-1, 2], [1, 2]]
    assert (listed.code, "no.cnf: there is no model" in listed.err) == (0, True)
    drawn = cli("models", path, "--sample", 50, "--given", "wet", "--json").records
    assert drawn == [{"name": str(path), "model": [-1, 2]}] * 50
    lines = cli("models", path, "--limit", 1, "--given", "wet").out.splitlines()
    assert lines[0].endswith(": 1 model, and there are more")
    assert lines[1:] in (["  rain wet"], ["  -rain wet"])
    sentences = cli(
        "models", cnf("(A & B & C) | (D & E & F) | (A <=> (E <=> ~C))", "a.kb"), "--json"
    )
    assert {len(x["model"]) for x in sentences.records} == {6}
    assert len({tuple(x["model"]) for x in sentences.records}) == len(sentences.records)
