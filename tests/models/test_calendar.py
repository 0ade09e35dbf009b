"""The macros that count leap days by arithmetic, against Python's calendar."""

import calendar
from datetime import date
from itertools import accumulate

import duckdb
import jinja2

from qxdb.paths import ROOT

MACROS = jinja2.Template((ROOT / "macros/calendar.sql").read_text("utf-8")).module


def test_leap_years():
    query = f"select year from range(1, 10000) r(year) where {MACROS.leap('year')} = 1 order by 1"
    assert [y for (y,) in duckdb.sql(query).fetchall()] == [
        *filter(calendar.isleap, range(1, 10000))
    ]


def test_days_in_leap_years_before_each_day():
    first, last = date(1890, 1, 1).toordinal(), date(2110, 1, 1).toordinal()
    each = (calendar.isleap(date.fromordinal(day).year) for day in range(1, last - 1))
    days = f"select n, date '0001-01-01' + n::integer - 1 as day from range({first}, {last}) r(n)"
    found = duckdb.sql(f"select {MACROS.leap_days('day')} from ({days}) order by n").fetchall()
    assert [count for (count,) in found] == [*accumulate(each, initial=0)][first - 1 :]
