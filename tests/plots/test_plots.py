from xml.etree import ElementTree

import matplotlib as mpl
import numpy as np
import pytest
from scipy.spatial import ConvexHull

import jaxsat
from jaxsat import geometry
from jaxsat.papers import REPRODUCTIONS
from jaxsat.plots import shapes, style
from jaxsat.plots.api import KINDS

MAGIC = {"png": b"\x89PNG", "pdf": b"%PDF", "svg": b"<?xml"}
OF_RUNS = ("run-lengths", "cactus", "growth", "collapse")  # test_convergence.py draws these


@pytest.fixture(scope="module")
def sweep(tmp_path_factory):
    method = {"name": ["poincare", "cdcl"], "delta": [0.2, 0.9]}
    spec = {"count": 50, "kb": {"atoms": 10, "ratio": [4.5, 3, 4]}, "method": method}
    return jaxsat.sweep(spec, tmp_path_factory.mktemp("sweep"))


def line(figure, label):
    (found,) = (x for x in figure.axes[0].lines if x.get_label() == label)
    return found.get_xydata()


@pytest.mark.parametrize(("number", "kind"), list(enumerate(x for x in KINDS if x not in OF_RUNS)))
def test_every_kind_is_drawn(cli, sweep, tmp_path, number, kind):
    before, out = dict(mpl.rcParams.copy()), tmp_path / f"x.{[*MAGIC][number % 3]}"
    source = [sweep.folder] if kind in ("curves", "heatmap") else []
    assert cli("plot", kind, *source, "--out", out) == (0, "", f"wrote {out}\n")
    assert out.read_bytes().startswith(MAGIC[out.suffix[1:]])
    assert dict(mpl.rcParams.copy()) == before


def test_the_square_shows_the_true_region_and_ellipse():
    figure = jaxsat.plot("square", jaxsat.from_clauses([[[1, 2]]]), xi=1)
    assert ConvexHull(figure.axes[0].patches[0].get_xy()).volume == pytest.approx(0.5)
    # A triangle's largest ellipse is Steiner's.
    area = ConvexHull(line(figure, "ellipsoid")).volume
    assert area == pytest.approx(0.5 * np.pi / 27**0.5, rel=0.02)
    np.testing.assert_allclose(line(figure, "exact"), [[2 / 3, 2 / 3]])


def test_the_cubes_faces_enclose_the_right_volume():
    normals, constants, _ = geometry.hyperplanes(jaxsat.from_clauses([[[1, 2, 3]]]), 0.6)
    faces = shapes.faces(normals[0], constants[0])
    assert ConvexHull(np.vstack([*faces.values()])).volume == pytest.approx(1 - 0.6**3 / 6)
    assert sorted(map(len, faces.values())) == [3, 4, 4, 4, 5, 5, 5]


def test_the_disks_chop_is_the_thesiss_circle():
    figure = jaxsat.plot("disk")
    radii = np.linalg.norm(line(figure, "chop") - 9.0554 / 2**0.5, axis=1)
    np.testing.assert_allclose(radii, 9, atol=1e-3)


@pytest.mark.parametrize("text", ["A; ~A; B", "A <=> B", "A | ~A; B | ~B", "A; ~B"])
@pytest.mark.parametrize("kind", ["square", "disk"])
def test_empty_flat_and_whole_regions(kind, text, tmp_path):
    kb = jaxsat.KnowledgeBase(text).to_batch()
    figure = jaxsat.plot(kind, kb, xi=1, delta=1, out=tmp_path / "x.svg")
    models = sum(len(x.get_xdata()) for x in figure.axes[0].lines if x.get_label() == "model")
    assert models == jaxsat.marginals(kb, "count").diagnostics["models"][0]


def test_names_stay_text(cnf, tmp_path):
    jaxsat.plot("square", cnf('"$\\frac{$" | "<b>&\x07"', "x.kb"), out=tmp_path / "x.svg")
    texts = [node.text for node in ElementTree.parse(tmp_path / "x.svg").iter()]
    assert {"$\\frac{$", "<b>&\\x07"} <= set(texts)


def test_curves_and_heat_maps_show_the_summary(sweep):
    own = [row for row in sweep.summary() if row["delta"] == 0.2]
    expected = sorted([row["ratio"], 100 * row["solved"]] for row in own)
    assert line(jaxsat.plot("curves", sweep), "poincare, Δ = 0.2").tolist() == expected
    cells = jaxsat.plot("heatmap", sweep, where={"method": "poincare"}).axes[0].collections[0]
    assert cells.get_array()[0].tolist() == [value for _, value in expected]
    figure = jaxsat.plot("curves", sweep, x="method", value="time")
    assert [x.get_text() for x in figure.axes[0].get_xticklabels()] == ["poincare", "cdcl"]


