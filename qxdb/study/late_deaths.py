"""Deaths that are notified late: what the files must show, and what the summary says."""

from collections.abc import Iterator, Sequence
from typing import Any

from duckdb import DuckDBPyConnection

from qxdb.errors import QxdbError
from qxdb.ingest.errors import exactly, quoted
from qxdb.ingest.policies.reader import PolicyFile
from qxdb.paths import SETTINGS
from qxdb.study.settings import Settings
from qxdb.udfs.crude.delays import FEWEST_DEATHS

STRAY_DATES = 3
"""This many dates after the extract can be slips of the pen."""
Row = dict[str, Any]


def is_to_be_estimated(files: Sequence[PolicyFile], settings: Settings) -> bool:
    """Whether enough deaths have a date of notification, and no setting says what to do."""
    lacking = "deaths_without_notification", "notifications_unreadable", "notifications_impossible"
    dated = sum(
        file.deaths - sum(file.counts[finding] for finding in lacking)
        for file in files
        if "notified_date" in file.columns
    )
    return dated >= FEWEST_DEATHS and settings.notification_delay is None and settings.counts_deaths


def for_models(settings: Settings) -> Row:
    """The delay as a list of the days that are stated, which is empty if none is."""
    delay = settings.notification_delay
    days = [delay] if isinstance(delay, float) else [*delay] if isinstance(delay, tuple) else []
    return {"notification_delay": days, "extracted_on": settings.extracted_on}


def require_possible(
    connection: DuckDBPyConnection, files: Sequence[PolicyFile], settings: Settings
) -> None:
    """A date of extract that is left from last year would hide this year's exposure."""
    is_named = any("notified_date" in file.columns for file in files)
    if settings.notification_delay == "estimated" and not is_named:
        raise QxdbError(
            f"{SETTINGS}: notification_delay is estimated, but no file has a date of notification. "
            "Name one, as in columns: {notified_date: NAME}, or state the median delay in days."
        )
    if not settings.allows_for_late_deaths or (is_named and settings.extracted_on is None):
        return
    if settings.extracted_on is None:
        raise QxdbError(
            f"{SETTINGS}: notification_delay needs the last day on which a death could reach the "
            "files. Set it, as in extracted_on: 2025-01-31."
        )
    day = "greatest(exit_date, __notified_date)" if is_named else "exit_date"
    [(later, last)] = connection.execute(
        f"select count(*), max({day}) from raw.policies where died and {day} > ?",
        [settings.extracted_on],
    ).fetchall()
    if later > STRAY_DATES:
        raise QxdbError(
            f"{SETTINGS}: extracted_on is {settings.extracted_on}, but {later:,} deaths are dated "
            f"or notified after it, up to {last:%Y-%m}. Set it to the date of these files."
        )


def checks(files: Sequence[PolicyFile], settings: Settings) -> Iterator[str]:
    """A date of notification that the study does not use."""
    if settings.notification_delay is not None or not settings.counts_deaths:
        return
    unread = [name for file in files for name in file.unread_notifications]
    lines = [f"columns: {{notified_date: {exactly(name)}}}" for name in unread[:1]]
    read = [file.columns["notified_date"] for file in files if "notified_date" in file.columns]
    if unread or is_to_be_estimated(files, settings):
        yield (
            f"{quoted([*read, *unread][0], 40)} looks like a date of notification; to allow for "
            f"late deaths, set {' and '.join([*lines, 'notification_delay: estimated'])}"
        )


def delay_in_words(delays: Sequence[Row]) -> str:
    """From the rows of `notification_delays`."""
    half, most = (
        min(row["delay_days"] for row in delays if row["known_share"] >= share)
        for share in (0.5, 0.9)
    )
    return f"half are known in {half} days, and nine in ten in {most}"


def effect_in_words(rows: Sequence[Row]) -> str:
    """From the rows of `late_deaths`. Each change is a share of the reserve with no allowance."""
    names = "deaths", "deaths_to_come", "reserve", "reserve_change_lives", "reserve_change_table"
    deaths, to_come, reserve, lives, table = (sum(row[n] or 0 for row in rows) for n in names)
    said = f"about {to_come:,.0f} are still to come"
    if deaths:
        said += f", or {to_come / deaths:.1%} more"
    if without := reserve - lives - table:
        said += (
            f"; allowing for them moves the reserve by {table / without:+.1%} through the table, "
            f"and by {lives / without:+.1%} for those who are already dead"
        )
    return said
