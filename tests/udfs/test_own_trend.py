"""The adaptive ratio's slope in time, on deaths from tables whose trend is known."""

import numpy as np
import pytest
import statsmodels.api as sm
from support import gompertz, grid, parameters

pytestmark = pytest.mark.filterwarnings("error::qxdb.udfs.errors.MethodWarning")

AGES, SLOPE = np.arange(60, 96), -0.015
PLACE = grid(range(55, 111), range(2008, 2031))
TABLE = PLACE | {"mu": gompertz(PLACE["age"])}


def book(deaths, first=2010, slope=SLOPE, books=None):
    """Ten years, whose ratio reaches 0.8 at their end. One book has the mean deaths themselves."""
    cells = grid(AGES, range(first, first + 10))
    mu = 0.8 * gompertz(cells["age"]) * np.exp(slope * (cells["year"] + 0.5 - first - 10))
    lives = np.exp(-(((cells["age"] - 65) / 16) ** 2))
    cells["exposure"] = deaths * lives / (lives @ mu)
    cells["deaths"] = cells["exposure"] * mu
    if books:
        cells = {name: np.tile(values, books) for name, values in cells.items()}
        cells["plan"] = np.arange(books).repeat(len(mu))
        cells["deaths"] = np.random.default_rng(0).poisson(cells["deaths"])
    return cells


def ratios(sql, cells, options=""):
    """To the reference at 75, by year."""
    call = f"position_adaptive('c', 'r', trend := true{options})"
    found = sql(f"from {call} where age = 75", c=cells, r=TABLE)
    return dict(zip(found["year"], found["mu"] / gompertz(75), strict=True))


def test_trend_runs_to_the_end_of_the_last_year_and_stops(sql):
    found = ratios(sql, book(100_000))
    assert found[2019] == pytest.approx(0.8 * np.exp(-SLOPE / 2), rel=0.003)
    assert found[2020] == pytest.approx(0.8, rel=0.003)
    assert found[2030] == pytest.approx(found[2020])
    assert found[2008] == pytest.approx(0.8 * np.exp(-10 * SLOPE), rel=0.003)


def test_slope_of_many_deaths_is_that_of_a_poisson_regression(sql):
    cells = book(50_000, books=1)
    design = np.column_stack([np.ones(len(cells["year"])), cells["year"] - 2015])
    expected = cells["exposure"] * gompertz(cells["age"])
    plain = sm.GLM(cells["deaths"], design, sm.families.Poisson(), exposure=expected).fit()
    call = "position_adaptive_parameters('c', 'r', trend := true)"
    assert parameters(sql, call, c=cells, r=TABLE)["slope"] == pytest.approx(plain.params[1], 0.05)


def test_study_that_ends_in_june_stops_its_trend_then(sql):
    cells = book(100_000)
    is_last = cells["year"] == 2019
    cells["exposure"] = cells["exposure"] * np.where(is_last, 0.5, 1)
    cells["deaths"] = cells["deaths"] * np.where(is_last, 0.5 * np.exp(-SLOPE / 4), 1)
    found = ratios(sql, cells, ", last_day := date '2019-06-30'")
    assert found[2020] == pytest.approx(0.8 * np.exp(-SLOPE / 2), rel=0.003)


def test_parallelograms_lie_half_a_year_later_than_squares(sql):
    cells = grid(AGES, range(2009, 2020))
    # The first and the last are triangles, cut at the study's dates.
    time = np.interp(cells["year"], [2009, 2010, 2018, 2019], [2010.33, 2011, 2019, 2019.67])
    cells["exposure"] = np.where(np.isin(cells["year"], [2009, 2019]), 5e3, 1e4)
    cells["deaths"] = cells["exposure"] * gompertz(cells["age"]) * np.exp(SLOPE * (time - 2020))
    found = ratios(sql, cells, ", along := 'cohort'")
    assert [found[2015], found[2020]] == pytest.approx([np.exp(-4 * SLOPE), 1], rel=0.004)


