"""A file's optional columns, read as their `Extra`s declare."""

import pyarrow as pa

from .calendar import NONE, UNREADABLE
from .extra import Mask, Part, Values, as_dates
from .extras import EXTRAS
from .rows import Rows
from .spool import Spool


class OptionalColumns:
    def __init__(self, spool: Spool) -> None:
        books, options = spool.books, spool.options
        self._extras = [extra for extra in EXTRAS if extra.role in books]
        self._readings: dict[str, tuple[pa.Array, Mask]] = {
            e.role: e.read(books[e.role], options) for e in self._extras if e.read
        }

    def values(self, rows: Rows) -> Values:
        return {
            extra.role: self._column(rows, extra.role).to_numpy(zero_copy_only=False)
            if extra.read
            else rows.days(extra.role)
            for extra in self._extras
        }

    def read(self, rows: Rows) -> Part:
        """As they are written. The faults are the values that cannot be read."""
        part = Part()
        for extra in self._extras:
            role = extra.role
            if extra.read:
                part.columns[extra.field.name] = self._column(rows, role)
                unreadable = self._readings[role][1][rows.numbers(role)]
                part.faults.append((f"unreadable {role.replace('_', ' ')}", role, unreadable))
            elif not extra.flaws:
                part.columns[extra.field.name] = as_dates(rows.days(role), rows.days(role) == NONE)
                part.faults.append(("unreadable date", role, rows.days(role) == UNREADABLE))
        return part

    def checked(self, values: Values) -> Part:
        """Against the rest of each record, which `values` now has."""
        part = Part()
        for extra in self._extras:
            part.faults += [(reason, extra.role, rows) for reason, rows in extra.faults(values)]
            if extra.flaws:
                is_void = values[extra.role] == NONE
                for finding, rows in extra.flaws(values):
                    part.findings[finding] = rows
                    is_void |= rows
                part.columns[extra.field.name] = as_dates(values[extra.role], is_void)
        return part

    def _column(self, rows: Rows, role: str) -> pa.Array:
        return self._readings[role][0].take(rows.batch[role])
