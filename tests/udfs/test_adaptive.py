"""The adaptive ratio to a reference, on deaths drawn from known tables."""

import numpy as np
import pytest
from support import gompertz, grid, parameters

pytestmark = pytest.mark.filterwarnings("error::qxdb.udfs.errors.MethodWarning")

AGES, EVERY_AGE = np.arange(55, 96), np.arange(20, 121)
TABLE = {"age": EVERY_AGE, "mu": gompertz(EVERY_AGE)}
FIT = "position_adaptive('c', 'r')"
RATIOS = {
    "flat": lambda age: 0.8 + 0 * age,
    "impaired": lambda age: 1 + 2 * np.exp(-(age - 55) / 15),
    "humped": lambda age: 0.85 + 0.35 * np.exp(-(((age - 72) / 8) ** 2)),
}


def portfolios(ratio, deaths, count=1):
    mu, lives = gompertz(AGES) * ratio(AGES), np.exp(-(((AGES - 65) / 16) ** 2))
    exposure = np.tile(deaths * lives / (lives @ mu), count)
    return {
        "plan": np.arange(count).repeat(len(AGES)),
        "age": np.tile(AGES, count),
        "deaths": np.random.default_rng(0).poisson(exposure * np.tile(mu, count)),
        "exposure": exposure,
    }


@pytest.mark.parametrize("shape", RATIOS)
@pytest.mark.parametrize(("deaths", "most_error"), [(1000, 0.08), (30_000, 0.02)])
def test_known_ratio_is_found_and_covered_and_the_deaths_add_up(sql, shape, deaths, most_error):
    cells = portfolios(RATIOS[shape], deaths, 30)
    found = sql(f"from {FIT} where age between 55 and 95 order by plan, age", c=cells, r=TABLE)
    truth = gompertz(cells["age"]) * RATIOS[shape](cells["age"])
    q, middle = -np.expm1(-truth), (cells["age"] >= 60) & (cells["age"] <= 90)
    assert np.sqrt(np.mean(np.log(found["mu"] / truth)[middle] ** 2)) < most_error
    assert ((found["q_lower"] < q) & (q < found["q_upper"]))[middle].mean() > 0.85
    expected = np.bincount(cells["plan"], cells["exposure"] * found["mu"])
    assert expected == pytest.approx(np.bincount(cells["plan"], cells["deaths"]))


def test_edf_is_how_far_the_fit_follows_each_death(sql):
    cells = portfolios(RATIOS["humped"], 3000)
    nudged = {name: np.tile(values, 42) for name, values in cells.items()}
    nudged |= {
        "plan": np.arange(42).repeat(41),
        "deaths": nudged["deaths"] + np.eye(42, 41).ravel(),
    }
    mu = sql(f"from {FIT} where age between 55 and 95 order by plan, age", c=nudged, r=TABLE)["mu"]
    expected = mu.reshape(42, 41) * cells["exposure"]
    edf = parameters(sql, "position_adaptive_parameters('c', 'r')", c=cells, r=TABLE)["edf"]
    assert edf == pytest.approx(np.trace(expected[:41] - expected[41]), rel=0.05)


@pytest.mark.parametrize(("deaths", "said"), [(0, "no death"), (5, "fewer than 10 deaths")])
def test_few_deaths_lean_on_the_reference_and_say_so_once(sql, deaths, said):
    cells = {"age": [70], "deaths": [deaths], "exposure": [2 / gompertz(70)]}
    with pytest.warns(match=said) as warned:
        found = sql(f"from {FIT} where age = 70", c=cells, r=TABLE)
    assert len(warned) == 1
    least, most = sorted([1, deaths / 2])
    assert least + 0.3 < found["mu"][0] / gompertz(70) < most - 0.2


