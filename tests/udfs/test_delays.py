"""Delays in notifying deaths, against known distributions, and the dead still on the books."""

import duckdb
import numpy as np
import pytest
from scipy import stats

DAYS = np.arange(3653)
SHAPES = {
    "log-normal": stats.lognorm(1, scale=45),
    "exponential": stats.expon(scale=65),
    "long tail": stats.lognorm(1.5, scale=45),
    "regular": stats.gamma(6, scale=8),
}


def notified(shape, years, deaths=6000, seed=0):
    random = np.random.default_rng(seed)
    longest, delay = random.integers(0, 365 * years, deaths), shape.rvs(deaths, random).round()
    return {"delay_days": delay[delay <= longest], "longest_days": longest[delay <= longest]}


@pytest.mark.parametrize("years", [2, 4])
@pytest.mark.parametrize("name", SHAPES)
def test_delays_are_found_though_the_long_ones_are_cut_off(sql, name, years):
    found = sql("from estimate_delays('n') order by delay_days", n=notified(SHAPES[name], years))
    true = SHAPES[name].cdf(DAYS + 0.5)
    assert found["known_share"] == pytest.approx(true, abs=0.03)
    # The share of the files' deaths that is still to come.
    missing = [1 - known[: 365 * years].mean() for known in (found["known_share"], true)]
    assert missing[0] == pytest.approx(missing[1], rel=0.15)


def test_delays_as_they_stand_in_the_file_would_be_too_short(sql):
    rows, true = notified(SHAPES["long tail"], 2), SHAPES["long tail"].sf(DAYS + 0.5).sum()
    [mean] = sql("select 365.25 * max(unreported_years) as m from estimate_delays('n')", n=rows)[
        "m"
    ]
    assert rows["delay_days"].mean() < 0.6 * true
    assert mean == pytest.approx(true, rel=0.25)


def test_deaths_that_are_all_known_at_once_leave_none_to_come(sql):
    rows = {"delay_days": [0] * 500, "longest_days": range(500)}
    assert sql("from estimate_delays('n')", n=rows)["unreported_years"].max() < 1e-3


def test_stated_delay_has_its_median_and_its_nine_in_ten(sql):
    call = "from estimate_delays('n', median := 30.5, nine_in_ten := 100.5) order by delay_days"
    known = sql(call, n={"delay_days": [0], "longest_days": [0]})["known_share"]
    assert known[[30, 100]] == pytest.approx([0.5, 0.9], abs=1e-4)


def test_a_handful_of_deaths_gives_no_estimate(sql):
    with pytest.raises(duckdb.Error, match="only 2 deaths have a date of notification"):
        sql("from estimate_delays('n')", n={"delay_days": [3, 9], "longest_days": [50, 60]})


def test_a_member_who_may_be_dead_leaves_the_guarantee_the_reversion_and_the_claim(sql):
    mu, spouse_mu, v, unreported = 0.1, 0.05, 1 / 1.02, 0.25
    ages = np.arange(151)
    tables = {
        name: {"age": ages, "mu": np.where(ages < 150, force, np.inf)}
        for name, force in (("rates", mu), ("spouses", spouse_mu))
    }
    rows = {"cover_point": range(4), "age": [0] * 4, "amount": [1.0] * 4}
    rows |= {"cover_guarantee_end": [0, 5, 0, 0], "cover_end": [20, 5, 20, 1]}
    rows |= {"cover_reversion": [0, 0, 0.6, 0], "cover_on_death": [0, 0, 0, 1]}
    relations = tables | {"b": rows, "s": {"issue_age": [0], "age": [0], "factor": [1.0]}}
    arguments = f"('b', 'rates', 'spouses', 's', 0.02, unreported_years := {unreported})"
    found = sql(f"from value_benefits{arguments} order by cover_point", **relations)["annuity"]

    t, alive_now = np.arange(20), np.exp(-mu * unreported)
    member, spouse = alive_now * np.exp(-mu * t), np.exp(-spouse_mu * t)
    true = [
        v**t @ member,
        (v**t)[:5].sum(),
        v**t @ (member + 0.6 * (1 - member) * spouse),
        1 - alive_now + v * (member[0] - member[1]),
    ]
    assert list(found) == pytest.approx(true)
    paid = sql(f"from benefit_payments{arguments}", **relations)
    assert paid["payments"] @ paid["discount"] == pytest.approx(sum(true))
