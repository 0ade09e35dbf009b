"""The end that `init` proposes: it must not count time in which no death could be recorded."""

from collections import Counter
from collections.abc import Sequence
from datetime import date, timedelta

from qxdb.ingest.policies.reader import PolicyFile

LAG_DAYS = 31
"""A last death longer than this before the study's end suggests that the extract stops sooner."""
STRAY_SHARE = 0.1
"""A year with this share of the deaths of either year before it, or less, has only strays."""
EARLY_MONTHS = 3
UNLIKELY, VERY_UNLIKELY = 3, 7
"""That none dies where so many are expected has a chance of 5%, and of 0.1%."""


def proposed(files: Sequence[PolicyFile], start: date, end: date) -> date:
    """In place of `end`, which is that of the last year with a death."""
    last = max(file.last_death for file in files if file.last_death)
    deaths = sum((file.deaths_by_year for file in files), Counter[int]())
    days_gone, days_left = last.timetuple().tm_yday, (date(last.year, 12, 31) - last).days
    a_day = deaths[last.year - 1] / 365 or deaths[last.year] / days_gone

    year = last.year
    if last.month <= EARLY_MONTHS and deaths[year - 1] and a_day * days_left > UNLIKELY:
        year -= 1
    while year > start.year and deaths[year] <= STRAY_SHARE * max(
        deaths[year - 1], deaths[year - 2]
    ):
        year -= 1
    if start.year <= year < last.year:
        return date(year, 12, 31)
    stops_short = days_left > LAG_DAYS and a_day * days_left > VERY_UNLIKELY
    if stops_short and any(file.without_exit for file in files):
        nearest_month_end = (last + timedelta(16)).replace(day=1) - timedelta(1)
        return min(end, nearest_month_end) if nearest_month_end >= start else end
    return end
