"""The notebooks run on the demo, and their plots show what their text says."""

import base64
from functools import cache
from pathlib import Path

import nbformat
import numpy as np
import pytest
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError

FOLDER = Path(__file__).parents[2] / "notebooks"
PLOTS = {
    "1_first_look": 3,
    "2_period_and_cohort": 3,
    "3_graduations": 2,
    "4_old_ages": 3,
    "5_forecasts": 4,
}
OWN_STUDY = "6_from_a_frame"
PLOTLY = "application/vnd.plotly.v1+json"


def read(name):
    return nbformat.read(FOLDER / f"{name}.ipynb", as_version=4)


@cache
def outputs(name, study):
    client = NotebookClient(read(name), timeout=300, resources={"metadata": {"path": FOLDER}})
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("QXDB_STUDY", str(study))
        patch.setenv("PLOTLY_RENDERER", "plotly_mimetype")
        return [output for cell in client.execute().cells for output in cell.get("outputs", [])]


@pytest.fixture
def plots(demo_study):
    def drawn(name):
        shown = [output.get("data", {}) for output in outputs(name, demo_study.folder)]
        return [data[PLOTLY] for data in shown if PLOTLY in data]

    return drawn


def values(trace, axis):
    """Plotly packs arrays of numbers in base 64."""
    packed = trace[axis]
    if isinstance(packed, dict):
        return np.frombuffer(base64.b64decode(packed["bdata"]), packed["dtype"])
    return np.array(packed)


def points(plot, name, panel="x"):
    (trace,) = (t for t in plot["data"] if (t["name"], t["xaxis"]) == (name, panel))
    return zip(values(trace, "x").tolist(), values(trace, "y").tolist(), strict=True)


def bars(plot, name):
    return {label: length for length, label in points(plot, name)}


def test_notebooks_are_all_listed_and_saved_without_outputs():
    assert {path.stem for path in FOLDER.glob("*.ipynb")} == {*PLOTS, OWN_STUDY}
    page = (FOLDER.parent / "docs/guides/notebooks.md").read_text("utf-8")
    for name in (*PLOTS, OWN_STUDY):
        assert f"{name}.ipynb" in page
        assert not any(c.get("outputs") or c.get("execution_count") for c in read(name).cells)


@pytest.mark.parametrize("name", PLOTS)
def test_every_plot_has_points_and_labelled_axes(plots, name):
    assert len(plots(name)) == PLOTS[name]
    for plot in plots(name):
        assert plot["data"]
        for axis in "xy":
            # A column's own name, which plotly falls back on, is in lower case.
            assert plot["layout"][f"{axis}axis"]["title"]["text"][0].isupper()
            for drawn in (values(trace, axis) for trace in plot["data"]):
                assert len(drawn) > 1
                assert drawn.dtype.kind == "U" or np.isfinite(drawn).all()


def test_study_that_is_not_built_says_how_to_build_it(tmp_path):
    with pytest.raises(CellExecutionError, match=r"no warehouse at .* run `qxdb demo`"):
        outputs("1_first_look", tmp_path)


@pytest.mark.parametrize(("panel", "multiple"), [("x", 1.10), ("x2", 1.25)])
def test_first_look_finds_the_multiples_that_the_demo_was_drawn_at(plots, panel, multiple):
    line = [ratio for age, ratio in points(plots("1_first_look")[2], "table", panel) if age < 100]
    assert line[2:] == pytest.approx([multiple] * 7, abs=0.05)
    assert line[:2] == pytest.approx([multiple] * 2, abs=0.1)


def test_cell_matters_more_than_estimator_and_shifts_by_half_a_year(plots, demo_study):
    _, ratios, gaps = plots("2_period_and_cohort")
    estimator, cell = (
        np.abs([ratio - 1 for _, ratio in points(ratios, name)])
        for name in ("Hoem over Kaplan-Meier", "square over parallelogram")
    )
    assert np.mean(estimator < 0.02) == pytest.approx(0.9, abs=0.03)
    assert np.mean(cell > 0.2) == pytest.approx(0.45, abs=0.05)
    for sex, panel in (("F", "x"), ("M", "x2")):
        half = dict(points(gaps, "half a year", panel))
        assert dict(points(gaps, sex, panel)) == pytest.approx(half, rel=0.1)
    printed = [o.get("text", "") for o in outputs("2_period_and_cohort", demo_study.folder)]
    assert "reference has no rows for this key" in "".join(printed)


def test_closest_graduation_is_the_worst_on_cells_held_out(plots):
    fitted, held_out = (bars(plots("3_graduations")[1], part) for part in ("fitted", "held out"))
    closest = ["Whittaker, barely smoothed", "Gompertz, year by year"]
    assert sorted(fitted, key=fitted.get)[:2] == closest
    assert sorted(held_out, key=held_out.get, reverse=True)[:2] == closest


def test_only_the_closure_that_starts_at_80_moves_the_reserve(plots):
    _, shares, risks = plots("4_old_ages")
    share = dict(points(shares, "denuit_goderniaux"))
    assert (share[65], share[80]) == pytest.approx((1, 1 / 3), abs=0.03)
    assert share[100] == pytest.approx(0.005, abs=0.003)
    closures, others = bars(risks, "closure"), bars(risks, "other")
    assert closures["coale_kisker"] == pytest.approx(0.08, abs=0.005)
    assert closures.pop("coale_kisker") > max(others.values())
    assert [*closures.values()] == pytest.approx([0] * 4, abs=0.005)
    assert others["static reference"] == pytest.approx(-0.03, abs=0.005)


@pytest.mark.parametrize(("panel", "error"), [("x", 10), ("x2", 13)])
def test_forecasts_of_every_method_are_about_as_far_out_after_15_years(plots, panel, error):
    errors = plots("5_forecasts")[1]
    last = [dict(points(errors, name, panel))[15] for name in {t["name"] for t in errors["data"]}]
    assert last == pytest.approx([error] * 3, abs=1.5)
    assert np.ptp(last) < 2


def test_table_from_a_frame_finds_the_rates_that_the_lives_were_drawn_from():
    shown = [output.get("data", {}) for output in outputs(OWN_STUDY, "")]
    [plot] = [data[PLOTLY] for data in shown if PLOTLY in data]
    for panel, level in (("x", 1.2e-5), ("x2", 2e-5)):
        drawn = {x: -np.expm1(-1.2 * level * np.exp(0.1 * (x + 0.5))) for x in range(60, 91)}
        assert dict(points(plot, "table", panel)) == pytest.approx(drawn, rel=0.07)
