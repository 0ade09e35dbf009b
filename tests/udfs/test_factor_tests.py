"""The tests on large groups, and the limit on amounts, on misfits that are planted."""

import numpy as np
import pytest
from scipy import stats
from support import gompertz, grid

PLACE = grid(range(60, 90), range(2010, 2020))
AGE, YEAR = PLACE["age"], PLACE["year"]
TABLE = PLACE | {"mu": gompertz(AGE)}
EXPOSURE = np.full(len(AGE), 600.0)
MEAN = EXPOSURE * TABLE["mu"]


def results(sql, cells, options=""):
    found = sql(f"from validate_factors('c', 't'{options})", c=cells, t=TABLE)
    return {
        name: {column: values[at] for column, values in found.items()}
        for at, name in enumerate(found["statistic"])
    }


def failed(found):
    return {name for name, row in found.items() if row["p_value"] < 0.01}


@pytest.mark.parametrize(
    ("ratio", "fails"),
    [
        (1, set()),
        (1.1, {"total"}),
        (np.exp(-0.015 * (YEAR - 2014.5)), {"trend"}),
        (1 + 0.2 * (YEAR == 2014), {"by_year"}),
        (np.where(AGE < 70, 1.2, 0.98), {"by_age"}),
    ],
)
def test_planted_misfit_fails_its_own_test_alone(sql, ratio, fails):
    assert failed(results(sql, PLACE | {"deaths": MEAN * ratio, "exposure": EXPOSURE})) == fails


def test_trend_gives_its_slope_and_the_ratio_at_the_studys_end(sql):
    cells = PLACE | {"deaths": MEAN * np.exp(-0.02 * (YEAR - 2014.5)), "exposure": EXPOSURE}
    row = results(sql, cells)["trend"]
    assert [row["value"], row["ratio"]] == pytest.approx([-0.02, np.exp(-0.1)], rel=0.002)


def test_pandemic_and_missing_deaths_fail_by_year_and_do_not_pass_for_a_trend(sql):
    for ratio, options in ((1.3, ", exclude_years := [2019]"), (0.7, "")):
        cells = PLACE | {"deaths": MEAN * np.where(YEAR == 2019, ratio, 1), "exposure": EXPOSURE}
        assert failed(results(sql, cells, options)) - {"total"} == {"by_year"}


def test_by_a_key_it_is_the_likelihood_ratio_test(sql):
    cells = {name: np.tile(values, 2) for name, values in PLACE.items()}
    cells |= {"product": np.repeat(["A", "B"], len(AGE)), "exposure": np.tile(EXPOSURE, 2)}
    cells["deaths"] = np.r_[MEAN, 1.04 * MEAN]
    plain = stats.power_divergence([MEAN.sum(), 1.04 * MEAN.sum()], lambda_="log-likelihood")
    row = results(sql, cells, ", across := ['product']")["by_product"]
    assert [row["value"], row["p_value"]] == pytest.approx(list(plain))


def test_few_deaths_give_a_caution_and_no_test(sql):
    found = results(sql, PLACE | {"deaths": MEAN / 200, "exposure": EXPOSURE / 1000})
    assert all(row["caution"].startswith("too few deaths") for row in found.values())


def by_amounts(books):
    """Log-normal amounts with a mean of 1, which have no bearing on mortality."""
    random = np.random.default_rng(0)
    deaths = random.poisson(np.tile(MEAN / 5, books))
    cell = np.repeat(np.arange(len(deaths)), deaths)
    amounts, exposure = random.lognormal(-0.32, 0.8, len(cell)), np.tile(EXPOSURE / 5, books)
    return {name: np.tile(values, books) for name, values in PLACE.items()} | {
        "plan": np.arange(books).repeat(len(AGE)),
        "deaths_amount": np.bincount(cell, amounts, len(deaths)),
        "deaths_amount_squared": np.bincount(cell, amounts**2, len(deaths)),
        "exposure_amount": exposure,
        "exposure_amount_squared": exposure * np.exp(0.64),
    }


def test_true_table_fails_each_test_by_amounts_about_as_often_as_it_should(sql):
    found = sql(
        "select avg((p_value < 0.05)::integer) as share "
        "from validate_factors('c', 't', weights := 'amounts') group by statistic",
        c=by_amounts(300),
        t=TABLE,
    )
    assert found["share"] == pytest.approx([0.05] * 4, abs=0.035)


def fitted(sql, cells, weights):
    call = f"position_adaptive('c', 't', weights := '{weights}')"
    return sql(f"from {call} order by age, year", c=cells, t=TABLE)["mu"]


def test_limit_leaves_ordinary_amounts_as_they_are(sql):
    cells = by_amounts(1)
    assert fitted(sql, cells, "limited_amounts") == pytest.approx(fitted(sql, cells, "amounts"))


@pytest.mark.parametrize(("years", "dies"), [(10, False), (4.5, True), (0.003, True)])
def test_one_huge_amount_does_not_set_a_table_whose_amounts_are_limited(sql, years, dies):
    plain, amount = by_amounts(1), 1e4
    lived = (YEAR - AGE == 1935) * (years - (YEAR - 2010)).clip(0, 1)
    died = dies * (np.arange(len(AGE)) == np.flatnonzero(lived)[-1])
    cells = dict(plain)
    for name, count in (("deaths", died), ("exposure", lived)):
        cells[f"{name}_amount"] = plain[f"{name}_amount"] + count * amount
        cells[f"{name}_amount_squared"] = plain[f"{name}_amount_squared"] + count * amount**2
    usual = fitted(sql, plain, "amounts")
    assert fitted(sql, cells, "limited_amounts") == pytest.approx(usual, rel=0.03)
    assert fitted(sql, cells, "amounts") != pytest.approx(usual, rel=0.3)
