"""The faults that records can have, in words: the rows of `data_quality`."""

from collections.abc import Iterator
from typing import Any

OCCASIONAL = {
    "births_assumed": "records whose date of birth is assumed from the age at issue",
    "issues_assumed": "records with no issue date, whose policy years count from the entry",
    "records_with_months": "records with a month in place of a date, taken as its 15th",
    "records_by_age_alone": "records with ages and no date, all counted in the study's middle year",
    "whole_ages_assumed_exact": (
        "records whose ages are whole numbers, taken as birthdays (set whole_ages to exact or "
        "completed)"
    ),
    "exits_taken_at_end": "exit ages within rounding of the study's end, kept in force until then",
    "amounts_unreadable": "records whose amount is unreadable or impossible, counted as zero",
    "deaths_without_notification": "deaths with no date of notification",
    "notifications_unreadable": "dates of notification that cannot be read, taken as blank",
    "notifications_impossible": (
        "dates of notification before the death or years in the future, taken as blank"
    ),
    "notifications_without_death": "dates of notification on records with no death, ignored",
}
"""Listed only where there are some."""
COUNTS = {
    **OCCASIONAL,
    "placeholder_dates": "dates such as 9999-12-31, read as no exit",
    "deaths_after_exit": "deaths dated after the exit, counted as exits alive",
    "deaths_in_future": "deaths dated in the future, as of read_on",
    "records_without_amount": "records whose amount is blank or zero, counted as zero",
    "deaths_without_amount": "deaths whose amount is blank or zero, which lighten rates by amount",
}
"""Those that are counted while a file is read."""
FINDINGS = {
    "merged_spells": "records merged with another of the same life",
    "records_in_later_file": "records that a later file repeats (see later_files_replace)",
    "records_replaced": "records replaced by those of a later file",
    "lives_in_two_segments": "lives in two segments on one day, counted in the later entry's",
    "lives_with_several_deaths": "lives with several deaths, of which the first counts",
    "lives_recorded_after_death": "lives with records past their death, which are cut there",
    "ids_with_conflicting_sex": "ids with both sexes, counted as two lives",
    "ids_with_conflicting_birth_date": "ids with several dates of birth, counted as several lives",
    **COUNTS,
    "exits_past_any_lifetime": "exits past any lifetime, counted as in force",
    "births_heaped": "records with births heaped on one day (month-day)",
    "exposure_in_year_without_deaths": "years of exposure in a calendar year with no death",
}


def quality_findings(rows: list[dict[str, Any]]) -> Iterator[str]:
    for finding, words in FINDINGS.items():
        found = [row for row in rows if row["finding"] == finding and row["count"]]
        found.sort(key=lambda row: -row["count"])
        counts = [f"{r['count']:,}" + (f" ({r['detail']})" if r["detail"] else "") for r in found]
        if counts:
            yield f"{words}: {', '.join(counts[:3])}" + (", ..." if counts[3:] else "")
