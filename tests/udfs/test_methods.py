"""Each method, against a closed form, another library, a plain calculation or a known truth."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats
from statsmodels.sandbox.stats.runs import runstest_1samp
from support import AGES, REFERENCE, YEARS, drawn_cells, grid


def test_hoem_interval_is_the_exact_poisson_one(sql):
    found = sql(
        "from crude_hoem('cells', level := 0.9) order by age",
        cells={"age": [60, 61], "deaths": [0, 7], "exposure": [50, 50]},
    )
    lower, upper = (-50 * np.log1p(-found[limit]) for limit in ("q_lower", "q_upper"))
    assert lower[0] == 0
    assert stats.poisson.sf(6, lower[1]) == pytest.approx(0.05)
    assert stats.poisson.cdf([0, 7], upper) == pytest.approx(0.05)


def test_life_expectancy_under_a_constant_force_has_its_closed_form(sql):
    rates = {"age": np.arange(101), "mu": [0.05] * 100 + [np.inf]}
    found = sql("from life_table('rates') where age = 0", rates=rates)
    assert found["e_complete"] == pytest.approx([(1 - np.exp(-5)) / 0.05])
    assert found["e_curtate"] == pytest.approx([(1 - np.exp(-5)) / np.expm1(0.05)])


def test_cohort_that_runs_off_the_table_has_no_life_expectancy(sql):
    rates = grid([0, 1], [2000, 2001]) | {"q": [0.1, 0.2, 1, 1]}
    found = sql(
        "from life_table('rates', along := 'cohort') where age = 0 order by year", rates=rates
    )
    assert found["e_curtate"].tolist() == [pytest.approx(0.9), None]


def validation(sql, cells, rates, options=""):
    found = sql(f"from validate_fit('cells', 'rates'{options})", cells=cells, rates=rates)
    return {
        n: (v, p)
        for n, v, p in zip(found["statistic"], found["value"], found["p_value"], strict=True)
    }


def test_validation_agrees_with_scipy_and_statsmodels(sql):
    cells = drawn_cells(AGES, YEARS)
    found = validation(sql, cells, REFERENCE, ", parameters := 2")
    deaths, expected = cells["deaths"], 2000 * REFERENCE["mu"]
    residual = (deaths - expected) / 2000
    chi_square = stats.power_divergence(deaths, expected * deaths.sum() / expected.sum())
    assert found["chi_square"][0] == pytest.approx(chi_square.statistic, rel=0.02)
    deviance = sm.families.Poisson().deviance(deaths, expected)
    assert found["deviance"] == pytest.approx((deviance, stats.chi2.sf(deviance, len(deaths) - 2)))
    wilcoxon = stats.wilcoxon(residual, correction=True, method="approx")
    assert found["wilcoxon"][1] == pytest.approx(wilcoxon.pvalue)
    by_year = residual[np.lexsort((cells["age"], cells["year"]))]
    assert found["runs"] == pytest.approx(runstest_1samp(by_year, cutoff=0, correction=False))
    exact = min(
        stats.poisson.cdf(deaths.sum(), expected.sum()),
        stats.poisson.sf(deaths.sum() - 1, expected.sum()),
    )
    assert found["smr"] == pytest.approx((deaths.sum() / expected.sum(), exact), rel=1e-3)


def test_signs_and_runs_reproduce_the_figures_of_tomas_and_planchet(sql):
    # 92 positive and 106 negative residuals, in 60 runs.
    signs = np.r_[np.tile([1, -1], 29), np.ones(63), -np.ones(77)]
    cells = grid([60], np.arange(1800, 1998)) | {
        "deaths": 10 + signs,
        "exposure": np.full(198, 100),
    }
    found = validation(sql, cells, {"age": [60], "mu": [0.1]})
    assert found["signs"] == pytest.approx((0.9239, 0.3556), abs=1e-4)
    assert found["runs"][0] == pytest.approx(-5.6577, abs=1e-4)


def test_binomial_validation_pairs_q_with_initial_exposure(sql):
    cells = {
        "age": [60, 61],
        "deaths": [12, 5],
        "exposure": [90, 40],
        "initial_exposure": [100, 50],
    }
    found = validation(sql, cells, {"age": [60, 61], "q": [0.1, 0.2]}, ", likelihood := 'binomial'")
    family, lives = sm.families.Binomial(), np.array([100, 50])
    deviance = family.deviance(np.array([0.12, 0.1]), np.array([0.1, 0.2]), var_weights=lives)
    assert found["deviance"][0] == pytest.approx(deviance)
    assert found["chi_square"][0] == pytest.approx(2**2 / 9 + 5**2 / 8)


@pytest.mark.parametrize(
    ("conversion", "q"), [("midpoint", [0.2 / 1.1, 1]), ("identity", [0.2, 1])]
)
def test_hoem_converts_its_rate_in_other_ways(sql, conversion, q):
    cells = {"age": [60, 61], "deaths": [2, 3], "exposure": [10, 1]}
    found = sql(f"from crude_hoem('cells', conversion := '{conversion}') order by age", cells=cells)
    assert found["q"] == pytest.approx(q)
    assert found["q"] == pytest.approx(1 - np.exp(-found["mu"]))


def test_binomial_interval_is_the_exact_one_and_a_late_entrant_gives_1(sql):
    cells = {
        "age": [1, 2, 3, 4, 5],
        "deaths": [0, 7, 9, 1, 0],
        "initial_exposure": [20, 50, 9, 0.4, 0],
    }
    found = sql("from crude_binomial('cells') order by age", cells=cells)
    for row, (deaths, lives) in enumerate([(0, 20), (7, 50), (9, 9), (1, 1)]):
        exact = stats.binomtest(deaths, lives).proportion_ci()
        assert (found["q_lower"][row], found["q_upper"][row]) == pytest.approx(exact)
    assert found["q"].tolist() == [0, 0.14, 1, 1, None]


def test_actual_over_expected_by_bands_says_what_it_leaves_out(sql):
    cells = grid([58, 61, 64, 70], [2000, 2001]) | {"deaths": [1, 2, 300, 400, 250, 250, 5, 6]}
    cells["exposure"] = np.full(8, 10_000)
    rates = {"age": [61, 64, 70], "mu": [0.02, 0.03, 0.001]}
    found = sql(
        "from actual_expected('cells', 'rates', age_bands := [60, 65]) order by age",
        cells=cells,
        rates=rates,
    )
    assert found["age"].tolist() == [58, 60, 65]
    assert found["width"].tolist() == [2, 5, np.inf]
    assert found["ratio"].tolist() == [None, pytest.approx(1.2), pytest.approx(0.55)]
    assert found["deaths_not_covered"].tolist() == [3, 0, 0]
    assert found["credibility"][1:].tolist() == pytest.approx([1, np.sqrt(11 / 1082.2)], rel=1e-4)
    assert found["ratio_upper"][2] == pytest.approx(stats.chi2.ppf(0.975, 24) / 2 / 20)

    yearly = sql(
        "from actual_expected('cells', 'rates', 10, year_bands := 1) where age = 60 order by year",
        cells=cells,
        rates=rates,
    )
    assert (yearly["year"].tolist(), yearly["actual"].tolist()) == ([2000, 2001], [550, 650])
