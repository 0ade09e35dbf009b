"""Check the days that were taken from names such as `2019`, against the deaths.

Such a snapshot is taken to be of 31 December. If it is really of 31 March, it still lists all who
died from April on. If it is of the next April, it lacks all who died early in the next year.
"""

from calendar import monthrange
from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from statistics import median_low

from ..errors import Question, exactly
from ..policies.reader import PolicyFile
from .book import Book

WINDOW = timedelta(75)
"""Longer than most deaths take to be notified, and shorter than a quarter."""
LEAST_DEATHS = 15
STRAY = 0.05
"""The share of a window's deaths, or of a snapshot's, that may be on the wrong side of its day."""


def check_named_days(files: Sequence[PolicyFile], book: Book) -> None:
    named = {file.key: file.named_day for file in files if file.named_day}
    days = sorted({*named.values()} & {*book.days[1:]})
    if not _is_out_of_step(book, days):
        return
    shifts = list(_months_out(book, days))
    if not shifts or not (shift := median_low(shifts)):
        return

    def line(months: int) -> str:
        pairs = (f"{exactly(key)}: {_month_end(day, months)}" for key, day in named.items())
        return f"snapshot_dates: {{{', '.join(pairs)}}}"

    raise Question(
        "Each snapshot is taken to be at the end of the time that its name gives. But the deaths "
        f"that they still list, and those that they lack, put them about {abs(shift)} months "
        f"{'later' if shift > 0 else 'earlier'}. State their days",
        line(shift),
        f"{line(0)}  # the names are right",
    )


def _is_out_of_step(book: Book, days: Sequence[date]) -> bool:
    """Over all those snapshots together, so that a small book can show it too."""
    kept_before = gone_before = kept_after = gone_after = 0
    for day in days:
        for row in book.removals:
            if day - WINDOW < row.death_date <= day:
                kept_before += row.deaths * (row.day > day)
                gone_before += row.deaths * (row.day == day)
            elif day < row.death_date <= day + WINDOW:
                kept_after += row.deaths * (row.day > day)
                gone_after += row.deaths * (row.day == day)
    return (kept_before >= LEAST_DEATHS and gone_before <= STRAY * kept_before) or (
        gone_after >= LEAST_DEATHS and kept_after <= gone_after / 4
    )


def _months_out(book: Book, days: Sequence[date]) -> Iterator[int]:
    """For each snapshot, from its day to the last of the deaths that it knows of."""
    for day in days:
        known = [r.death_date for r in book.removals if r.day == day for _ in range(r.deaths)]
        if known:
            last = sorted(known)[int((1 - STRAY) * len(known))]
            yield 12 * (last.year - day.year) + last.month - day.month


def _month_end(day: date, months: int) -> date:
    year, month = divmod(12 * day.year + day.month - 1 + months, 12)
    return date(year, month + 1, monthrange(year, month + 1)[1])
