"""The effect of duration, on portfolios simulated from a known one."""

import duckdb
import numpy as np
import pytest

from qxdb.udfs.errors import MethodWarning

NONE = np.ones(15)
FIVE_YEARS = np.minimum(0.5 + 0.1 * np.arange(15), 1)


def portfolio(effect, deaths, draws=1, seed=0):
    """Mortality improves and has a bad year, and a lighter product is sold only of late."""
    axes = np.arange(draws), np.arange(55, 75, 4), np.arange(15), np.arange(2008, 2020), [0, 1]
    draw, issue_age, duration, year, stratum = (v.ravel() for v in np.meshgrid(*axes))
    age, exposure = issue_age + duration, np.where(stratum, 3.0 * (year - duration > 2014), 1)
    mu = np.exp(0.1 * (age - 110) - 0.03 * (year - 2010) + 0.3 * (year == 2019) - 0.5 * stratum)
    exposure *= deaths * draws / (exposure @ mu)
    died = np.random.default_rng(seed).poisson(exposure * mu * effect[duration])
    place = {"issue_age": issue_age, "duration": duration, "age": age, "year": year}
    return place | {"draw": draw, "stratum": stratum, "deaths": died, "exposure": exposure}


def found(sql, cells, options=""):
    return sql(f"from find_selection('c'{options}) order by draw, duration", c=cells)


def test_known_effect_and_its_length_are_recovered(sql):
    fits = found(sql, portfolio(FIVE_YEARS, 30_000, draws=10))
    true = FIVE_YEARS[fits["duration"]]
    assert fits["factor"].reshape(10, 15).mean(axis=0) == pytest.approx(FIVE_YEARS, abs=0.025)
    assert 4 <= np.median(fits["select_years"]) <= 6
    assert (fits["factor"][fits["duration"] >= fits["select_years"]] == 1).all()
    assert ((fits["factor_lower"] <= true) & (true <= fits["factor_upper"]))[true < 1].mean() > 0.8


def test_trend_and_new_product_do_not_pass_for_selection(sql):
    cells = portfolio(NONE, 5000, draws=60)
    fits = found(sql, cells)
    p_values = fits["p_value"][fits["duration"] == 0]
    assert (p_values < 0.01).sum() <= 2
    assert 0.35 < np.median(p_values) < 0.75
    assert (fits["factor"][fits["p_value"] > 0.01] == 1).all()
    unaware = found(sql, {c: v for c, v in portfolio(NONE, 20_000).items() if c != "stratum"})
    assert unaware["p_value"][0] < 1e-4


def test_shock_that_the_deaths_demand_is_not_smoothed_away(sql):
    shock = np.r_[[0.3] * 6, 2.5, [1] * 8]
    assert found(sql, portfolio(shock, 30_000))["factor"] == pytest.approx(shock, rel=0.15)


def test_effect_that_does_not_fade_is_a_warning(sql):
    with pytest.warns(MethodWarning) as told:
        found(sql, portfolio(FIVE_YEARS, 30_000), ", longest := 3")
    unfinished, misfit = (str(warning.message) for warning in told)
    assert "may not have faded" in unfinished
    assert "do not fit: at duration 3" in misfit


def test_lives_that_all_enter_together_cannot_tell_duration_from_time(sql):
    cells = portfolio(FIVE_YEARS, 500_000)
    closed = {c: v[cells["year"] - cells["duration"] == 2008] for c, v in cells.items()}
    assert found(sql, closed)["select_years"][0] == 0


def test_few_deaths_give_no_test(sql):
    fits = found(sql, portfolio(FIVE_YEARS, 8))
    assert fits["p_value"].mask.all()
    assert (fits["factor"] == 1).all()


def test_equal_amounts_in_any_order_give_the_result_by_lives(sql):
    cells = portfolio(FIVE_YEARS, 3000)
    amounts = {f"{name}_amount": 250 * cells[name] for name in ("deaths", "exposure")}
    amounts["exposure_amount_squared"] = 250**2 * cells["exposure"]
    backward = {name: values[::-1] for name, values in (cells | amounts).items()}
    by_lives, by_amounts = found(sql, cells), found(sql, backward, ", weights := 'amounts'")
    assert by_amounts["factor_upper"] == pytest.approx(by_lives["factor_upper"])
    assert by_amounts["expected"] == pytest.approx(250 * by_lives["expected"])
    assert (found(sql, backward)["factor"] == by_lives["factor"]).all()


def test_cells_with_no_duration_are_refused(sql):
    cells = {name: v for name, v in portfolio(NONE, 100).items() if name != "duration"}
    with pytest.raises(duckdb.Error, match="has no duration column"):
        found(sql, cells)
