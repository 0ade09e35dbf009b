"""`validate_trends`: markers against closed forms, and faults planted in a plausible table."""

import numpy as np
import pytest
from support import drawn_cells, gompertz, grid

PLACE = grid(range(30, 121), range(2000, 2101))
AGE, YEAR = PLACE["age"], PLACE["year"]
HISTORY = drawn_cells(range(40, 100), range(2000, 2020), exposure=50_000.0)


def findings(sql, factor, cells=HISTORY):
    found = sql(
        "from validate_trends('c', 'r') where finding is not null order by all",
        c=cells,
        r=PLACE | {"mu": gompertz(**PLACE) * factor},
    )
    columns = "indicator", "age", "last_age", "year", "last_year"
    return list(zip(*(found[c].tolist() for c in columns), strict=True)), found


def test_markers_of_a_constant_force_have_their_closed_forms(sql):
    found = sql(
        "select indicator, value from validate_trends('c', 'r', term := 30) "
        "where age = 65 and last_age = 65 and year = 2010",
        c=HISTORY,
        r=PLACE | {"mu": np.full(len(AGE), 0.05)},
    )
    k = np.arange(1, 31)
    alive = np.exp(-0.05 * k)
    assert dict(zip(*found.values(), strict=True)) == pytest.approx(
        {
            "partial_cohort_expectancy": alive.sum(),
            "period_expectancy": alive.sum(),
            "median_age": 65 + np.log(2) / 0.05,
            "entropy": 0.05 * k @ alive / alive.sum(),
        }
    )


def test_cohort_markers_follow_the_diagonal_and_stop_where_the_table_does(sql):
    found = sql(
        "from validate_trends('c', 'r', term := 40, horizon := 70) "
        "where age = 60 and last_age = 60",
        c=HISTORY,
        r=PLACE | {"mu": gompertz(**PLACE)},
    )

    def of(indicator, column="value"):
        own = found["indicator"] == indicator
        return dict(zip(found["year"][own], found[column][own].tolist(), strict=True))

    k = np.arange(40)
    cohort = of("partial_cohort_expectancy")
    assert cohort[2010] == pytest.approx(np.exp(-gompertz(60 + k, 2010 + k).cumsum()).sum())
    assert max(cohort) == 2100 - 39
    crude = HISTORY["deaths"][(HISTORY["age"] >= 60) & (HISTORY["year"] == 2010)] / 50_000
    observed = of("period_expectancy", "benchmark")
    assert (observed[2010], observed[2020]) == (pytest.approx(np.exp(-crude.cumsum()).sum()), None)


def test_table_that_continues_its_history_has_no_finding(sql):
    assert findings(sql, 1)[0] == []


def test_faster_improvement_is_found_at_its_ages(sql):
    places, found = findings(sql, np.where(AGE < 60, np.exp(-0.02 * (YEAR - 2019).clip(0)), 1))
    assert places == [("improvement", 40, 59, 2020, 2039)]
    assert (found["value"][0], found["benchmark"][0]) == pytest.approx((0.035, 0.015), abs=0.001)
    said = found["finding"][0]
    assert "fall by 3.5% a year in 2020 to 2039, but in 2000 to 2019 it was seen to" in said
    assert said.endswith("at ages 40 to 59")


def test_jump_is_found_with_counts_and_with_rates_for_a_history(sql):
    rates = {c: HISTORY[c] for c in ("age", "year")} | {"mu": HISTORY["deaths"] / 50_000}
    for history in (HISTORY, rates):
        places, found = findings(sql, np.where((AGE >= 80) & (YEAR > 2019), 1.1, 1), history)
        assert places == [("jump", 80, 99, 2019, 2020), ("step", 80, 99, 2019, 2020)]
        assert found["value"].tolist() == pytest.approx([0.1, 0.1], abs=0.01)


def test_thin_history_raises_no_finding_by_chance(sql):
    for seed in range(5):
        thin = drawn_cells(range(40, 100), range(2010, 2020), exposure=40.0, seed=seed)
        assert findings(sql, 1, thin)[0] == []


def test_rates_that_fall_with_age_or_rise_with_time_are_placed(sql):
    places, found = findings(sql, np.where((AGE == 70) & (YEAR >= 2050) & (YEAR < 2060), 0.8, 1))
    assert places == [
        ("falls_with_age", 70, 70, 2050, 2059),
        ("rises_with_time", 70, 70, 2060, 2060),
    ]
    assert found["value"][0] == pytest.approx(1 - 0.8 * np.exp(0.1))


def test_sexes_are_compared_in_level_and_in_improvement(sql):
    def both(female, male):
        joined = {name: np.r_[female[name], male[name]] for name in female}
        return joined | {"sex": np.repeat(["F", "M"], len(female["age"]))}

    # Men start 20% above women, and their extra 1% a year takes them below from 2038.
    male = gompertz(**PLACE) * 1.2 * np.exp(-0.01 * (YEAR - 2019))
    tables = [PLACE | {"mu": mu} for mu in (gompertz(**PLACE), male)]
    query = "from validate_trends('c', 'r') where sex is null and {} order by all"
    found = sql(query.format("finding is not null"), c=both(HISTORY, HISTORY), r=both(*tables))
    assert (found["indicator"].tolist(), found["year"].tolist()) == (["female_above_male"], [2038])
    found = sql(query.format("age = 60"), c=both(HISTORY, HISTORY), r=both(*tables[::-1]))
    assert found["indicator"].tolist() == ["male_improvement", "male_over_female"]
    assert found["value"].tolist() == pytest.approx([0.015, 1 / 1.2])
    assert found["finding"][0].startswith("Women improve by 2.5% a year and men by 1.5%")
