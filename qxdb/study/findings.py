"""The faults that records can have, in words: the rows of `data_quality`."""

from collections.abc import Iterator
from typing import Any

from qxdb.ingest.errors import exactly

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
    "rows_like_snapshots": (
        "rows that repeat a policy as snapshots do, so that their amounts add up (set snapshots: "
        "true, or false if each is a policy)"
    ),
    "files_like_snapshots": (
        "rows that repeat a policy of another file, so that their amounts add up (set snapshots: "
        "true or later_files_replace: true, or snapshots: false if each is a policy)"
    ),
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
OF_SNAPSHOTS = {
    "deaths_of_lives_not_listed": "deaths of lives that no snapshot lists, left out",
    "exits_of_lives_not_listed": "other exits of lives that no snapshot lists, left out",
    "deaths_before_entry": "deaths dated before the life's entry, taken as someone else's",
    "lives_listed_after_death": "lives still listed after their death, which ends them",
    "lives_listed_after_exit": "lives still listed after their exit, which ends them",
    "exit_dates_assumed": "deaths or exits with no date, put half way between two snapshots",
    "birth_dates_corrected": "lives whose date of birth changes, of which the latest serves",
    "sexes_corrected": "lives whose sex changes, of which the latest serves",
    "rows_repeated_in_snapshot": "rows that one snapshot repeats in full, counted once",
    "ids_repeated_in_snapshot": "ids with several rows in one snapshot, whose amounts add up",
    "rejected_rows_held_over": "rejected rows of snapshots, kept in force on their last values",
    "ids_without_their_zeros": "ids that lack their leading zeros in some file, taken as the same",
    "entries_after_snapshot": "lives listed before their entry date, counted as in force",
    "entries_before_earlier_snapshot": (
        "lives that entered before a snapshot that lacks them, observed only once listed"
    ),
}
"""Listed only where there are some."""
WARNINGS = {
    "unexplained_exits_like_deaths": "unexplained exits whose ages are those of deaths",
    "days_without_recorded_deaths": "days of the study in which next to no death is recorded",
}
"""Those that `snapshots.py` puts in words of their own."""
FINDINGS = {
    "deaths_missing_at_the_end": (
        "deaths that seem to be missing at the study's end; if they are notified late, set "
        "notification_delay: DAYS and extracted_on: DATE, or else an earlier end"
    ),
    "amounts_concentrated": (
        "lives whose amounts are far above the rest, and weigh heavily in every figure by amounts "
        "(check them; with weights: amounts, only limit_amounts: true keeps them from setting the "
        "table)"
    ),
    "stale_amounts": "deaths whose amounts look older than those of the living",
    "deaths_counted_twice": (
        "deaths with the sex, birth and day of another id's, more than chance allows (if one "
        "person has several policies, add columns: {person_id: NAME})"
    ),
    "merged_spells": "records merged with another of the same life",
    "records_in_later_file": "records that a later file repeats (see later_files_replace)",
    "records_replaced": "records replaced by those of a later file",
    "lives_in_two_segments": "lives in two segments on one day, counted in the later entry's",
    "lives_with_several_deaths": "lives with several deaths, of which the first counts",
    "lives_recorded_after_death": "lives with records past their death, which are cut there",
    "ids_with_conflicting_sex": "ids with both sexes, counted as two lives",
    "ids_with_conflicting_birth_date": "ids with several dates of birth, counted as several lives",
    **COUNTS,
    **OF_SNAPSHOTS,
    **WARNINGS,
    "exits_past_any_lifetime": "exits past any lifetime, counted as in force",
    "births_heaped": "records with births heaped on one day (month-day)",
    "exposure_in_year_without_deaths": "years of exposure in a calendar year with no death",
}


def quality_findings(rows: list[dict[str, Any]]) -> Iterator[str]:
    for finding, words in FINDINGS.items():
        found = [row for row in rows if row["finding"] == finding and row["count"]]
        found.sort(key=lambda row: -row["count"])
        counts = [f"{r['count']:,}" + (f" ({r['detail']})" if r["detail"] else "") for r in found]
        if counts and finding == "deaths_counted_twice" and (column := found[0]["detail"]):
            yield f"{words.replace('NAME', exactly(column))}: {found[0]['count']:,}"
        elif counts and finding not in WARNINGS:
            yield f"{words}: {', '.join(counts[:3])}" + (", ..." if counts[3:] else "")