@pytest.mark.parametrize("times", [0.01, 1, 200])
def test_ten_deaths_are_matched_whatever_the_reference_expects(sql, times):
    cells = {"age": [70], "deaths": [10], "exposure": [10 / times / gompertz(70)]}
    found = sql(f"from {FIT} where age = 70", c=cells, r=TABLE)
    assert found["mu"][0] == pytest.approx(times * gompertz(70))


def test_beyond_the_data_the_slope_stops_the_ratio_returns_to_one_and_doubt_grows(sql):
    cells = portfolios(lambda age: 2 * np.exp(-0.04 * (age - 75)), 30_000)
    cells = {name: values[AGES <= 80] for name, values in cells.items()}
    found = sql(f"from {FIT} order by age", c=cells, r=TABLE)
    ratio = dict(zip(EVERY_AGE, found["mu"] / TABLE["mu"], strict=True))
    assert ratio[55] < ratio[20] < 1.3 * ratio[55]
    assert ratio[120] == pytest.approx(1, abs=0.01)
    width = np.log(np.log1p(-found["q_upper"]) / np.log1p(-found["q_lower"]))
    assert (np.diff(width[EVERY_AGE <= 55]) < 0).all()
    assert (np.diff(width[(EVERY_AGE >= 80) & (EVERY_AGE <= 110)]) > 0).all()


def test_table_falls_with_age_only_where_the_deaths_demand_it(sql):
    stepped = {"age": AGES, "mu": gompertz(np.where(AGES == 71, 70.01, AGES))}
    found = sql(f"from {FIT} order by age", c=portfolios(RATIOS["impaired"], 1000), r=stepped)
    assert (np.diff(found["mu"]) >= 0).all()
    disabled = portfolios(lambda age: 1 + 12 * np.exp(-(age - 55) / 4), 30_000)
    mu = sql(f"from {FIT} where age in (55, 60) order by age", c=disabled, r=TABLE)["mu"]
    assert mu[1] / mu[0] == pytest.approx(np.exp(0.5) * (1 + 12 * np.exp(-1.25)) / 13, rel=0.1)


def test_age_groups_and_cohorts_are_positioned(sql):
    ages, width = np.arange(50, 95, 5), np.r_[[5.0] * 8, np.inf]
    groups = {"age": ages, "width": width, "mu": gompertz(ages + 2)}
    place = grid(AGES, [2010, 2011])
    cohorts = {"age": place["age"], "cohort": place["year"] - place["age"], "mu": gompertz(**place)}
    for table in (groups, cohorts):
        cells = {name: values for name, values in table.items() if name != "mu"}
        cells |= {"deaths": 15_000 * table["mu"], "exposure": np.full(len(table["mu"]), 1e4)}
        found = sql(f"from {FIT} order by age, year", c=cells, r=table)
        assert found["mu"] == pytest.approx(1.5 * table["mu"], rel=0.02)


def test_interval_of_the_reserve_covers_the_true_one(sql):
    """The true reserve is summed here, from the table that the deaths were drawn from."""
    ratio, place = RATIOS["humped"], grid(range(55, 111), [2010])
    cells = portfolios(ratio, 3000, 20)
    recipe = {"fit": "position_adaptive", "closure": "close_kannisto", "year": 2010}
    recipe |= {"fit_options": "{}", "closure_options": '{"fit_from": 85, "replace_from": 100}'}
    found = sql(
        "from estimation_risk('c', 'r', 'f', draws := 60, extend := true) "
        "where quantity = 'reserve'",
        c=cells | {name: [value] * len(cells["age"]) for name, value in recipe.items()},
        r=place | {"mu": gompertz(**place)},
        f={"age": [65], "year": [2010], "amount": [1.0]},
    )
    ages = np.arange(65, 120)
    truth = 1 + np.exp(-np.cumsum(gompertz(ages) * ratio(ages))).sum()
    assert ((found["lower"] < truth) & (truth < found["upper"])).mean() >= 0.8
    assert found["cv"].mean() == pytest.approx(found["estimate"].std() / truth, rel=0.4)
