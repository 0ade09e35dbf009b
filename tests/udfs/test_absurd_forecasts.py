"""Every forecast warns of a rise or a fall past belief."""

import numpy as np
import pytest
from support import grid

AGES, YEARS = np.arange(20, 30), np.arange(1970, 2000)


def cells(pace, **keys):
    """Rates that fall by 2% a year, but change at `pace` at age 25, and end near 1 in a million."""
    rows = grid(AGES, YEARS)
    noise = np.random.default_rng(0).normal(0, 1e-4, len(rows["age"]))
    mu = 1e-6 * np.exp(np.where(rows["age"] == 25, pace, -0.02) * (rows["year"] - 1999) + noise)
    rows |= {"deaths": 1e12 * mu, "exposure": np.full(len(mu), 1e12), "mu": mu}
    return rows | {name: [value] * len(mu) for name, value in keys.items()}


def forecast(sql, call, pace):
    sexes = (
        "select *, 'F' as sex from c union all "
        "select * replace (deaths * (1 + sin(year) / 1e3) as deaths), 'M' from c"
    )
    sql(f"with sexes as ({sexes}) from {call}", c=cells(pace), l=cells(pace, population="leader"))


CALLS = [
    "project_gapc('c', horizon := 81)",
    "simulate_gapc('c', horizon := 81, draws := 1)",
    "project_random_walk('c', 81)",
    "project_li_lee('sexes', 81)",
    "project_pcr('c', 81)",
    "project_pls('c', 81)",
    "project_composite('c', 'l', 81, smoothing := 0)",
]


@pytest.mark.filterwarnings("ignore:.*no leader matches")
@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize(("pace", "move"), [(0.1, "rises 3,000"), (-0.15, "falls 160,000")])
def test_warning_names_the_age_the_year_and_the_factor(sql, call, pace, move):
    """The factors are exp(80 pace), to two figures."""
    with pytest.warns(match=f"at age 25 {move}-fold from 2000 to 2080"):
        forecast(sql, call, pace)


@pytest.mark.filterwarnings("error:.*not plausible", "ignore:.*no leader matches")
@pytest.mark.parametrize("pace", [0.01, -0.07])
def test_slow_rise_and_fast_fall_pass(sql, pace):
    forecast(sql, CALLS[0], pace)


def test_scale_with_the_wrong_sign_is_checked_too(sql):
    base, scale = {"age": [60], "mu": [1e-6]}, {"age": [60], "improvement": [-0.05]}
    with pytest.warns(match="at age 60 rises 50-fold from 2000 to 2080"):
        sql("from project_scale('b', 's', 1999, 81)", b=base, s=scale)


def test_assumed_worsening_is_checked_too(sql):
    with pytest.warns(match="rises .*-fold from 2000 to 2080"):
        forecast(sql, "project_improvement('c', 81, long_term_rate := -0.05)", -0.02)
