"""Exact ages at entry and exit, and the days on which they fall.

An age is an instant: the start of a day. A life enters on the day that starts then, and dies on
it too. But one that leaves alive was last observed the day before, so consecutive spells join.
"""

import re
from collections.abc import Iterator, Mapping
from datetime import date

import numpy as np
from numpy.typing import NDArray

from .. import numbers
from ..errors import Question, quoted
from ..limits import OLDEST_LIFE
from ..options import AGE_COLUMNS, Options
from ..words import words
from .calendar import NONE, YEAR, day_number, days_into, is_day
from .codebook import Codebook
from .extra import Days, Fault, Mask
from .rows import Rows

Years = NDArray[np.float64]
NOMINAL_BIRTH = date(1600, 1, 1)
"""Of every life in a study by age alone. It is before any real one, and any study."""
TOO_OLD_SHARE = 0.1
"""Up to this share, ages past any lifetime are slips. More are in another unit."""
SLACK_DAYS = 3
"""Programs that count a year as 365.25 days, or count the last day, differ by up to this."""
_IN_A_YEAR = {"years": 1, "months": 12, "days": YEAR}
_UNITS = {"months": r"month|\bmths?\b|\bmois\b", "days": r"days\b|\bjours\b"}


def birthday(birth: Days, years: NDArray[np.int64]) -> Days:
    """One of 29 February falls on 1 March in common years."""
    day = birth.astype("datetime64[D]")
    month = day.astype("datetime64[M]")
    return np.asarray(((month + 12 * years) + (day - month)).astype(np.int32))


def day_at(birth: Days, age: Years) -> Days:
    """`NONE` where either is missing."""
    known = is_day(birth) & ~np.isnan(age)
    birth, age = np.where(known, birth, 0), np.where(known, age, 0)
    years = age.astype(np.int64)
    last, following = birthday(birth, years), birthday(birth, years + 1)
    return np.where(known, last + days_into(age - years, following - last), NONE).astype(np.int32)


def birth_from(day: Days, age: Years) -> Days:
    """`NONE` where either is missing."""
    known = is_day(day) & ~np.isnan(age)
    day, age = np.where(known, day, 0), np.where(known, age, 0)
    years = age.astype(np.int64)
    last_birthday = day - days_into(age - years, 365)
    return np.where(known, birthday(last_birthday, -years), NONE).astype(np.int32)


class AgeColumn:
    """Each value of a codebook, in years. One that is blank or faulty is NaN."""

    def __init__(self, role: str, books: Mapping[str, Codebook], options: Options) -> None:
        book = books[role]
        self.name = book.name
        written, self.unreadable = numbers.parse_small(book.values)
        name = " ".join(words(book.name))
        named = (unit for unit, pattern in _UNITS.items() if re.search(pattern, name))
        self.unit = options.units.get(role) or next(named, None)
        rows = book.rows * np.isfinite(written)
        too_old = rows * (written >= OLDEST_LIFE + 1)
        if self.unit is None and too_old.sum() > TOO_OLD_SHARE * rows.sum():
            roles = [each for each in AGE_COLUMNS if each in books and each not in options.units]
            raise Question(
                f"{book.place}: {book.values[int(too_old.argmax())]} is too old to be in years",
                *(
                    "units: {" + ", ".join(f"{each}: {unit}" for each in roles) + "}"
                    for unit in ("months", "days", "years")
                ),
            )
        in_a_year = _IN_A_YEAR[self.unit or "years"]
        years = written / in_a_year
        self.impossible = (years < 0) | (years >= OLDEST_LIFE + 1)
        self.years = np.where(self.impossible, np.nan, years)
        self.step = numbers.step(written[rows > 0]) / in_a_year
        """In years: the last place to which the ages are written."""
        self.is_whole = bool(self.step == 1 and rows.any())
        self.is_completed = self.is_whole and options.whole_ages == "completed"


