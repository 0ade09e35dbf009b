"""The prudent table and its reserve, against plain arithmetic and `annuity`."""

import duckdb
import numpy as np
import pytest
from support import gompertz

AGES = np.arange(60, 121)
Q = np.r_[1 - np.exp(-gompertz(AGES[:-1])), 1]
RATES = {"sex": ["F"] * len(AGES), "age": AGES, "q": Q}


def bound(q, sex="F", ages=AGES):
    return {"sex": [sex] * len(ages), "age": ages, "q": q}


@pytest.mark.parametrize(
    ("benefit", "factor", "stronger"), [("annuity", 0.9, np.minimum), ("death", 1.1, np.maximum)]
)
def test_prudent_rate_is_the_stronger_of_the_margin_and_the_named_table(
    sql, benefit, factor, stronger
):
    named = Q[:30] * np.linspace(0.7, 1.3, 30)
    found = sql(
        f"from prudent_rates('rates', 'bound', margin := 0.1, benefit := '{benefit}') order by age",
        rates=RATES,
        bound=bound(named, ages=AGES[:30]),
    )
    expected = np.r_[stronger(factor * Q[:30], named), np.minimum(factor * Q[30:-1], 1), 1]
    assert found["q"] == pytest.approx(expected)


def test_named_tables_first_and_last_years_serve_the_others(sql):
    rates = {"age": [60] * 4, "year": [2000, 2010, 2011, 2050], "q": [0.5] * 4}
    named = {"age": [60, 60], "year": [2010, 2011], "q": [0.2, 0.1]}
    found = sql("from prudent_rates('rates', 'bound') order by year", rates=rates, bound=named)
    assert found["q"] == pytest.approx([0.2, 0.2, 0.1, 0.1])


def test_named_table_of_the_other_sex_alone_is_refused(sql):
    with pytest.raises(duckdb.Error, match="is of sex M, and not F"):
        sql("from prudent_rates('rates', 'bound')", rates=RATES, bound=bound(Q, "M"))


def test_heavy_rating_does_not_take_the_reserve_under_that_on_the_named_table(sql):
    named = bound(np.r_[0.8 * Q[:-1], 1])
    found = sql(
        "from value_prudently('benefits', 'rates', 'rates', 'selection', 'bound', margins := 0)",
        benefits={"sex": ["F"], "age": [70], "amount": [1], "cover_score": [0.6]},
        rates=RATES,
        selection={"age": [60], "cover_fading": [1.0]},
        bound=named,
    )
    on_named = sql("from annuity('bound') where age = 70", bound=named)["annuity"]
    assert found["reserve"] < 0.8 * on_named
    assert found["prudent_reserve"] == pytest.approx(on_named)


def test_table_of_men_values_the_men_alone_and_is_their_own_at_100_percent(sql):
    found = sql(
        "from value_on_table('benefits', 'rates', 'none', 'selection', 'named') "
        "where q_factor = 1 and age_shift = 0",
        benefits={"sex": ["F", "M"], "age": [70, 70], "amount": [1, 1]},
        rates={"age": AGES, "q": Q},
        selection={"issue_age": [0], "age": [0], "factor": [1]},
        none={"age": np.empty(0, int)},
        named=bound(Q, "M"),
    )
    assert found["sex"].tolist() == ["M"]
    assert found["reserve_on_table"] == pytest.approx(found["reserve"])
