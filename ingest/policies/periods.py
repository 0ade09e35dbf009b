"""When each row's life was born, entered and left, from its dates or its ages."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pyarrow as pa

from .. import clock
from ..errors import Question
from ..limits import OLDEST_LIFE
from ..options import AGE_COLUMNS, DateColumn
from .ages import ExactAges, day_at
from .calendar import EPOCH, NONE, UNREADABLE, YEAR, Calendar, day_number, is_day
from .extra import Days, Fault, Mask, Part, Values, as_dates
from .issue import BIRTH_ASSUMED, assumed_births, issue_days
from .rows import Rows
from .spool import Spool

OLDEST_ENTRANT = 105
"""A two-digit year of birth is in doubt if the earlier century gives an age at entry below this."""
_LIFETIME = round((OLDEST_LIFE + 1) * YEAR)


@dataclass
class Period:
    birth: Days
    entry: Days
    end: Days
    """The death or else the exit; `NONE` while in force."""
    died: Mask
    is_unborn: Mask
    """The row has nothing from which to tell the birth."""
    is_birth_assumed: Mask
    is_dated_death: Mask
    """The end is the date of death."""


class Periods:
    """`last_day` is the study's, if it is known."""

    def __init__(self, spool: Spool, calendar: Calendar, last_day: date | None) -> None:
        self._spool, self._calendar, self.last_day = spool, calendar, last_day
        self.present = clock.present(spool.options, last_day)
        self.ages = None
        if spool.books.keys() & AGE_COLUMNS:
            birth_step = calendar.steps.get("birth_date", 0)
            self.ages = ExactAges(spool.books, spool.options, birth_step)

    def read(self, rows: Rows, optional: Values) -> Period:
        """`optional` has the file's optional columns."""
        entry, left, death = (rows.days(r) for r in ("entry_date", "exit_date", "death_date"))
        said_dead = rows.means("status", "dead")
        birth = self._births(rows, said_dead | (death != NONE))
        is_unborn = was_unborn = birth == NONE
        if self.ages:
            birth = np.where(is_unborn, self.ages.births(rows), birth)
            is_unborn = birth == NONE
        if "issue_age" in optional:
            issue, age = issue_days({**optional, "entry_date": entry}), optional["issue_age"]
            implied = assumed_births(issue, age, self._spool.options.issue_ages)
            birth = np.where(is_unborn, implied, birth)
            is_unborn = is_unborn & np.isnan(age)
        if self.ages:
            entry = self.ages.entries(rows, birth)
            left = self.ages.exits(rows, birth, entry, said_dead | (death != NONE))
            left = np.where(
                self.ages.reaches(rows, birth, left, death) & is_day(death), death, left
            )

        # A death after the exit is outside the observation, unless the status calls the exit one.
        is_dated_death = (death != NONE) & ((death <= left) | said_dead)
        end, died = np.where(is_dated_death, death, left), said_dead | is_dated_death
        is_assumed = was_unborn & (birth != NONE)
        return Period(birth, entry, end, died, is_unborn, is_assumed, is_dated_death)

    def checked(self, rows: Rows, period: Period, has_no_cause: Mask, counted: Mask) -> Part:
        """The records' dates. `counted` are the exits that the study is about."""
        part, end = Part(), period.end
        if self.ages and self.last_day:
            # Or rounding would decide which of the lives in force have a reserve.
            last_day = day_number(self.last_day)
            stays = self.ages.reaches(rows, period.birth, end, last_day) & has_no_cause
            stays &= ~period.died & (end >= period.entry)
            part.findings["exits_taken_at_end"] = stays
            end = np.where(stays, last_day, end).astype(np.int32)
        part.columns = {
            "birth_date": as_dates(period.birth),
            "entry_date": as_dates(period.entry),
            "exit_date": as_dates(end, end == NONE),
        }
        part.faults = self._faults(rows, period, counted)
        part.findings["deaths_after_exit"] = (rows.days("death_date") != NONE) & ~period.died
        if rows.has("issue_age") or self.ages:
            part.columns[BIRTH_ASSUMED.name] = pa.array(period.is_birth_assumed)
        if rows.has("issue_age"):
            part.findings["births_assumed"] = period.is_birth_assumed
        if rows.has("issue_date"):
            part.findings["issues_assumed"] = rows.days("issue_date") == NONE
        if rows.months:
            part.findings["records_with_months"] = np.any([*rows.months.values()], axis=0)
        if self.ages:
            part.findings |= self.ages.findings(rows)
        return part

    def _faults(self, rows: Rows, period: Period, counted: Mask) -> list[Fault]:
        def first_of(*roles: str) -> str | None:
            return next(filter(rows.has, roles), None)

        def missing(role: str | None) -> str:
            return (
                f"missing {'date' if str(role).endswith('date') else str(role).replace('_', ' ')}"
            )

        birth, entry, end = period.birth, period.entry, period.end
        born = first_of("birth_date", "issue_age", "entry_age", "exit_age")
        entering = first_of("entry_date", "entry_age")
        ending = first_of("exit_date", "exit_age", "death_date")
        dated = "birth_date", "entry_date", "exit_date", "death_date"
        return [
            *(self.ages.faults(rows) if self.ages else ()),
            (missing(born), born, period.is_unborn),
            (missing(entering), entering, (entry == NONE) & (birth != UNREADABLE)),
            *(("unreadable date", role, rows.days(role) == UNREADABLE) for role in dated),
            (missing(ending), ending, (end == NONE) & self._spool.options.by_age_alone),
            ("death with no date", ending, period.died & (end == NONE)),
            ("exit with no date", ending, counted & (end == NONE)),
            ("birth after entry", born, birth > entry),
            ("exit before entry", "death_date", period.is_dated_death & (end < entry)),
            ("exit before entry", ending, end < entry),
            ("impossible age", born, self._too_old(period)),
        ]

    def _too_old(self, period: Period) -> Mask:
        """An exit in the future is a contract's term, and only counts within the study."""
        entry, end = period.entry, period.end
        happened = period.died | (end <= day_number(self.present))
        within = np.minimum(end, day_number(self.last_day)) if self.last_day else entry
        seen = np.maximum(entry, np.where(happened, end, within))
        return np.asarray(seen.astype(np.int64) - period.birth >= _LIFETIME)

    def _births(self, rows: Rows, died: Mask) -> Days:
        """As written, each in the one century that fits its entry."""
        birth, entry, left = (rows.days(r) for r in ("birth_date", "entry_date", "exit_date"))
        readable = is_day(entry) & (rows.numbers("fields") == 0)
        earlier, later = rows.in_other_century("birth_date"), rows.in_other_century("exit_date")
        alive_then = entry.astype(np.int64) - earlier < OLDEST_ENTRANT * YEAR
        doubts: dict[DateColumn, Mask] = {
            "birth_date": (earlier != birth) & (birth <= entry) & alive_then,
            "exit_date": (later != left) & (left < entry) & ~died,
        }
        for role, doubtful in doubts.items():
            if (doubtful & readable).any():
                raise self._century_question(rows, role, int((doubtful & readable).argmax()))
        is_too_late = birth > entry
        if self.ages and (earlier != birth).any():
            entered = day_at(birth, self.ages.written(rows, "entry_age"))
            is_too_late |= is_day(entered) & (entered > day_number(self.present))
        return np.where(is_too_late, earlier, birth)

    def _century_question(self, rows: Rows, role: DateColumn, row: int) -> Question:
        book, days = self._spool.books[role], self._calendar.columns[role]
        number = rows.numbers(role)[row]
        first, second = sorted(date.fromordinal(d[number] + EPOCH).year for d in days[:2])
        return Question(
            f"{book.place}: {book.values[number]}, at line {rows.numbers('line')[row]}, may be in "
            f"{first} or in {second}; give the first of the 100 years that the column spans",
            f"two_digit_years: {{{role}: {min(first, 1900)}}}",
            f"two_digit_years: {{{role}: {first + 1}}}",
        )
