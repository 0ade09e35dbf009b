"""What a finding about the table is worth, against annuities on the table with and without it."""

import duckdb
import numpy as np
import pyarrow as pa
import pytest
from support import gompertz, grid

from qxdb.movement.totals import whole_movement
from qxdb.study.stakes import Stakes

LIVES = np.arange(65, 90)


def force(age, year, rise=0.0):
    """Level in time, but for a rise of 5% a year at 40 to 47, and of `rise` at 70 to 93."""
    pace = np.select([age <= 47, (age >= 70) & (age <= 93)], [0.05, rise])
    return gompertz(age) * np.exp(pace * np.clip(year - 2021, 0, 30))


def reserve(rise):
    ahead = np.arange(40)
    alive = np.exp(-force(LIVES[:, None] + 1 + ahead, 2021 + ahead, rise).cumsum(axis=1))
    return len(LIVES) + np.sum(alive / 1.02 ** (ahead + 1))


def test_a_small_rise_where_the_lives_are_counts_and_a_large_one_elsewhere_does_not():
    connection, table = duckdb.connect(), grid(range(40, 131), range(2020, 2120))
    connection.register("rates", pa.table(table | {"mu": force(**table, rise=0.004)}))
    cells = f"(select unnest({LIVES.tolist()}) as age, 2020 as year, 100 as exposure)"
    trends = """(
        select *, 'rises_with_time' as indicator, 2022 as year, 2051 as last_year,
            null::double as benchmark, 'It rises' as finding
        from (values (40, 47, 0.05), (70, 93, 0.004)) as found (age, last_age, value)
    )"""
    [(row, effect)] = Stakes(connection, "rates", cells).findings(trends)
    assert "by up to 0.4%, at ages 70 to 93, in 2022 to 2048" in row["finding"]
    assert effect == pytest.approx(reserve(0) / reserve(0.004) - 1, rel=0.1)


def test_the_whole_books_steps_add_up_to_its_change():
    changes = {
        "payments": -70,
        "survival": 9,
        "expected_deaths": -10,
        "method": 0.1,
        "unexplained": 0.05,
    }
    rows = [{"reserve_step": step, "reserve_change": change} for step, change in changes.items()]
    for step, value in (("opening", 1000), ("closing", 929.15)):
        rows.append(
            {"reserve_step": step, "reserve_change": None, "reserve": value, "valuation_date": None}
        )
    total = whole_movement(rows * 2)
    assert [*total.steps.values()] == pytest.approx([-140, -2, 0.3])
    assert total.closing - total.opening == pytest.approx(-141.7)
    assert whole_movement([*rows, rows[-1] | {"reserve": None}]) is None
