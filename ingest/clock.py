"""The day that counts as the present when a file is read. It never comes from the clock."""

from datetime import date

from .options import Options

FIRST_RELEASE = date(2026, 12, 22)
"""Stands for `read_on` in a study that lacks it. Changing it would change their results."""
YEARS_AHEAD = 5
"""A policy can be written before it starts, so a two-digit year can be this far past `read_on`."""
OPEN_END = 25
"""A study's end that is more years ahead than this says nothing of the present."""


def present(options: Options, last_day: date | None = None) -> date:
    """When the study was made, or its end if that has since been moved past it."""
    made = options.read_on or FIRST_RELEASE
    return max(made, last_day) if last_day and last_day.year <= made.year + OPEN_END else made


def latest_year(options: Options, last_day: date | None) -> int:
    """The last of the 100 years that two digits can mean."""
    ahead = options.read_on.year + YEARS_AHEAD if options.read_on else 0
    return max(ahead, present(options, last_day).year)
