"""A study of snapshots: its dates, and what the summary and the report say of it."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import Any

from qxdb.errors import QxdbError
from qxdb.ingest.errors import listing
from qxdb.ingest.snapshots import coverage
from qxdb.ingest.snapshots.book import Book
from qxdb.messages import Say
from qxdb.paths import SETTINGS
from qxdb.study.settings import Settings

Row = dict[str, Any]
MOVEMENTS = {
    "opening_lives": "opening",
    "new_lives": "new",
    "returns": "returns",
    "deaths": "deaths",
    "other_exits": "other exits",
    "unexplained_exits": "unexplained exits",
    "closing_lives": "closing",
}
MISSING_DEATHS, UNRECORDED = "unexplained_exits_like_deaths", "days_without_recorded_deaths"
"""Findings of `data_quality`, which have warnings of their own."""
LEAP = -1 / 3, 1 / 2
"""A rise past these is more likely a change of unit."""
INCOMPLETE, FEW_LIVES = 0.2, 10
"""A snapshot seems incomplete if it lacks this share of the lives, and more than a few."""


def dates(book: Book, start: date | None, end: date | None) -> tuple[date, date]:
    """As set, or else the time in which deaths are recorded. No life is observed past the files."""
    first, last = coverage.proposed_dates(book)
    start, end = start or first, min(end or last, _last_day(book))
    if start > end or end <= book.days[0]:
        raise QxdbError(
            f"The study would run from {start} to {end}, but the snapshots observe lives from "
            f"{first} to {last}; set start and end in {SETTINGS}."
        )
    return start, end


def in_words(book: Book) -> str:
    """How the snapshots are read."""
    days = book.days
    span = f"{len(days)} snapshots, from {days[0]} to {days[-1]}"
    since = (
        "its entry date, as those who came and went between snapshots are known in full"
        if book.serves_entry
        else "the day after the first snapshot that lists it"
    )
    return f"The files are {span if days[1:] else f'one snapshot, of {days[0]}'}.\n" + (
        f"  A new life is observed from {since}."
    )


def dates_in_words(book: Book, start: date, end: date) -> str:
    lines = [f"The study runs from {start} to {end}."]
    if end <= book.last_whole_day < book.days[-1]:
        lines.append(f"After {book.last_whole_day}, the snapshots lack most of the lives.")
    if gaps := [
        f"from {stretch.first} to {stretch.last}"
        for stretch in coverage.stretches(book)
        if not stretch.is_recorded and stretch.first <= book.days[-1]
        if stretch.last < start or stretch.first > end
    ]:
        lines.append(f"It leaves out the time {listing(gaps)}, when next to no death is recorded.")
    return "\n  ".join(lines)


def settled(book: Book, settings: Settings, end: date, say: Say) -> dict[str, date]:
    """For `init`. Where the deaths stop before the snapshots do, the reserve need not."""
    if said := cut_short(book, settings.end):
        say(f"  {said.capitalize()}.")
    day = settings.end if said else None if settings.end else book.last_whole_day
    if day is None or day <= end or settings.valuation_date:
        return {}
    say(f"  The reserve is that of the lives in force on {day}.")
    return {"valuation_date": day}


def cut_short(book: Book, end: date | None) -> str:
    """What to say if the setting `end` is past the files."""
    known = _last_day(book)
    if end is None or end <= known:
        return ""
    return f"the study stops on {known}, not {end}, as no later death could have been recorded"


def _last_day(book: Book) -> date:
    return max(coverage.proposed_dates(book)[1], coverage.last_day_known(book))


def in_brief(periods: Sequence[Row]) -> str:
    """The reconciliation, from the first snapshot to the last."""
    totals = {name: sum(row[name] for row in periods) for name in MOVEMENTS}
    totals["opening_lives"] = periods[0]["opening_lives"]
    totals["closing_lives"] = periods[-1]["closing_lives"]
    return ", ".join(f"{totals[name]:,} {words}" for name, words in MOVEMENTS.items())


def warnings(periods: Sequence[Row], findings: Sequence[Row]) -> Iterator[tuple[str, str]]:
    """A lead and its reason, from the rows of `reconciliation` and `data_quality`."""
    found = [row for row in findings if row["count"]]
    if spans := [row["detail"] for row in found if row["finding"] == UNRECORDED]:
        yield (
            "The study counts time without its deaths",
            f"next to none is recorded from {listing(spans)}, so the rates are too low. Add those "
            f"deaths, or move start or end in {SETTINGS}",
        )
    for count in (row["count"] for row in found if row["finding"] == MISSING_DEATHS):
        yield (
            "Deaths seem to be missing",
            f"the unexplained exits rise with age as deaths do, as if about {count:,} of them were "
            "deaths. They count as having left alive, so the rates are too low",
        )
    if jumps := [
        str(row["closing_date"]) for row in periods if not LEAP[0] < (row["rise"] or 0) < LEAP[1]
    ]:
        yield (
            "The amounts leap",
            f"most of them are over half as large again, or a third smaller, on {listing(jumps)}. "
            "Check that every snapshot gives a yearly amount, in one currency",
        )
    if thin := [
        str(row["closing_date"])
        for row in periods
        if row["unexplained_exits"] > max(FEW_LIVES, INCOMPLETE * row["opening_lives"])
    ]:
        yield (
            "A snapshot may be incomplete",
            f"over {INCOMPLETE:.0%} of the lives are missing, with no death or exit, from that of "
            f"{listing(thin)}. They count as having left, and have no reserve on that day",
        )
