"""Read a list of policies that are to be valued on a day. It may have no entry and no exit."""

import numpy as np

from .calendar import NONE, UNREADABLE, day_number
from .codes import LEFT, snapshot_meanings
from .extra import Days, Part
from .records import Interpreter
from .rows import Rows

ENDED = "a status that is not in force"
"""The reason for leaving a row out, where it has no date of exit. It is no fault of the row."""


class _Listed(Rows):
    """In a file with no entries, a life has entered by the day, or by its exit."""

    day: int

    def days(self, role: str) -> Days:
        if role != "entry_date" or self.has("entry_date") or self.has("entry_age"):
            return super().days(role)
        ends = np.array([self.days("exit_date"), self.days("death_date")])
        return np.asarray(np.where(ends == UNREADABLE, NONE, ends).min(axis=0).clip(max=self.day))


class ListInterpreter(Interpreter):
    """Its `last_day` is the day of the valuation."""

    def _status_meanings(self) -> dict[str, str]:
        spool = self._spool
        if spool.books.keys() & {"exit_date", "exit_age"}:
            return super()._status_meanings()
        return snapshot_meanings(spool.books["status"], spool.options.status_codes, False, 0)

    def _parts(self, rows: Rows) -> list[Part]:
        listed = _Listed(rows.batch, self._spool.books, self.calendar, self.meanings)
        listed.day = day_number(self._periods.last_day or self.present)
        is_undated = (listed.days("exit_date") == NONE) & (listed.days("death_date") == NONE)
        has_ended = listed.means("status", "dead") | listed.means("status", LEFT)
        is_ended = is_undated & has_ended & (not listed.has("exit_age"))
        return [Part(faults=[(ENDED, "status", is_ended)]), *super()._parts(listed)]