def test_reference_by_age_alone_gives_the_level_of_the_studys_end(sql):
    static = {"age": AGES, "mu": gompertz(AGES)}
    found = sql("from position_adaptive('c', 'r', trend := true)", c=book(100_000), r=static)
    assert found["mu"] == pytest.approx(0.8 * gompertz(found["age"]), rel=0.004)


@pytest.mark.parametrize("first", [2013, 2015])
def test_pandemic_years_keep_their_deaths_and_set_neither_slope_nor_level(sql, first):
    calm = book(100_000, first)
    struck = calm | {
        "deaths": calm["deaths"] * np.where(np.isin(calm["year"], [2020, 2021]), 1.2, 1)
    }
    before, after = ratios(sql, calm), ratios(sql, struck)
    assert after[2026] == pytest.approx(before[2026])
    assert after[2026] == pytest.approx(0.8, rel=0.01)
    assert after[2020] == pytest.approx(1.2 * before[2020], rel=0.002)
    assert (
        ratios(sql, struck, ", exclude_years := [], late_deaths := false")[2026]
        > 1.05 * after[2026]
    )


def test_study_of_little_but_pandemic_years_takes_its_level_from_them_and_warns(sql):
    cells = book(3000, 2013, slope=0)
    cells = {name: values[cells["year"] >= 2020] for name, values in cells.items()}
    with pytest.warns(match="too few deaths are outside exclude_years"):
        found = ratios(sql, cells)
    assert [found[2020], found[2025]] == pytest.approx([0.8, 0.8], rel=0.01)


def test_deaths_missing_from_the_last_year_do_not_pass_for_a_trend(sql):
    def lacking(share):
        cells = book(10_000, slope=0)
        return cells | {"deaths": cells["deaths"] * np.where(cells["year"] == 2019, 1 - share, 1)}

    with pytest.warns(match="left out of the fit; set notification_delay"):
        found = ratios(sql, lacking(0.2))
    assert [found[2019], found[2020]] == pytest.approx([0.8, 0.8], rel=0.003)
    told = ratios(sql, lacking(0.04), ", late_deaths := true")
    assert told[2020] == pytest.approx(0.8, rel=0.003)
    assert ratios(sql, lacking(0.2), ", late_deaths := false")[2020] < 0.77


def test_small_book_follows_its_trend_in_part(sql):
    assert 0.8 < ratios(sql, book(600))[2020] < 0.98 * 0.8 * np.exp(-5 * SLOPE)


def test_intervals_of_the_rates_and_of_an_annuity_include_the_error_of_the_slope(sql):
    cells, ages = book(5000, books=30), np.arange(65, 120)
    options = '{"trend": true, "late_deaths": false}'
    recipe = {"fit": "position_adaptive", "fit_options": options, "closure": "close_kannisto"}
    recipe["closure_options"] = '{"fit_from": 85, "replace_from": 100}'
    table = {name: values[TABLE["year"] <= 2020] for name, values in TABLE.items()}
    found = sql(
        "from estimation_risk('c', 'r', 'f', draws := 40, extend := true) "
        "where quantity = 'reserve'",
        c=cells | {name: [value] * len(cells["age"]) for name, value in recipe.items()},
        r=table,
        f={"age": [65], "year": [2020], "amount": [1.0]},
    )
    truth = 1 + np.exp(-np.cumsum(0.8 * gompertz(ages))).sum()
    assert ((found["lower"] < truth) & (truth < found["upper"])).mean() >= 0.85
    assert found["cv"].mean() == pytest.approx(found["estimate"].std() / truth, rel=0.3)

    call = "position_adaptive('c', 'r', trend := true, late_deaths := false)"
    rates = sql(f"from {call} where age = 75 and year = 2020", c=cells, r=table)
    width = np.log(np.log1p(-rates["q_upper"]) / np.log1p(-rates["q_lower"])).mean()
    assert width / 2 / 1.96 == pytest.approx(np.log(rates["mu"]).std(), rel=0.3)
