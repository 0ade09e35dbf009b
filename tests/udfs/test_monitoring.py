"""The rule by which a table is said to hold."""

import numpy as np
import pytest
from scipy import stats

LONG = 1e9
"""So many years that good and bad ones count for nothing."""


def judged(sql, **columns):
    size = len(columns["actual"])
    columns = {
        name: np.broadcast_to(values, size).astype(float) for name, values in columns.items()
    }
    return sql("from monitor_deaths('periods')", periods={"period_number": range(size)} | columns)


def test_counts_have_poissons_limits_and_chances(sql):
    found = judged(sql, actual=[40, 80], expected=50, period_years=LONG)
    garwood = stats.chi2.ppf([0.025, 0.975], [2 * 120, 2 * 121]) / 2 / 100
    assert [found["cumulative_lower"][1], found["cumulative_upper"][1]] == pytest.approx(
        garwood, rel=1e-3
    )
    mid_p = stats.poisson.cdf([39, 40], 50).mean()
    assert found["standard_errors"][0] == pytest.approx(stats.norm.ppf(mid_p), abs=0.02)
    assert 100 * found["alarm_above"][1] == pytest.approx(stats.poisson.isf(0.00135, 100), abs=1)


def test_verdict_waits_for_five_deaths_and_then_follows_the_deaths_so_far(sql):
    found = judged(sql, actual=[0, 100, 68, 55], expected=[2, 98, 100, 100], period_years=LONG)
    assert list(found["verdict"]) == ["too early", "holds", "watch", "fails"]


def test_one_hard_winter_does_not_fail_the_table_of_a_large_book(sql):
    winter = {"actual": [106_000], "expected": 100_000}
    assert judged(sql, **winter, period_years=0.25)["verdict"][0] == "holds"
    assert judged(sql, **winter, period_years=LONG)["verdict"][0] == "fails"


@pytest.mark.parametrize(("ratio", "least", "most"), [(1, 0, 0.05), (0.8, 0.8, 1)])
def test_twenty_looks_by_amounts_seldom_fail_a_true_table_and_mostly_a_wrong_one(
    sql, ratio, least, most
):
    books, looks, deaths, random = 400, 20, 50, np.random.default_rng(0)
    counts = random.poisson(ratio * deaths * np.exp(random.normal(0, 0.04, books * looks)))
    paid = np.bincount(np.repeat(range(len(counts)), counts), random.lognormal(0, 1, counts.sum()))
    periods = {
        "book": np.arange(books).repeat(looks),
        "period_number": np.tile(range(looks), books),
    }
    periods |= {"actual": paid, "period_years": np.full(len(paid), 0.25)}
    for power, name in enumerate(("expected", "expected_squares", "expected_cubes"), 1):
        periods[name] = np.full(len(paid), deaths * np.exp(power**2 / 2))
    query = "select distinct book from monitor_deaths('periods') where verdict = 'fails'"
    assert least <= len(sql(query, periods=periods)["book"]) / books <= most