def test_diagnostics_are_drawn_by_verdict(sweep):
    own = sorted((row for row in sweep.summary() if row["delta"] == 0.9), key=lambda x: x["ratio"])

    def drawn(where):
        panels = jaxsat.plot(
            "curves", sweep, value="norm_median", where={"delta": 0.9} | where
        ).axes
        points = {x.get_title(): np.vstack([y.get_xydata() for y in x.lines]) for x in panels}
        return {k: [y for _, y in sorted(x.tolist()) if not np.isnan(y)] for k, x in points.items()}

    sat, unsat, pooled = (
        [row[key] for row in own if row[key] is not None]
        for key in ("norm_sat_median", "norm_unsat_median", "norm_median")
    )
    assert drawn({}) == {"poincare, satisfiable KBs": sat, "poincare, unsatisfiable KBs": unsat}
    assert drawn({"satisfiable": False}) == {"poincare, unsatisfiable KBs": unsat}
    assert drawn({"satisfiable": "any"}) == {"poincare": pooled}
    with pytest.raises(jaxsat.OptionError, match="not known for satisfiable KBs alone"):
        jaxsat.plot("curves", sweep, value="time", where={"satisfiable": True})


def test_colour_dash_and_panel_show_different_axes_and_gaps_are_told(cli, tmp_path):
    spec = {"count": 20, "seed": [0, 1], "kb": {"atoms": [6, 8], "ratio": [3, 4, 5]}}
    spec["method"] = {"name": ["walksat", "dpll"], "noise": [0.2, 0.6]}
    figure = jaxsat.plot("curves", jaxsat.sweep(spec, tmp_path / "a"))
    assert [x.get_subplotspec().get_geometry()[:2] for x in figure.axes] == [(2, 2)] * 4
    for axes in figure.axes:  # dpll has no noise, and so is in every panel
        looks = [(x.get_color(), x.get_linestyle()) for x in axes.lines]
        assert (len(set(looks)), len(dict(looks)), len(axes.collections)) == (4, 2, 4)
    assert figure.get_suptitle() == ""
    for shard in sorted((tmp_path / "a").glob("part-*"))[18:]:
        shard.unlink()
    for kind in ("curves", "heatmap"):
        outcome = cli("plot", kind, tmp_path / "a", "--out", tmp_path / "x.svg")
        assert "360 of 720 rows" in outcome.err
        assert "360 of 720 rows" in (tmp_path / "x.svg").read_text()


def test_errors_from_a_runs_file(tmp_path):
    kbs = jaxsat.random_kbs(50, 5, (1, 10), (1, 3))
    summary = jaxsat.run(kbs, estimators=["analytic"], out=tmp_path / "r.parquet")
    assert len(
        line(
            jaxsat.plot("errors", tmp_path / "r.parquet"),
            f"analytic: {summary.errors['analytic']:.3f}",
        )
    )


def test_errors_from_a_data_set(tmp_path):
    (path,) = jaxsat.write(jaxsat.random_kbs(5, 5, 8, satisfiable=True), tmp_path / "kbs.parquet")
    assert jaxsat.plot("errors", path).axes[0].get_title() == "5 KBs"


def test_bad_requests(cli, cnf, sweep, tmp_path):
    out = ("--out", tmp_path / "x.png")
    for code, message, *arguments in [
        (2, "did you mean 'square'", "sqare", *out),
        (2, ".png, .svg or .pdf", "square", "--out", tmp_path / "x.gif"),
        (1, "3 atoms, not 2 atoms", "cube", cnf("p cnf 2 0\n"), *out),
        (1, "no sweep's folder", "curves", tmp_path, *out),
        (2, "did you mean 'solved'", sweep.folder, "--value", "solve", *out),
        (2, "value of ratio", sweep.folder, "--where", "ratio=9", *out),
        (1, "no descent to draw", "descent", cnf("p cnf 1 2\n1 0 -1 0", "no.cnf"), *out),
        (1, "too large", "descent", cnf("p cnf 100001 0", "wide.cnf"), *out),
        (1, "spoil", sweep.folder, "--out", sweep.folder / "x.png"),
        (1, "results of jaxsat run", "errors", cnf("no", "r.parquet"), *out),
    ]:
        outcome = cli("plot", *arguments)
        assert (outcome.code, message in outcome.err) == (code, True), outcome.err


def test_a_large_kbs_descent_is_drawn_whole_along_fewer_directions(cli, cnf, tmp_path, monkeypatch):
    figures = []
    monkeypatch.setattr(style, "save", lambda figure, *_: figures.append(figure))
    cli("plot", "descent", cnf("p cnf 600 1\n1 -2 0"), "--out", tmp_path / "x.png")
    (axes,) = figures[0].axes
    assert "cut off" not in axes.get_title()
    assert sum(len(lines.get_segments()) for lines in axes.collections) == 16


def test_every_reproduction_has_a_quick_form(cli, tmp_path):
    records = {
        r["name"]: r
        for r in cli("reproduce", "all", "--quick", "--json", "--out", tmp_path).records
    }
    assert {path.stem for path in tmp_path.glob("*.png")} == set(records) == set(REPRODUCTIONS)
    largest = records["convergence"]["tables"][2]["rows"]
    assert [(row["thesis"], round(row["bound"], 3)) for row in largest] == [
        (0.282, 0.333),
        (0.425, 0.424),
    ]
    assert all(row["ours"] <= row["bound"] for row in largest)
    probes = records["mve-probe"]["tables"][0]["rows"]
    assert [row["pass wrongly"] > 0 for row in probes[3:]] == [False, True]
    assert "Assumed:" in cli("reproduce", "parameters", "--quick", "--out", tmp_path).out