class ExactAges:
    """A file's columns of ages. Where a row has a date as well, the date is taken."""

    def __init__(self, books: Mapping[str, Codebook], options: Options, birth_step: float) -> None:
        """`birth_step` is in years: the last place of births that are decimal years."""
        self._options = options
        self._columns: dict[str, AgeColumn] = {
            r: AgeColumn(r, books, options) for r in AGE_COLUMNS if r in books
        }
        steps = [column.step for column in self._columns.values() if not column.is_whole]
        self._slack = SLACK_DAYS + round((max(steps, default=0) + birth_step) * YEAR / 2)

    def written(self, rows: Rows, role: str) -> Years:
        if role not in self._columns:
            return np.full(len(rows), np.nan)
        return self._columns[role].years[rows.numbers(role)]

    def _exact(self, rows: Rows, role: str) -> Years:
        """Completed years stand for the middle of that year of age."""
        return self.written(rows, role) + self._is_completed(role) / 2

    def _is_completed(self, role: str) -> bool:
        return role in self._columns and self._columns[role].is_completed

    def faults(self, rows: Rows) -> Iterator[Fault]:
        for role, column in self._columns.items():
            yield "unreadable age", role, column.unreadable[rows.numbers(role)]
            yield "impossible age", role, column.impossible[rows.numbers(role)]

    def births(self, rows: Rows) -> Days:
        """Those that the ages imply, for rows that do not give one."""
        if self._options.by_age_alone:
            return np.full(len(rows), day_number(NOMINAL_BIRTH), dtype=np.int32)
        by_entry = birth_from(rows.days("entry_date"), self._exact(rows, "entry_age"))
        by_exit = birth_from(rows.days("exit_date"), self._exact(rows, "exit_age"))
        return np.where(by_entry == NONE, by_exit, by_entry)

    def entries(self, rows: Rows, birth: Days) -> Days:
        age, left = self.written(rows, "entry_age"), rows.days("exit_date")
        entry = day_at(birth, self._exact(rows, "entry_age"))
        if self._is_completed("entry_age"):
            # Two instants in one year of age are, on average, at its thirds.
            exit_age = self.written(rows, "exit_age")
            left = np.where(left == NONE, day_at(birth, exit_age), left)
            first, following = day_at(birth, age), day_at(birth, age + 1)
            leaves_that_year = is_day(left) & (first <= left) & (left < following)
            entry = np.where(leaves_that_year, first + (left - first) // 2, entry)
            if self._is_completed("exit_age"):
                entry = np.where(exit_age == age, day_at(birth, age + 1 / 3), entry)
        is_rounded_past = is_day(left) & is_day(entry) & (entry - self._slack <= left)
        entry = np.where(
            is_rounded_past & (left == rows.days("exit_date")), np.minimum(entry, left), entry
        )
        return np.where(rows.days("entry_date") == NONE, entry, rows.days("entry_date"))

    def exits(self, rows: Rows, birth: Days, entry: Days, dies: Mask) -> Days:
        """The last day observed. A spell of no length keeps its one day."""
        age = self.written(rows, "exit_age")
        left = day_at(birth, self._exact(rows, "exit_age"))
        is_known = (left != NONE) & is_day(entry)
        is_in_order = np.where(
            rows.days("entry_date") == NONE, left >= entry, left >= entry - self._slack
        )
        if "exit_age" in self._columns and self._columns["exit_age"].is_whole:
            following = day_at(birth, age + 1)
            entered_that_year = is_known & (day_at(birth, age) <= entry) & (entry < following)
            is_in_order |= entered_that_year
            if self._is_completed("exit_age"):
                left = np.where(entered_that_year, entry + (following - entry) // 2, left)
        left = np.where(is_known & is_in_order, np.maximum(left - ~dies, entry), left)
        return np.where(rows.days("exit_date") == NONE, left, rows.days("exit_date"))

    def reaches(self, rows: Rows, birth: Days, left: Days, day: Days | int) -> Mask:
        """The exits short of a day, whose age may be the age on that day, as it was rounded."""
        age = self.written(rows, "exit_age")
        if self._is_completed("exit_age"):
            is_near = day_at(birth, age + 1) > day
        else:
            is_near = left >= day - self._slack
        return np.asarray((rows.days("exit_date") == NONE) & is_near & (left < day))

    def findings(self, rows: Rows) -> dict[str, Mask]:
        is_whole = any(column.is_whole for column in self._columns.values())
        found = {
            "records_by_age_alone": self._options.by_age_alone,
            "whole_ages_assumed_exact": is_whole and self._options.whole_ages is None,
        }
        return {finding: ~rows.none() for finding, is_so in found.items() if is_so}

    def notes(self) -> Iterator[str]:
        for column in self._columns.values():
            name = quoted(column.name)
            if column.unit in _UNITS:
                yield f"The ages in {name} are in {column.unit}."
            elif column.is_completed:
                yield f"{name} has completed years, each taken as the middle of that year of age."
            elif column.is_whole and self._options.whole_ages is None:
                yield (
                    f"{name} has whole numbers, taken as exact ages: 70 is the 70th birthday. If "
                    "70 means from then until the next, set whole_ages: completed."
                )
        if self._options.by_age_alone:
            yield (
                "The records have ages and no date, so the study is by age alone. The dates in "
                f"its records only stand for the ages, counted from a birth on {NOMINAL_BIRTH}."
            )
