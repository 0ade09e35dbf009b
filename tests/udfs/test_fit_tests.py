"""Residuals, and the tests of fit: the paper's figures, and their size and power by simulation."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import optimize, special, stats
from support import AGES, REFERENCE, YEARS, drawn_cells, gompertz, grid, parameters

TESTS = "chi_square", "deviance", "runs", "signs", "smr", "wilcoxon"
# Tomas & Planchet have ages 30 to 95 in 2007 to 2009: 198 cells, here in the order of the runs.
PAPER = {"age": np.tile(np.arange(30, 96), 3), "year": np.repeat([2007, 2008, 2009], 66)}


def on_the_papers_cells(sql, statistic, excess):
    cells = PAPER | {"deaths": 1000.0 + excess, "exposure": np.full(198, 1e5)}
    found = sql(
        f"from validate_fit('cells', 'rates') where statistic = '{statistic}'",
        cells=cells,
        rates=PAPER | {"mu": np.full(198, 0.01)},
    )
    return found["value"][0], found["p_value"][0]


def test_signs_and_runs_are_those_of_the_papers_first_table(sql):
    lengths = np.ones(60, dtype=int)
    lengths[:2] = 92 - 29, 106 - 29
    excess = np.repeat(np.tile([5, -5], 30), lengths)
    assert on_the_papers_cells(sql, "signs", excess) == pytest.approx((0.9239, 0.3556), abs=1e-4)
    assert on_the_papers_cells(sql, "runs", excess) == pytest.approx((-5.6577, 0), abs=1e-4)


def test_wilcoxon_is_that_of_the_papers_first_table(sql):
    ranks = np.arange(1, 199)
    positive = (ranks >= 114) | (ranks == 24)
    assert ranks[positive].sum() == 13284
    found = on_the_papers_cells(sql, "wilcoxon", np.where(positive, ranks, -ranks))
    assert found == pytest.approx((4.2523, 0), abs=1e-4)


@pytest.mark.parametrize(("deviance", "p"), [(235.95, 0.0336), (218.15, 0.1554), (194.17, 0.5636)])
def test_likelihood_ratio_has_the_papers_p_values(sql, deviance, p):
    excess = optimize.brentq(lambda d: 396 * special.kl_div(1000 + d, 1000) - deviance, 0, 100)
    found = on_the_papers_cells(sql, "deviance", np.full(198, excess))
    assert found == pytest.approx((deviance, p), abs=1e-4)


def rejections(sql, exposure, multiple=1.0, options="", ages=AGES, draws=500, binomial=False):
    """For each test: the share of the draws that it rejects at 5%, and that it cautions of."""
    place, random = grid(ages, YEARS[:4]), np.random.default_rng(1)
    mu = gompertz(**place)
    cells = {name: np.tile(values, draws) for name, values in place.items()}
    real = np.tile(mu * multiple, draws)
    cells |= {"draw": np.arange(draws).repeat(len(mu)), "exposure": np.full(len(real), exposure)}
    cells["initial_exposure"] = cells["exposure"]
    cells["deaths"] = random.poisson(exposure * real)
    if binomial:
        cells["deaths"] = random.binomial(int(exposure), -np.expm1(-real))
    # Liddell's test looks in the direction observed, so each side has half the level.
    found = sql(
        f"""
        select statistic, avg((p_value < if(statistic = 'smr', 0.025, 0.05))::integer) as rejected,
            avg((caution is not null)::integer) as cautioned
        from validate_fit('cells', 'rates'{options}) where statistic in {TESTS} group by all
        """,
        cells=cells,
        rates=place | {"mu": mu},
    )
    names = found.pop("statistic")
    return [dict(zip(names, shares, strict=True)) for shares in found.values()]


@pytest.mark.parametrize("likelihood", ["poisson", "binomial"])
def test_each_test_rejects_a_true_table_at_about_its_level(sql, likelihood):
    options, binomial = f", likelihood := '{likelihood}'", likelihood == "binomial"
    rejected, cautioned = rejections(sql, 5000.0, options=options, binomial=binomial)
    assert rejected == pytest.approx(dict.fromkeys(TESTS, 0.05), abs=0.028)
    assert not any(cautioned.values())


@pytest.mark.parametrize("multiple", [0.8, 1.2])
def test_each_test_but_runs_rejects_a_table_that_is_20_percent_off(sql, multiple):
    rejected, _ = rejections(sql, 2000.0, multiple, draws=50)
    assert min(rejected[test] for test in TESTS if test != "runs") > 0.95


def test_runs_reject_a_table_that_is_20_percent_off_one_way_and_then_the_other(sql):
    tilt = np.where(grid(AGES, YEARS[:4])["age"] < 75, 1.2, 0.8)
    assert rejections(sql, 5000.0, tilt, draws=50)[0]["runs"] > 0.95


def test_sparse_cells_mislead_the_tests_that_caution_of_it_and_pooling_mends_them(sql):
    sparse = {"exposure": 60.0, "ages": np.arange(30, 95), "draws": 400}
    rejected, cautioned = rejections(sql, **sparse)
    misled = {test for test in TESTS if not 0.015 < rejected[test] < 0.09}
    assert misled == {test for test in TESTS if cautioned[test]} == set(TESTS) - {"smr"}

    rejected, cautioned = rejections(sql, **sparse, options=", pool := true")
    assert rejected == pytest.approx(dict.fromkeys(TESTS, 0.05), abs=0.035)
    assert not any(cautioned.values())
    rejected, _ = rejections(sql, **sparse | {"draws": 50}, multiple=1.2, options=", pool := true")
    assert min(rejected[test] for test in ("chi_square", "smr", "wilcoxon")) > 0.6


def test_residuals_are_those_of_statsmodels(sql):
    cells = drawn_cells(AGES, YEARS, multiple=1.1)
    cells["initial_exposure"] = cells["exposure"] + 30
    q, deaths, lives = -np.expm1(-REFERENCE["mu"]), cells["deaths"], cells["initial_exposure"]
    for likelihood, family, size, rate in (
        ("poisson", sm.families.Poisson(), cells["exposure"], REFERENCE["mu"]),
        ("binomial", sm.families.Binomial(), lives, q),
    ):
        found = sql(
            f"from residuals('c', 'r', '{likelihood}', level := 0.9) order by age, year",
            c=cells,
            r=REFERENCE,
        )
        deviation = np.sqrt(size * family.variance(rate))
        assert found["response"] == pytest.approx(deaths / size - rate)
        assert found["pearson"] == pytest.approx((deaths - size * rate) / deviation)
        assert found["deviance"] == pytest.approx(family.resid_dev(deaths / size, rate, size))
        lower, upper = stats.norm.interval(0.9, size * rate, deviation)
        assert found["expected_lower"] == pytest.approx(lower)
        assert found["relative_error"] == pytest.approx((upper - lower) / 2 / (size * rate))


def test_loess_is_a_tricube_line_along_the_ages_of_each_year(sql):
    found = sql(
        "from residuals('c', 'r') where year = 2008 order by age",
        c=drawn_cells(AGES, YEARS),
        r=REFERENCE,
    )
    away = found["age"] - 72.0
    weights = (1 - (np.abs(away) / np.sort(np.abs(away))[14]).clip(max=1) ** 3) ** 3
    level = np.polyfit(away, found["pearson"], 1, w=np.sqrt(weights))[1]
    assert found["pearson_loess"][away == 0] == pytest.approx(level)


def test_residuals_by_year_sum_the_ages_and_the_band_holds_the_deaths(sql):
    cells = drawn_cells(AGES, YEARS)
    found = sql("from residuals('c', 'r', sum_over := 'age') order by year", c=cells, r=REFERENCE)
    deaths, mean = (v.reshape(30, 8).sum(axis=0) for v in (cells["deaths"], 2000 * REFERENCE["mu"]))
    assert found["pearson"] == pytest.approx((deaths - mean) / np.sqrt(mean))
    assert found["age"].mask.all()
    overall = parameters(sql, "residuals_parameters('c', 'r')", c=cells, r=REFERENCE)
    assert overall["outside_band"] == pytest.approx(0.05, abs=0.03)
