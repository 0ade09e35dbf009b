"""A base table projected by an improvement scale, and the scale that a table implies."""

import duckdb
import numpy as np
import pytest
from support import gompertz, grid

BASE = {"age": [59, 60, 61, 62, 63], "q": [0.01, 0.02, 0.03, 0.04, 1.0]}
SCALE = {
    "age": [60, 61, 60, 61, 60, 61],
    "year": [2012, 2012, 2013, 2013, 2014, 2014],
    "improvement": [0.05, 0.04, 0.01, -0.02, 0.03, 0.02],
}
FLAT = {"age": [60], "improvement": [0.01]}


def projected(sql, options="base_year := 2012", base=BASE, scale=SCALE):
    found = sql(f"select age, year, q from project_scale('b', 's', {options})", b=base, s=scale)
    return dict(zip(zip(found["age"], found["year"], strict=True), found["q"], strict=True))


def test_last_year_and_nearest_age_of_a_scale_serve_beyond_it(sql):
    q = projected(sql, "base_year := 2012, horizon := 4")
    assert {year for _, year in q} == set(range(2012, 2017))
    assert q[60, 2012] == 0.02
    assert q[59, 2016] == pytest.approx(0.01 * 0.99 * 0.97**3)
    assert q[62, 2016] == pytest.approx(0.04 * 1.02 * 0.98**3)
    assert q[63, 2016] == 1


def test_table_is_rolled_back_by_the_base_years_own_improvement(sql):
    q = projected(sql, "base_year := 2013, first_year := 2011, horizon := 0")
    assert [q[60, year] for year in (2011, 2012, 2013)] == pytest.approx(
        [0.02 / 0.99 / 0.95, 0.02 / 0.99, 0.02]
    )


def test_dated_table_gives_its_base_year_and_a_row_serves_its_group(sql):
    scale = {"age": [50, 61], "width": [11, 9], "improvement": [0.01, 0.02]}
    q = projected(sql, "first_year := 2001", BASE | {"year": [1999] * 5}, scale)
    assert min(year for _, year in q) == 2001
    assert (q[60, 2001], q[61, 2001]) == pytest.approx((0.02 * 0.99**2, 0.03 * 0.98**2))


def test_worsening_rate_is_held_at_one(sql):
    with pytest.warns(match="q would pass 1, first at age 60 in 2014"):
        q = projected(sql, base={"age": [60], "q": [0.9]}, scale=FLAT | {"improvement": [-0.1]})
    assert (q[60, 2013], q[60, 2020]) == pytest.approx((0.99, 1))


def test_improvement_is_a_key_of_the_table_and_a_scale_by_sex_gives_each_sex(sql):
    found = sql(
        "select improvement, sex, q from project_scale('b', 's', base_year := 2012) "
        "where year = 2013 order by all",
        b={"improvement": ["high", "low"], "age": [60, 60], "q": [0.1, 0.2]},
        s={"sex": ["F", "M"], "age": [60, 60], "Improvement": [0.01, 0.02]},
    )
    assert list(found["improvement"]) == ["high", "high", "low", "low"]
    assert found["q"] == pytest.approx([0.099, 0.098, 0.198, 0.196])


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"options": "horizon := 5"}, "set base_year"),
        ({"options": "base_year := 2010"}, "starts in 2012, but is needed from 2011"),
        ({"base": BASE | {"year": [2010] * 5}}, "the rates are of 2010"),
        ({"base": BASE | {"year": [2012] * 4 + [2013]}}, "keep the base year's rows"),
        ({"base": {"age": [60], "width": [5], "q": [0.1]}}, "split_age_groups"),
        ({"scale": {"age": [60, 65], "improvement": [0.01] * 2}}, "no improvement for age 61;"),
        ({"scale": SCALE | {"year": [2012, 2012, 2013, 2013, 2015, 2015]}}, "age 59 in 2014"),
        ({"scale": SCALE | {"width": [2] * 6}}, "overlap"),
        ({"scale": FLAT | {"improvement": [1.5]}}, "100% or more"),
        ({"scale": FLAT | {"improvement": [0.65]}}, "median improvement of 65%"),
        ({"scale": BASE}, "no improvement column"),
    ],
)
def test_projection_that_would_be_a_guess_is_refused(sql, change, cause):
    with pytest.raises(duckdb.Error, match=cause):
        projected(sql, **change)


def test_implied_scale_gives_the_table_back(sql):
    cells = grid(range(60, 70), range(2010, 2020))
    q = gompertz(**cells) * np.random.default_rng(0).uniform(0.97, 1.03, 100)
    found = sql(
        """with s as (from improvement_rates('t')), b as (from t where year = 2010)
        select q from project_scale('b', 's', horizon := 9) order by age, year""",
        t=cells | {"q": q},
    )
    assert found["q"] == pytest.approx(q, rel=1e-12)


def test_improvement_needs_a_rate_in_the_year_before(sql):
    table = {"age": [60] * 5, "year": [2000, 2001, 2003, 2004, 2005], "q": [0.1, 0.09, 0, 0, 0.1]}
    with pytest.warns(match="rises from 0"):
        found = sql("from improvement_rates('t')", t=table)
    assert list(found["year"]) == [2001, 2004]
    assert found["improvement"] == pytest.approx([0.1, 0])
    with pytest.raises(duckdb.Error, match="two successive years"):
        sql("from improvement_rates('t')", t=BASE)
